"""Kinematic targets in a real daemon, and the commands around it."""

import csv
import itertools
import json
import math

import pytest

from beamsched_offline.replay.journals import Verdict, verify
from tests.support.kinematic import Straight, pencil_tables, polar, ring
from tests.support.processes import PATIENCE, beamsched, json_lines, receive, until

FLIGHTS = {flight.name: flight for flight in ring(6)}


def cue(client, time=0.0):
    client.reinit({name: polar(*f.at(0)) | {"velocity": f.velocity} for name, f in FLIGHTS.items()}, time)


def steer(client, cycles):
    """A radar that fails in every seventh cycle. It checks that each aim is on its target."""
    for _ in range(cycles):
        decision = client.next_decision(PATIENCE)
        for look in decision.looks:
            plot = polar(*FLIGHTS[look.target].at(look.time))
            assert abs(math.remainder(plot["azimuth"] - look.azimuth, 360)) < 1
            fields = plot if decision.cycle % 7 else {"missed": True}
            client.measure(look.target, cycle=decision.cycle, time=look.time, **fields)
        if not decision.looks and decision.cycle:
            client.tick(decision.cycle / 2)
    client.flush()


@pytest.mark.parametrize("beams", [1, 2])
def test_the_tracks_survive_a_crash_and_the_journal_verifies(daemon, beams):
    running = daemon("--beams", beams, tables=pencil_tables())
    cue(client := running.client())
    steer(client, 60)
    before = running.targets()
    running.stop(9)
    after = running.start().targets()
    for name, flight in FLIGHTS.items():
        assert after[name] | {"seconds": 0} == before[name] | {"seconds": 0}
        assert (
            math.dist(flight.at(after[name]["time"]), (after[name]["east"] * 1e3, after[name]["north"] * 1e3))
            < 20
        )
    steer(client, 40)
    assert verify(running.state) == Verdict(running.status()["cycle"] + 1)


def test_with_a_period_untimed_tracks_move_by_the_hosts_clock(daemon):
    running = daemon("--period", 0.02, tables=pencil_tables())
    running.client().reinit({"a": polar(*Straight().at(0)) | {"velocity": [200, 0]}})
    first = until(lambda: running.targets().get("a"))
    later = until(lambda: (row := running.targets()["a"])["time"] > first["time"] + 0.1 and row)
    assert (later["east"] - first["east"]) / (later["time"] - first["time"]) == pytest.approx(0.2, rel=0.01)
    running.stop()
    assert verify(running.state).rounded == 0


def test_a_priced_beam_rests_and_the_operator_sees_the_tracks(daemon, tmp_path):
    running = daemon("--picture-seconds", 0.05, tables=pencil_tables(look_price=0.5))
    client, where = running.client(), ("--state-dir", running.state)
    cue(client)
    client.add_track("unseen")
    steer(client, 120)
    assert 0.1 < running.status()["share_used"] < 0.9
    assert "% of recent cycles" in beamsched("status", *where).stdout
    shown = beamsched("watch", "--count", 1, *where).stdout
    assert all(words in shown for words in ("error, m", "cruising", "no plot yet"))
    rows = {row["target"]: row for row in receive(running.subscriber(b"picture"), b"picture")["targets"]}
    assert rows["t1"]["velocity"] == pytest.approx([200, 0], abs=1)
    assert json.loads(beamsched("send", "tick", "time=99", *where).stdout)["looks"][0]["time"] == 99.5
    assert (
        "is for Markov models"
        in beamsched("send", "measurement", "target=t1", "symbol=0", *where, code=1).stderr
    )

    table = list(csv.DictReader(beamsched("export", running.state, "--format", "csv").stdout.splitlines()))
    assert float(table[-1]["range_window"]) > 0
    assert table[1]["velocity"] == "200.0 0.0"
    beamsched("export", running.state, "-o", tmp_path / "log.jsonl")
    again = json_lines(beamsched("replay", tmp_path / "log.jsonl", "--tables", running.tables).stdout)
    assert again == json_lines(beamsched("replay", running.state).stdout)
    beamsched("export", running.state, "-o", tmp_path / "log.mcap")
    beamsched("plot", running.state, "-o", tmp_path / "timeline.png")


def test_a_tick_ends_the_cycle_of_markov_targets_too(daemon):
    client = daemon().client()
    first = client.next_decision(PATIENCE)
    client.tick()
    assert client.next_decision(PATIENCE).cycle == first.cycle + 1


def test_a_recording_is_replayed_with_its_azimuths(daemon, tmp_path):
    flight, running = Straight(), daemon(tables=pencil_tables())
    lines = (f"{time},a,{','.join(map(str, polar(*flight.at(time)).values()))}" for time in range(0, 50, 5))
    (log := tmp_path / "log.csv").write_text("\n".join(itertools.chain(["time,target,range,azimuth"], lines)))
    offline = json_lines(beamsched("replay", log, "--tables", running.tables).stdout)[-1]["updates"][0]
    beamsched("replay", log, "--publish", running.endpoint("listen"))
    assert running.targets()["a"]["velocity"] == offline["velocity"] == pytest.approx([200, 0], abs=1)


@pytest.mark.parametrize(
    "command", [["simulate"], ["index", "--belief", "1"], ["plot", "-o", "x.png"]], ids=lambda c: c[0]
)
def test_a_command_for_markov_models_says_so(daemon, tmp_path, command):
    tables = daemon(tables=pencil_tables()).tables
    assert (
        "needs Markov models, and these are kinematic"
        in beamsched(*command, tables, code=1, cwd=tmp_path).stderr
    )
