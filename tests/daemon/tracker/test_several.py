"""One picture from several sensors, against plots that pymap3d makes."""

import itertools

import msgspec
import numpy as np
import pytest

from beamsched_daemon import Scheduler
from beamsched_daemon.scheduler.state import Snapshot
from beamsched_protocol import Refused
from tests.support.fleet import (
    BEARINGS,
    FAN,
    PENCIL,
    POSITIONS,
    Aircraft,
    Fleet,
    InProcess,
    Ship,
    fleet_tables,
    standing,
)

TWO_FANS = {"coast": FAN, "island": FAN | standing(-120, 0)}
TWO_PENCILS = {"coast": PENCIL, "island": PENCIL | standing(-120, 0)}
AFLOAT = {"platform": "ship", "mount": [30, -5, 25]}


def fleet(sensors, searches=True, **keys):
    return Fleet(
        InProcess(fleet_tables(sensors, searches=searches)), dict(sensors), names_plots=not searches, **keys
    )


def offsets(of, name):
    found = of.sink.scheduler.view.standing().sensors[name].offsets
    return found._replace(azimuth=np.degrees(found.azimuth))


def test_two_radars_that_measure_no_elevation_agree_on_high_aircraft():
    """Taken as level, a slant range of 40 km would be a km too long."""
    found = fleet(TWO_FANS).run(150)
    found.check(metres=400)
    assert np.median([level for _, level, _ in found.errors()]) < 150
    assert not any("altitude" in row for row in found.shown().values())


@pytest.mark.parametrize("first", ["coast", "island"])
def test_a_radar_with_no_elevation_shares_its_tracks_with_one_that_has(first):
    sensors = {"coast": FAN, "island": FAN | standing(-120, 0)}
    found = fleet(sensors | {first: sensors[first] | PENCIL}).run(120)
    found.check(metres=400)
    assert all(row["sensors"] == ["coast", "island"] and "altitude" in row for row in found.shown().values())


def test_a_track_outlives_its_height():
    found = fleet(
        {"coast": FAN, "south": FAN | standing(-60, -70), "island": PENCIL | standing(-120, 0)}
    ).run(60)
    names, found.flaws["island"].is_silent = found.check(metres=500), True
    assert found.run(140).check(metres=1500) == names
    assert np.median([level for _, level, _ in found.errors()]) < 200


@pytest.mark.parametrize("keys", [PENCIL, PENCIL | {"stabilised": True}, FAN], ids=["3D", "stabilised", "2D"])
def test_a_radar_on_a_rolling_ship_agrees_with_one_ashore(keys):
    found = fleet({"coast": PENCIL, "mast": keys | AFLOAT}).run(100)
    found.check(metres=400)
    assert all("mast" in row["sensors"] for row in found.shown().values())
    assert abs(offsets(found, "mast").azimuth) < 0.1


@pytest.mark.parametrize("stabilised", [False, True])
def test_a_face_on_a_turning_ship_is_asked_only_for_looks_that_it_can_make(stabilised):
    face = FAN | AFLOAT | {"sector": [30, 150], "blanked": [[80, 100]], "stabilised": stabilised}
    found = fleet({"face": face}, ship=Ship(turning=4)).run(100)
    looks = [look for decision in found.decisions for look in decision["looks"]]
    from_bow = (
        np.array([look["azimuth"] - stabilised * found.ship.at(look["time"])[1] for look in looks[3:]]) % 360
    )
    assert len(looks) > 600
    assert ((abs(from_bow - 90) < 60.01) & (abs(from_bow - 90) > 12.99)).all()


def test_doppler_from_a_fast_platform_has_the_platforms_own_speed_taken_out():
    sink = InProcess(fleet_tables({"nose": FAN | {"platform": "ship", "range_rate_error": 0.001}}))
    sink.send("pose", platform="ship", time=0, east=0, north=0, heading=90, velocity=[200, 0])
    plot = {"range": 50, "azimuth": 0, "range_rate": -0.25}
    sink.send("detections", time=0, beam={"azimuth": 0}, plots=[plot])
    (row,) = sink.targets().values()
    assert (row["east"], row["velocity"][0]) == pytest.approx((50, -50), abs=1)


def test_bearings_start_no_track_and_sharpen_those_that_there_are():
    coarse, finder = FAN | {"azimuth_error": 1.0}, BEARINGS | {"azimuth_error": 0.1}
    assert not fleet({"finder": finder}).run(20).sink.targets()
    alone = fleet({"coast": coarse}).run(100)
    helped = fleet({"coast": coarse, "finder": finder | standing(0, 5)}).run(100)
    errors = [np.median([level for _, level, _ in one.errors()]) for one in (alone, helped)]
    assert errors[1] < 0.8 * errors[0]
    assert all(row["sensors"] == ["coast", "finder"] for row in helped.shown().values())


def test_positions_alone_make_a_picture_and_say_nothing_of_what_they_leave_out():
    found = fleet({"adsb": POSITIONS}).run(20)
    names, gone = found.check(metres=100), found.aircraft.pop()
    assert set(found.run(10).shown()) == set(names)
    found.aircraft.append(gone)
    assert found.run(4).check(metres=100) == names


def test_a_position_beyond_every_radar_keeps_its_track():
    found = fleet({"coast": FAN, "adsb": POSITIONS}, aircraft=[Aircraft(300, 0, (200, 0), 9000)])
    assert found.run(10).check() == found.run(30).check()


def test_small_offsets_are_learned():
    found = fleet(TWO_PENCILS)
    found.flaws["island"].north, found.flaws["island"].range, found.flaws["island"].clock = -0.4, 0.15, 0.5
    found.run(150).check(metres=400)
    learned = offsets(found, "island")
    assert (learned.azimuth, learned.range / 1e3, learned.time / 3) == pytest.approx(
        (-0.4, 0.15, 0.5 / 3), abs=0.04
    )


def test_a_sensor_that_shares_tracks_only_with_a_neighbour_is_tied_to_the_reference():
    sensors = {"coast": PENCIL | {"ranges": [2, 100]}, "island": PENCIL | standing(-120, 0)}
    sensors["far"] = PENCIL | standing(-260, 0) | {"ranges": [2, 120]}
    beyond = [Aircraft(-190 - 5 * at, 30 * at - 60, (40 * at - 90, 150), 8000) for at in range(5)]
    found = fleet(sensors)
    found.aircraft += beyond
    found.flaws["island"].north, found.flaws["far"].north = 0.3, -0.3
    assert offsets(found.run(120), "far").azimuth == pytest.approx(-0.3, abs=0.08)


def test_a_sensor_that_cannot_see_a_target_does_not_end_its_track_and_soon_leaves_it_alone():
    found = fleet(TWO_PENCILS).run(50)
    names, found.sensors["island"] = found.check(metres=500), TWO_PENCILS["island"] | {"detection": 0}
    found.run(20).decisions.clear()
    assert found.run(30).check(metres=600) == names
    wasted = [one["looks"][0]["purpose"] == "track" for one in found.decisions if one["sensor"] == "island"]
    assert np.mean(wasted) < 0.5


def test_two_radars_in_one_place_do_not_look_the_same_way():
    found = fleet({"one": FAN, "other": FAN}).run(40)
    azimuths = np.array([one["looks"][0]["azimuth"] for one in found.decisions])
    assert (abs((np.diff(azimuths) + 180) % 360 - 180) < 3).mean() < 0.02


def test_one_radars_search_thins_the_unseen_targets_of_another():
    found = fleet(TWO_FANS, aircraft=[Aircraft(900, 0, (0, 0), 0)])
    found.flaws["island"].is_silent = True
    shades = found.run(20).sink.scheduler.view.maps("island")["unseen"]
    cells = np.frombuffer(shades["shades"], np.uint8).reshape(shades["azimuths"], -1)[:, 10:30]
    toward_the_coast, away = cells[40:50].mean(), cells[130:140].mean()
    assert toward_the_coast < away / 2


def test_clutter_on_the_ground_stays_there_while_its_radar_flies_by():
    sink, rng = InProcess(fleet_tables({"nose": FAN | {"platform": "ship"}})), np.random.default_rng(0)
    for step in range(400):
        time, north = step / 2, step / 10
        sink.send(
            "pose", platform="ship", time=time, east=0, north=north, heading=step % 360, velocity=[0, 200]
        )
        places = 40 + 20j + rng.normal(size=4) + 1j * rng.normal(size=4) - 1j * north
        plots = [
            {"range": abs(one), "azimuth": (90 - np.degrees(np.angle(one)) - step) % 360} for one in places
        ]
        sink.send(
            "detections", time=time, beam={"azimuth": 0, "width": 360}, plots=plots if step < 398 else []
        )
    shades = sink.scheduler.view.maps()["clutter"]
    cells = np.frombuffer(shades["shades"], np.uint8).reshape(shades["azimuths"], -1)
    columns, rings = cells.nonzero()
    places = (2 + (rings + 0.5) * 158 / 128) * np.exp(
        1j * (np.pi / 2 - (columns + 0.5) * np.pi * 2 / len(cells))
    )
    assert abs(places + 40j - (40 + 20j)).max() < 6


def test_clutter_that_a_radar_flies_over_is_still_known_when_it_comes_out_behind():
    radar = FAN | {"platform": "ship", "ranges": [8, 160]}
    sink, rng, shown = InProcess(fleet_tables({"nose": radar})), np.random.default_rng(0), set()
    for time in range(400):
        north = time / 5 - 40
        sink.send("pose", platform="ship", time=time, east=0, north=north, heading=0, velocity=[0, 200])
        places = 1.5 * (rng.normal(size=6) + 1j * rng.normal(size=6)) - north
        plots = [{"range": abs(one), "azimuth": np.degrees(np.angle(one))} for one in places if abs(one) > 8]
        sink.send("detections", time=time, beam={"azimuth": 0, "width": 360}, plots=plots)
        shown |= {name for name, row in sink.targets().items() if row["confirmed"] and north > 0}
    assert not shown


@pytest.mark.parametrize("mast", [standing(-120, 0), AFLOAT, AFLOAT | {"stabilised": True}])
def test_named_plots_from_two_radars_make_one_picture(mast):
    sure = PENCIL | {"detection": 1}
    found = fleet({"coast": sure, "mast": sure | mast}, searches=False).cue()
    found.flaws["mast"].north = 0.3
    found.run(60).check()
    assert offsets(found, "mast").azimuth == pytest.approx(0.3, abs=0.05)
    targets = [one["target"] for one in found.decisions[20:]]
    assert np.mean([one == other for one, other in itertools.pairwise(targets)]) < 0.02


def test_a_radar_that_misses_every_named_target_loses_none_for_the_other():
    found = fleet(TWO_PENCILS, searches=False).cue().run(10)
    found.flaws["island"].north = 40
    found.run(60).check()
    assert not any(row["lost"] for row in found.shown().values())
    assert found.sink.scheduler.view.standing().sensors["island"].is_at_odds


@pytest.mark.parametrize("searches", [True, False])
def test_a_scheduler_from_a_snapshot_decides_exactly_as_the_one_that_ran_on(searches):
    sensors = {"coast": FAN, "mast": PENCIL | AFLOAT} | (
        {"adsb": POSITIONS, "finder": BEARINGS} if searches else {}
    )
    runs = []
    for is_broken in (False, True):
        found = fleet(sensors, searches, ship=Ship(speed=200)).cue()
        found.flaws["mast"].north = 0.3
        for _ in range(6):
            scheduler = found.run(5.03).sink.scheduler
            if is_broken:
                stored = msgspec.msgpack.decode(msgspec.msgpack.encode(scheduler.snapshot()), type=Snapshot)
                found.sink.scheduler = Scheduler(scheduler.tables, None, stored)
            else:
                scheduler.prepare()
                found.sink.targets()
        runs.append(found.decisions)
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("topic", "fields", "why"),
    [
        ("tick", {"sensor": "Coast"}, "unknown sensor 'Coast': the sensors are 'coast', 'mast', 'adsb'"),
        ("measurement", {"sensor": [], "target": "a", "missed": True}, "unknown sensor"),
        ("pose", {"platform": "boat", "heading": 0, "east": 0, "north": 0}, "the platforms are 'ship'"),
        ("pose", {"platform": "ship", "heading": 0}, "needs east and north, or latitude and longitude"),
        ("pose", {"platform": "ship", "heading": 0, "east": 0, "north": 0, "height": 3}, "not some of each"),
        ("detections", {"sensor": "mast", "beam": {"azimuth": 0}, "plots": []}, "'ship' has sent no pose"),
        ("detections", {"sensor": "adsb", "plots": [{"range": 1, "azimuth": 2}]}, "state its range_error"),
        ("detections", {"sensor": "adsb", "plots": [{"latitude": 61}]}, "plot 0: longitude is missing"),
        ("detections", {"sensor": "coast", "cycle": 1, "plots": []}, "cycle 1 has not begun"),
    ],
)
def test_a_message_that_cannot_be_placed_is_refused_and_changes_nothing(topic, fields, why):
    sink = InProcess(fleet_tables({"coast": FAN, "mast": FAN | AFLOAT, "adsb": POSITIONS}))
    before = msgspec.msgpack.encode(sink.scheduler.snapshot())
    with pytest.raises(Refused, match=why):
        sink.send(topic, time=5, **fields)
    assert msgspec.msgpack.encode(sink.scheduler.snapshot()) == before
