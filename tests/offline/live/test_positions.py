"""ADS-B as libasterix encodes it, and AIS as pyais does."""

import sys

import pyais
import pytest

from beamsched_protocol import BeamschedError
from tests.support.feeds import adsb, ais, nmea, rmc
from tests.support.intakes import Harbour

NOON = 43_200


def test_an_adsb_report_becomes_a_position():
    (plot,) = Harbour().hear(adsb(NOON, -33.5, -70.25, feet=10_000, level=95, nacp=8)).plots("air")
    place = {"latitude": -33.5, "longitude": -70.25, "altitude": 3048}
    assert plot == pytest.approx({"time": NOON, **place, "error": 0.0926 / 2.45, "identity": "ABCDEF"})


@pytest.mark.parametrize(
    ("more", "altitude", "error"),
    [
        ({"feet": 1000}, 304.8, None),
        ({"feet": 1000, "nacp": 11}, 304.8, 0.02),
        ({"feet": 1000, "nacp": 0}, 304.8, 0.5),
        ({"feet": 1000, "nucp": 4}, 304.8, 0.926 / 2.45),
        ({"level": 100, "nacp": 11}, 3048, 0.1),
        ({"nacp": 11}, None, 0.3),
        ({"level": 3, "ground": 1, "nacp": 11}, None, 0.02),
    ],
)
def test_the_error_follows_the_stated_accuracy_and_the_kind_of_height(more, altitude, error):
    (plot,) = Harbour().hear(adsb(NOON, 54, 10, **more)).plots("air")
    assert (plot.get("altitude"), plot.get("error")) == pytest.approx((altitude, error))


@pytest.mark.parametrize(("kind", "identity"), [(1, None), (3, "anonymous_ABCDEF")])
def test_an_address_that_is_not_the_aircrafts_own_does_not_pass_for_it(kind, identity):
    assert Harbour().hear(adsb(NOON, 54, 10, kind=kind)).plots("air")[0].get("identity") == identity


@pytest.mark.parametrize(
    ("report", "reason"),
    [
        ({"seconds": None}, "ADS-B reports with no time"),
        ({"latitude": 91}, "blocks that cannot be decoded"),
        ({"longitude": -181}, "blocks that cannot be decoded"),
        ({"simulated": 1}, "simulated reports"),
    ],
)
def test_a_bad_adsb_report_costs_no_other_aircraft_its_own(report, reason):
    bad = adsb(**{"seconds": NOON, "latitude": 54, "longitude": 10} | report)
    harbour = Harbour().hear(bad + adsb(NOON, 55, 10, address=1))
    assert [plot["identity"] for plot in harbour.plots("air")] == ["000001"]
    assert harbour.left_out == {reason: 1}


def test_two_stations_give_each_report_once_and_no_message_has_a_target_twice():
    times = [86_399, 86_399.5, 86_400, 86_400.5]
    reports = [adsb(at, 54, 10, one, sic) for at in times for one in (1, 2) for sic in (8, 9)]
    messages = Harbour().hear(*reports).messages
    assert [[plot["time"] for plot in one["plots"]] for one in messages] == [[at, at] for at in times]


def test_a_station_may_have_a_sensor_of_its_own():
    harbour = Harbour(["adsb=air", "1/8=sea"]).hear(adsb(NOON, 54, 10, sic=8), adsb(NOON, 55, 10, sic=9))
    assert [harbour.plots(name)[0]["latitude"] for name in ("sea", "air")] == pytest.approx([54, 55])


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        *(({"type": kind}, {"error": 0.03}) for kind in (1, 2, 3, 18, 19)),
        ({"accuracy": 1}, {"error": 0.01}),
        ({"type": 9, "alt": 300}, {"error": 0.03, "altitude": 300}),
        ({"type": 9, "alt": 4095}, {"error": 0.03}),
        ({"type": 27}, {"error": 0.15}),
    ],
)
def test_each_type_of_ais_report_becomes_a_position(more, expected):
    (plot,) = Harbour().hear(ais(-33.5, -70.25, mmsi=12345678, **more)).plots("sea")
    del plot["time"]
    assert plot == pytest.approx(
        {"latitude": -33.5, "longitude": -70.25, "identity": "012345678", **expected}
    )


@pytest.mark.parametrize(("second", "age"), [(1, 0), (57, 4), (2, -1), (30, 0), (60, 0)])
def test_ais_is_dated_by_its_own_second_on_the_ships_clock_even_across_midnight(second, age):
    harbour = Harbour().hear(rmc(1), nmea("HEHDT,0,T"), ais(54, 10, second=second))
    assert harbour.poses[0]["time"] - harbour.plots("sea")[0]["time"] == pytest.approx(age, abs=1e-3)


@pytest.mark.parametrize(("stamp", "time"), [(1_700_000_000, 1.7e9), (1_700_000_000_250, 1.7e9 + 0.25)])
def test_a_tag_block_gives_the_time(stamp, time):
    tag = pyais.TagBlock.create(receiver_timestamp=stamp, source_station="mast")
    assert Harbour().hear(b"\\" + tag + b"\\" + ais(54, 10)).plots("sea")[0]["time"] == time


@pytest.mark.parametrize(
    ("datagram", "reason"),
    [
        (ais(91, 181), "AIS messages with no position"),
        (ais(54, 10, type=5), "AIS messages with no position"),
        (ais(54, 10, second=62), "AIS positions by dead reckoning"),
        (ais(54, 10, type=4), "base-station reports"),
        (ais(54, 10, type=21), "navigation-aid reports"),
        (ais(54, 10, own=True) + ais(54, 10), "own-ship reports"),
        (ais(54, 10).replace(b",13", b",14"), "sentences with a wrong checksum"),
        (b"!" + nmea("AIVDM,1,1,,A,139>Jh@P,0")[1:], "AIS messages that are cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_ais_that_is_no_traffic_is_counted(datagram, reason):
    harbour = Harbour().hear(datagram)
    assert (harbour.plots("sea"), list(harbour.left_out)) == ([], [reason])


def test_a_buoy_is_kept_on_request_although_its_place_is_a_charted_one():
    assert Harbour(keep=["navigation-aid"]).hear(ais(54, 10, type=21, second=61)).plots("sea")


def test_a_receiver_that_hears_no_traffic_still_shows_that_it_lives():
    harbour = Harbour()
    for _ in range(4):
        harbour.hear(ais(54, 10, own=True))
    assert harbour.messages == [{"sensor": "sea", "plots": []}] * 2


def test_only_ais_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyais", None)
    with pytest.raises(BeamschedError, match="ais"):
        Harbour()
    harbour = Harbour(["air"]).hear(ais(54, 10), adsb(NOON, 54, 10))
    assert len(harbour.plots("air")) == 1
    assert "AIS is left out" in harbour.warnings[0]
