"""A real daemon with several sensors, one of them at sea."""

import random
import re
import threading
import urllib.request

import pytest

from beamsched_offline.replay.journals import verify
from beamsched_protocol import save_tables
from tests.support.fleet import (
    FAN,
    PENCIL,
    POSITIONS,
    Aircraft,
    Fleet,
    OverControl,
    Ship,
    fleet_tables,
    standing,
)
from tests.support.processes import PATIENCE, beamsched, free_port, json_lines, receive, until
from tests.support.search import search_tables

AFLOAT = {"platform": "ship", "mount": [30, -5, 25]}
# Wider beams than usual find the aircraft in fewer looks.
QUICK = PENCIL | {"beamwidth": 12.0, "elevation_beamwidth": 24.0, "step_seconds": 0.25}
SITES = {"coast": QUICK, "island": QUICK | standing(-120, 0)}
AT_SEA = {"coast": QUICK, "mast": QUICK | AFLOAT}


@pytest.fixture
def fleet(daemon):
    def start(sensors, *flags, **keys):
        running = daemon(*flags, tables=fleet_tables(sensors))
        return running, Fleet(OverControl(running), dict(sensors), **keys)

    return start


def unhealthy(running):
    status = running.status()
    found = status["sensors"] | status["platforms"]
    assert status["faults"] == [
        fault for kind in ("platforms", "sensors") for one in status[kind].values() for fault in one["faults"]
    ]
    return {name: " ".join(one["faults"]) for name, one in found.items() if not one["healthy"]}


def test_two_radars_one_of_them_on_a_rolling_ship_and_adsb_give_one_true_track_for_each_aircraft(fleet):
    port = free_port()
    running, sky = fleet(AT_SEA | {"adsb": POSITIONS}, "--metrics", f"127.0.0.1:{port}")
    sky.run(60).check(metres=200)
    assert all(row["sensors"] == ["coast", "mast", "adsb"] for row in sky.shown().values())
    status = running.status()
    assert status["healthy"]
    assert set(status["biases"]) == {"mast", "adsb"}
    assert status["sensors"]["mast"]["east"] == pytest.approx(-120, abs=2)
    assert sum(status["sensors"]["mast"]["shares"].values()) == pytest.approx(1)
    wanted = f'beamsched_sensor_plots_total{{sensor="adsb"}} {status["sensors"]["adsb"]["counters"]["plots"]}'
    until(lambda: wanted in urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics").read().decode())


def test_a_target_crosses_from_face_to_face_and_from_site_to_site_under_one_name(fleet):
    near = QUICK | {"ranges": [2, 14], "elevations": [0, 24], "step_seconds": 0.5, "beamwidth": 20.0}
    sensors = {
        "east": near | {"sector": [0, 120], "boresight": 60},
        "west": near | {"sector": [240, 360], "boresight": 300},
        "island": near | standing(-20, 0),
    }
    _, sky = fleet(sensors, aircraft=[Aircraft(9, 8, (-300, 0), 1500)])
    names, holders = set(), []
    for seconds in (15, 45, 55):
        names.update(sky.run(seconds).check(metres=300))
        holders.append(next(iter(sky.shown().values()))["sensors"])
    assert len(names) == 1
    assert (holders[0], "west" in holders[1], holders[2]) == (["east"], True, ["island"])


@pytest.mark.parametrize(
    ("flaw", "value", "words"),
    [
        ("is_silent", True, "has been silent for"),
        ("late", 3.0, "cycles late: set delay"),
        ("false_plots", 200, "flooded with plots"),
        ("north", 7.0, "north wrong: its azimuths are 7.0 degrees too high"),
        ("north", 180.0, "north wrong"),
        ("moved_east", 6.0, "place wrong: it stands +"),
        ("clock", 20.0, "clock that is 20.0 s ahead"),
        ("clock", -3600.0, "clock that is 3,600.0 s behind"),
    ],
)
@pytest.mark.parametrize("sound_seconds", [0, 30], ids=["from the start", "later"])
@pytest.mark.long
def test_a_sensor_that_goes_wrong_is_named_and_spoils_nothing(fleet, flaw, value, words, sound_seconds):
    running, sky = fleet(SITES)
    before = sky.run(sound_seconds).check(metres=500) if sound_seconds else None
    setattr(sky.flaws["island"], flaw, value)
    after = sky.run(60).check(metres=500)
    assert list(faults := unhealthy(running)) == ["island"]
    assert words in faults["island"]
    assert before in (None, after)


def test_where_all_others_disagree_alike_with_the_reference_it_is_the_one_that_is_named(fleet):
    running, sky = fleet(SITES | {"south": QUICK | standing(-60, -70)})
    names, sky.flaws["coast"].clock = sky.run(20).check(metres=600), 45.0
    assert sky.run(10).check(metres=600) == names
    assert list(faults := unhealthy(running)) == ["coast"]
    assert float(re.search(r"clock that is (\S+) s ahead", faults["coast"])[1]) == pytest.approx(45, abs=0.3)


@pytest.mark.parametrize(
    ("flaw", "words"),
    [({"has_poses": False}, "has sent no pose for 4"), ({"heading_unit": 0.01745}, "in radians")],
)
@pytest.mark.long
def test_a_platform_that_goes_wrong_is_named_and_spoils_nothing(fleet, flaw, words):
    running, sky = fleet(AT_SEA)
    names = sky.run(30).check(metres=500)
    vars(sky.ship).update(flaw)
    assert sky.run(45).check(metres=500) == names
    assert list(faults := unhealthy(running)) == ["ship"]
    assert words in faults["ship"]
    vars(sky.ship).update(vars(Ship()))
    assert sky.run(20).check(metres=500) == names
    assert not unhealthy(running)


def test_a_sensor_rests_until_its_platform_has_a_pose(daemon):
    running = daemon(tables=fleet_tables(AT_SEA))
    mast = running.client(sensor="mast")
    assert mast.next_decision(PATIENCE).looks == []
    assert "'ship' has sent no pose" in running.faults()
    mast.pose("ship", time=0, **Ship().pose(0))
    assert mast.next_decision(PATIENCE).looks


def test_each_radar_has_its_own_topic_and_cycle_and_a_display_hears_all(daemon):
    running = daemon(tables=fleet_tables({"a": FAN, "ab": FAN, "adsb": POSITIONS}))
    first, display = running.client(sensor="a"), running.client()
    for cycle in range(20):
        decision = first.next_decision(PATIENCE)
        assert (decision.sensor, decision.cycle) == ("a", cycle)
        first.detections([], cycle=cycle, time=decision.looks[0].time)
    heard = {}
    while heard != {"a": 20, "ab": 0}:
        decision = display.next_decision(PATIENCE)
        heard[decision.sensor] = decision.cycle
    assert receive(running.subscriber(b"decision/ab/"), b"decision/ab/")["sensor"] == "ab"
    display.tick(sensor="nose")
    display.flush()
    assert "the sensors are 'a', 'ab', 'adsb'" in display.refusals()[0].why


def test_on_a_period_each_radar_is_ticked_at_its_own_step(daemon):
    running = daemon(
        "--period",
        0.01,
        tables=fleet_tables({"fast": FAN | {"step_seconds": 0.01}, "slow": FAN | {"step_seconds": 0.05}}),
    )
    sensors = until(lambda: (found := running.status()["sensors"])["slow"]["cycle"] >= 8 and found)
    assert 2 < sensors["fast"]["cycle"] / sensors["slow"]["cycle"] < 6


def test_a_kill_at_any_moment_recovers_every_cycle_and_look_in_flight(fleet):
    sensors = AT_SEA | {"adsb": POSITIONS}
    running, sky = fleet(sensors)
    (_, unbroken), luck = fleet(sensors), random.Random(1)
    for _ in range(5):
        sky.run(seconds := luck.uniform(2, 6))
        unbroken.run(seconds)
        before = {name: (one["cycle"], one["in_flight"]) for name, one in running.status()["sensors"].items()}
        sensors_after = running.restart().status()["sensors"]
        assert {name: (one["cycle"], one["in_flight"]) for name, one in sensors_after.items()} == before
    assert sky.decisions == unbroken.decisions
    assert "replay gives the" in beamsched("replay", running.state, "--verify").stdout


def test_radars_that_are_programs_of_their_own_go_on_through_kills(daemon):
    running, stop, answered = daemon(tables=fleet_tables(SITES)), threading.Event(), dict.fromkeys(SITES, 0)

    def radar(name):
        client = running.client(sensor=name)
        while not stop.is_set():
            if decision := client.next_decision(0.05):
                assert decision.cycle == answered[name]
                (look,) = decision.looks
                client.detections(
                    [{"range": 50, "azimuth": look.azimuth}], cycle=decision.cycle, time=look.time
                )
                answered[name] += 1

    threads = [threading.Thread(target=radar, args=(name,)) for name in SITES]
    for thread in threads:
        thread.start()
    try:
        for _ in range(3):
            least = max(answered.values()) + 20
            until(lambda least=least: min(answered.values()) > least)
            running.restart()
    finally:
        stop.set()
        for thread in threads:
            thread.join()
    assert verify(running.state).decisions > 120


def reload(running, tables):
    save_tables(tables, running.tables)
    count = running.counter("reloads")
    running.ask("reload")
    until(lambda: running.counter("reloads") > count)


def test_a_reload_adds_and_removes_sensors_and_keeps_the_tracks(fleet):
    running, sky = fleet(SITES)
    sky.flaws["island"].north = 0.5
    names, bias = sky.run(40).check(metres=500), running.status()["biases"]["island"]
    sky.sensors["south"] = QUICK | standing(-60, -70)
    reload(running, fleet_tables(sky.sensors))
    assert running.status()["biases"]["island"] == bias
    assert bias["azimuth"] == pytest.approx(0.5, abs=0.1)
    sky.start("south")
    assert sky.run(20).check(metres=500) == names
    assert sum("south" in row["sensors"] for row in sky.shown().values()) >= 4
    del sky.sensors["island"]
    reload(running, fleet_tables(sky.sensors))
    assert sky.run(10).check(metres=500) == names
    assert {name for row in sky.shown().values() for name in row["sensors"]} == {"coast", "south"}
    assert (list(running.status()["sensors"]), running.faults()) == (["coast", "south"], "")
    assert verify(running.state).decisions > len(sky.decisions)


def test_a_reload_goes_from_one_sensor_to_several_and_back(daemon):
    keys = {key: value for key, value in QUICK.items() if key not in ("step_seconds", "false_plots")}
    one = search_tables(keys, step_seconds=0.25, site={"latitude": 61, "longitude": 5, "height": 50})
    running = daemon(tables=one)
    sky = Fleet(OverControl(running), {"coast": QUICK})
    names = sky.run(30).check(metres=600)
    for tables in (fleet_tables(SITES), one):
        reload(running, tables)
        sky = Fleet(sky.sink, {"coast": QUICK}, time=sky.time)
        assert sky.run(10).check(metres=600) == names
    assert verify(running.state).decisions > 200


def test_a_journal_exports_with_its_sensors_and_poses_and_replays_as_a_log(fleet, tmp_path):
    running, sky = fleet(AT_SEA)
    sky.run(3)
    beamsched("export", running.state, "-o", tmp_path / "all.csv")
    header, *rows = (tmp_path / "all.csv").read_text().splitlines()
    assert {"sensor", "platform", "heading"} <= set(header.split(","))
    assert sum(",pose," in row for row in rows) == 30
    beamsched("export", running.state, "-o", tmp_path / "all.jsonl")
    lines = json_lines((tmp_path / "all.jsonl").read_text())
    assert {line["sensor"] for line in lines if line["topic"] == "decision"} == set(AT_SEA)
