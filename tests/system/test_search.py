import csv
import json
import math
import time

import numpy as np
import pytest
from mcap.reader import make_reader

from beamsched_daemon import Scheduler
from beamsched_offline.replay.journals import verify
from beamsched_protocol.messages import parse
from tests.support.kinematic import Straight, polar
from tests.support.processes import PATIENCE, beamsched, json_lines, let_pass, receive, until
from tests.support.search import answers, search_tables
from tests.support.site import over_control

TABLES = search_tables({"sector": [20, 60]})
FLIGHTS = [Straight(), Straight(90e3, 70e3, (-150, 100), "b")]


def plot(flight, time):
    return polar(*flight.at(time)) | {"identity": f"={flight.name}", "snr": 12}


def fly(client, twin, waiting, cycles):
    """Answers come two looks late. The twin, which never stops, has the same messages."""
    for _ in range(cycles):
        decision = client.next_decision(PATIENCE)
        assert decision == twin.decision
        rng = np.random.default_rng(decision.cycle)
        (fields,) = answers(decision, FLIGHTS, plot)
        false = [
            {"range": km, "azimuth": fields["beam"]["azimuth"]}
            for km in rng.uniform(5, 250, rng.poisson(0.5))
        ]
        waiting.append(fields | {"plots": fields["plots"] + false})
        if len(waiting) > 2:
            client.detections(**(late := waiting.pop(0)))
            twin.handle(parse(b"detections", late))
        client.tick(fields["time"])
        twin.handle(parse(b"tick", {"time": fields["time"]}))
    client.flush()


def test_a_killed_daemon_goes_on_with_its_tracks_maps_names_and_looks_in_flight(daemon, tmp_path):
    running, twin, waiting = daemon("--journal-megabytes", 1, tables=TABLES), Scheduler(TABLES), []
    client, events = running.client(), running.subscriber(b"lifecycle")
    fly(client, twin, waiting, 120)
    assert receive(events, b"lifecycle").keys() == {"v", "target", "time", "event", "reason"}
    for _ in range(2):
        running.restart()
        fly(client, twin, waiting, 90)
    assert sorted(row["identity"] for row in running.targets().values() if row["confirmed"]) == ["=a", "=b"]
    search = running.status()["search"]
    assert sum(search["shares"].values()) == pytest.approx(1)
    assert search["false_plots"] == twin.view.search()["false_plots"] == pytest.approx(0.5, rel=0.3)
    confirmed = twin.view.search()["confirmed"]
    assert f"{confirmed} confirmed" in beamsched("status", "--state-dir", running.state).stdout
    assert "existence" in beamsched("targets", "--state-dir", running.state).stdout
    running.stop()
    assert (
        "replay gives the 301 decisions that were published\n"
        in beamsched("replay", running.state, "--verify").stdout
    )


def test_every_export_has_the_plots_and_the_log_replays_to_the_same_decisions(daemon, tmp_path):
    running = daemon(tables=TABLES)
    fly(running.client(), Scheduler(TABLES), [], 110)
    running.stop()
    for form in ("csv", "jsonl", "mcap"):
        beamsched("export", running.state, "-o", tmp_path / f"log.{form}")
    sent = [
        line for line in json_lines((tmp_path / "log.jsonl").read_text()) if line["topic"] == "detections"
    ]
    with (tmp_path / "log.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert sum(row["topic"] == "detections" for row in rows) == sum(len(one["plots"]) or 1 for one in sent)
    assert {row["identity"] for row in rows} == {"", "'=a", "'=b"}
    purposes = [row["purpose"] for row in rows if row["topic"] == "decision"]
    with (tmp_path / "log.mcap").open("rb") as file:
        stored = [
            json.loads(message.data) for _, _, message in make_reader(file).iter_messages(["detections"])
        ]
    assert [one["plots"] for one in stored] == [one["plots"] for one in sent]
    published = beamsched("replay", running.state).stdout
    assert purposes == [decision["looks"][0]["purpose"] for decision in json_lines(published)]
    assert len(set(purposes)) > 1
    assert beamsched("replay", tmp_path / "log.jsonl", "--tables", running.tables).stdout == published
    second = daemon(tables=TABLES)
    beamsched("replay", running.state, "--publish", second.endpoint("listen"))
    assert beamsched("replay", second.state).stdout == published


def test_jamming_is_a_fault_and_a_bad_plot_is_told_to_its_sender(daemon):
    running = daemon(tables=TABLES)
    client = running.client()
    client.detections(
        [{"range": 5 + at / 5, "azimuth": 30} for at in range(1024)], time=1, beam={"azimuth": 30}
    )
    client.flush()
    assert "jamming" in running.faults()
    refused = beamsched("send", "detections", 'plots=[{"range": 5}]', "--state-dir", running.state, code=1)
    assert "plot 0: azimuth is missing" in refused.stderr


def test_a_look_that_gets_no_answer_is_given_up_and_is_no_miss(daemon):
    running = daemon("--miss-after", 0.02, tables=TABLES)
    client = running.client()
    client.reinit({"a": polar(*FLIGHTS[0].at(0)) | {"velocity": FLIGHTS[0].velocity}})
    client.flush()
    until(lambda: running.counter("unanswered_looks") > 20)
    assert running.targets()["a"]["existence"] > 0.9


def test_rain_shows_in_the_status(daemon):
    send = over_control(running := daemon(tables=TABLES))
    assert running.status()["healthy"]
    send("detections", {"time": 0, "plots": [{"range": 60 + km, "azimuth": 21} for km in range(40)]})
    assert "as by rain or jamming" in running.faults()


@pytest.mark.parametrize(("unit", "is_blamed"), [(1, False), (math.pi / 180, True)])
def test_whole_turns_in_order_of_azimuth_are_said_to_be_in_radians_only_if_they_are(daemon, unit, is_blamed):
    send, rng = over_control(running := daemon(tables=search_tables())), np.random.default_rng(0)
    for turn in range(30):
        places = zip(
            rng.uniform(5, 250, 300).tolist(), np.sort(rng.uniform(0, 360, 300)).tolist(), strict=True
        )
        plots = [{"range": km, "azimuth": degrees * unit} for km, degrees in places]
        send("detections", {"time": 4 * turn, "beam": {"azimuth": 0, "width": 360}, "plots": plots})
    assert ("radians" in running.faults()) == is_blamed


def test_a_step_of_the_radars_clock_is_reported_and_ages_no_track(daemon):
    """The radar keeps real time, so this takes as long as a clock must keep pace."""
    send, began = over_control(running := daemon(tables=TABLES)), time.time()
    send(
        "reinit", {"time": 0, "targets": {"a": polar(*FLIGHTS[0].at(0)) | {"velocity": FLIGHTS[0].velocity}}}
    )
    while (now := time.time() - began) < 7:
        seen = plot(FLIGHTS[0], now)
        send(
            "detections",
            {"time": now + 18 * (now > 6), "beam": {"azimuth": seen["azimuth"]}, "plots": [seen]},
        )
        let_pass(0.1)
    assert "clock has stepped" in running.faults()
    assert [(name, row["confirmed"]) for name, row in running.targets().items()] == [("a", True)]
    assert verify(running.state).decisions
