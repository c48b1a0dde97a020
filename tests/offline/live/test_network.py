"""Several radars in one stream, and the options that say which sensor each source is."""

import itertools
import random

import pymap3d
import pytest

from beamsched_daemon.service.reports.explaining import describe_models
from beamsched_offline.live.intake.routes import parse_routes
from beamsched_protocol import BeamschedError
from tests.support import feeds
from tests.support.feeds import SITE, adsb, ais, crossing, gga, nmea, plot
from tests.support.intakes import Harbour
from tests.support.suites import RADAR, tables_of

NOON = 43_200
LONE_RADAR = {key: value for key, value in RADAR.items() if key != "step_seconds"}


def turn(sic, start=NOON, km=20.0, **more):
    """One turn in 2 s, with a plot due south."""
    crossings = [crossing(sic, start + quarter / 2, 90 * (quarter % 4)) for quarter in range(5)]
    return [*crossings[:3], plot(sic, start + 1, km, 180, **more), *crossings[3:]]


def test_each_radar_goes_to_its_sensor_on_its_own_clock_and_past_midnight():
    land, deck = turn(1, 86_397) + turn(1, 86_399), turn(2, 500, km=30) + turn(2, 502, km=30)
    harbour = Harbour().hear(*(one for pair in zip(land, deck, strict=True) for one in pair))
    for sensor, km, times in ("land", 20, [86_398, 86_400]), ("deck", 30, [501, 503]):
        expected = [pytest.approx({"range": km, "azimuth": 180, "time": at}, abs=0.004) for at in times]
        assert harbour.plots(sensor) == expected
        beams = [one["beam"]["azimuth"] for one in harbour.messages if one["sensor"] == sensor]
        assert {(after - before) % 360 for before, after in itertools.pairwise(beams)} == {30}
    assert (harbour.left_out, harbour.warnings) == ({}, [])


def test_a_source_with_no_sensor_is_left_out_with_the_option_that_it_needs():
    harbour = Harbour(["1/1=land"]).hear(*turn(7), *turn(1), adsb(NOON, 54, 10), ais(54, 10))
    assert {one["sensor"] for one in harbour.messages} == {"land"}
    assert harbour.left_out["reports of the radar 1/7, which has no sensor"] == 6
    assert [text.split("--sensor ")[1] for text in harbour.warnings] == ["1/7=NAME", "adsb=NAME", "ais=NAME"]


def test_a_name_alone_takes_the_first_source_that_suits_it():
    stream = adsb(NOON, 54, 10), *turn(7), *turn(8, km=30), ais(55, 10)
    assert [one["range"] for one in Harbour(["land"]).hear(*stream).plots("land")] == pytest.approx(
        [20], abs=0.004
    )
    assert [one["latitude"] for one in Harbour(["air"]).hear(*stream).plots("air")] == pytest.approx([54, 55])


def test_a_radar_is_not_sent_to_a_sensor_of_positions():
    harbour = Harbour(["1/1=air"]).hear(*turn(1))
    assert not harbour.messages
    assert "'air' takes positions" in harbour.warnings[0]


def test_a_sensor_that_gets_nothing_is_reported_with_the_reason():
    harbour = Harbour(["1/1=land", "ais=sea"], None).hear(plot(1, NOON, 20, 180), then=16)
    assert harbour.warnings == [
        "nothing has gone to the sensor 'land' in 15 s: "
        "its radar is heard, but has no north or sector messages",
        "nothing has gone to the sensor 'sea' in 15 s: its source has given no usable report",
    ]


@pytest.mark.parametrize("told_by", ["option", "daemon", "pose"])
def test_a_flight_level_gives_the_elevation_from_the_radars_own_height(told_by):
    radar = (54.5, 10.5, 2000.0)
    _, elevation, metres = pymap3d.geodetic2aer(54.2, 10.5, 6096, *radar)
    place = dict(zip(("east", "north", "up"), pymap3d.geodetic2enu(*radar, *SITE), strict=True))
    harbour = Harbour(
        heights=["deck=2000"] * (told_by == "option"),
        places={"deck": {key: value / 1e3 for key, value in place.items()}} if told_by == "daemon" else {},
    )
    if told_by == "pose":
        harbour.hear(gga(NOON, metres=1960), nmea("HEHDT,0,T"))
    harbour.hear(*turn(2, km=metres / 1e3, level=200), *turn(1, km=metres / 1e3, level=200))
    assert harbour.plots("deck")[0]["elevation"] == pytest.approx(elevation, abs=0.01)
    assert harbour.plots("land")[0]["elevation"] > elevation + 3


@pytest.mark.parametrize(
    ("heard", "seconds", "identity"),
    [
        ([], 0, "4321"),
        ([adsb(NOON, 54, 10, code=0o4321)], 0, "ABCDEF"),
        ([adsb(NOON, 54, 10, code=0o4321)], 61, "4321"),
        ([adsb(NOON, 54, 10, code=0o1234)], 0, "4321"),
        ([adsb(NOON, 54, 10)], 0, None),
        ([adsb(NOON, 54, 10, address, code=0o4321) for address in (1, 2)], 0, None),
        ([plot(2, NOON, 20, 0, code=0o4321, address=0xABCDEF)], 0, "ABCDEF"),
        ([plot(2, NOON, 20, 0, code=0o4321, address=0xABCDEF, simulated=1)], 0, "4321"),
    ],
)
def test_a_code_becomes_the_address_that_it_was_lately_heard_with(heard, seconds, identity):
    harbour = Harbour().hear(*heard, then=seconds).hear(*turn(1, code=0o4321))
    assert harbour.plots("land")[0].get("identity") == identity


def test_damaged_datagrams_give_no_message_that_the_daemon_would_refuse():
    rng, harbour = random.Random(1), Harbour()
    stream = [datagram for _, datagram in feeds.harbour(NOON, 6)] + [gga(NOON)]
    for datagram in stream * 40:
        damaged = bytearray(datagram)
        damaged[rng.randrange(len(damaged))] = rng.choice([rng.randrange(256), *b",09-."])
        if datagram[:1] in b"$!" and rng.random() < 0.7:
            # A talker with a fault gives a right checksum.
            body = damaged[1:].split(b"*")[0].decode("ascii", "ignore")
            damaged[1:] = nmea(body)[1:]
        harbour.hear(rng.choice([datagram, bytes(damaged), datagram[:-3]]), then=0.1)
    assert harbour.poses
    assert all(harbour.plots(name) for name in ("land", "deck", "air", "sea"))


def test_sources_may_be_written_in_several_ways():
    routes = parse_routes(["025:013=land", "ADS-B=air", "AIS=air"], None, [])
    assert routes.by_source == {"25/13": "land", "adsb": "air", "ais": "air"}


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"sensors": ["1/1=lnad"]}, "unknown sensor 'lnad': the sensors are 'land', 'deck', 'air', 'sea'"),
        ({"platform": "boat"}, "unknown platform 'boat': the platforms are 'ship'"),
        ({"sensors": ["adsb=land"]}, "'land' is a radar"),
        ({"sensors": ["1/256=land"]}, "two numbers up to 255"),
        ({"sensors": ["1/1"]}, "lacks the sensor's name"),
        ({"sensors": ["1/1="]}, "the name in --sensor"),
        ({"sensors": ["1/1=land", "01/1=deck"]}, "gives 1/1 to 'land' and 'deck'"),
        ({"sensors": ["land", "ais=sea"]}, "takes the whole stream"),
        ({"heights": ["mast=20"]}, "--height takes NAME=METRES"),
        ({"heights": ["land=nan"]}, "--height takes NAME=METRES"),
    ],
)
def test_options_that_cannot_work_are_refused(options, why):
    with pytest.raises(BeamschedError, match=why):
        Harbour(**options)


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"sensors": None, "sensor": LONE_RADAR, "step_seconds": 1}, "leave out --sensor"),
        ({"sensors": {"it": {"steered": False, "azimuth_error": 2}}}, "gives bearings"),
        ({"sensors": {"it": {"steered": False}}}, r"need a \[site\]"),
    ],
)
def test_a_scenario_that_does_not_suit_is_refused(keys, why):
    with pytest.raises(BeamschedError, match=why):
        parse_routes(["it"], None, []).check(describe_models(tables_of(**keys)))


def test_a_rotating_radar_for_a_steered_sensor_brings_a_warning():
    harbour = Harbour(["1/1=land"], None)
    harbour.intake.meet(describe_models(tables_of({"land": RADAR})), {"sensors": {}})
    assert "steered = false" in harbour.warnings[0]
