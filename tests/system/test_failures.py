"""A defect of our own costs one message or one track, and never the radar."""

import contextlib
import math

import pytest

from beamsched_daemon.journal.recovery import recover
from beamsched_offline.replay.journals import verify
from beamsched_protocol import BeamschedError, Tick
from beamsched_protocol.messages.wire import pack, unpack
from tests.support.defects import DefectiveDaemon
from tests.support.kinematic import Straight, pencil_tables, polar
from tests.support.processes import until
from tests.support.search import off, search_tables

FLIGHTS = [Straight(), Straight(90e3, 70e3, (-150, 100), "b"), Straight(20e3, 60e3, (0, 90), "c")]
SEARCH, NAMED = search_tables({"sector": [15, 60]}), pencil_tables()


class Radar:
    def __init__(self, running):
        self.running, self.last = running, None
        cues = {one.name: polar(*one.at(0)) | {"velocity": one.velocity} for one in FLIGHTS}
        self.send("reinit", {"time": 0, "targets": cues})
        self.send("tick", {"time": 0})

    def send(self, topic, fields):
        self.last = fields
        self.decision = self.running.ask("send", topic=topic, payload=pack(fields))["decision"]

    def answer(self):
        (look,) = self.decision["looks"]
        plots = {one.name: polar(*one.at(look["time"])) for one in FLIGHTS}
        common = {"time": look["time"], "cycle": self.decision["cycle"]}
        if "purpose" not in look:
            return self.send("measurement", common | plots[look["target"]] | {"target": look["target"]})
        seen = [plot for plot in plots.values() if off(plot["azimuth"], look["azimuth"]) < 1]
        return self.send("detections", common | {"plots": seen})

    def run(self, looks):
        for _ in range(looks):
            self.answer()

    def pick_up(self):
        self.send("reinit", {"targets": {}})


@pytest.fixture
def defective(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda *what: stack.enter_context(contextlib.closing(DefectiveDaemon(tmp_path, *what))).start()


def await_snapshot(running):
    """A failure begins a new segment, which holds the daemon's own state."""
    until(lambda: len(list(running.state.glob("journal/*.journal"))) == 2)


def recovered(running):
    return recover(running.state / "journal", repair=False).scheduler


@pytest.mark.parametrize(
    ("tables", "where"),
    [
        (SEARCH, "sensors.clutter:Clutter.learn"),
        (SEARCH, "scheduler.search.planner:SearchPlanner.plan"),
        (SEARCH, "tracker.update:associate"),
        (NAMED, "scheduler.targets.roster:Roster.place_all"),
        (NAMED, "scheduler.cycle:Cycle.open"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_event_that_raises_is_refused_whole_and_the_radar_goes_on(defective, tables, where):
    radar = Radar(running := defective(tables, where))
    radar.run(20)
    twin, cycle = recovered(running), radar.decision["cycle"]
    running.strike()
    with pytest.raises(BeamschedError, match="failed on it, with a ZeroDivisionError"):
        radar.answer()
    (line,) = [line for line in running.logs() if line["event"] == "internal failure"]
    assert (unpack(bytes.fromhex(line["message_hex"])), line["cycle"]) == ({"v": 1} | radar.last, cycle)
    assert "planted" in line["trace"]
    assert "a message was refused" in running.faults()
    await_snapshot(running)
    twin.handle(Tick(time=radar.last["time"]))
    ours, theirs = recovered(running).snapshot(), twin.snapshot()
    assert (ours.targets, ours.search, ours.decision) == (theirs.targets, theirs.search, theirs.decision)
    radar.pick_up()
    assert radar.decision["cycle"] == cycle + 1
    radar.run(20)
    assert sorted(running.restart().targets()) == ["a", "b", "c"]
    assert running.status()["healthy"]
    assert verify(running.state).decisions > 40


@pytest.mark.parametrize(
    ("tables", "where", "kind"),
    [
        (SEARCH, "filters.gaussian:Gaussian.condition", "raise"),
        (SEARCH, "filters.motion:Moments.gaussian", "nan"),
        (SEARCH, "filters.posterior:Posterior.check", "raise"),
        (SEARCH, "filters.motion:Motion._read", "nan"),
        (NAMED, "sensors.plot:Plot.place", "nan"),
        (NAMED, "filters.imm:Filter.forecast", "raise"),
        (NAMED, "scheduler.kinematic.prices:NamedPrices._terms", "nan"),
        (NAMED, "scheduler.kinematic.aiming:turned", "nan"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_defect_in_one_tracks_arithmetic_ends_that_track_alone(defective, tables, where, kind):
    radar = Radar(running := defective(tables, where, kind))
    radar.run(12)
    running.strike()
    for _ in range(60):
        radar.answer()
        if running.has_struck:
            break
    radar.run(10)
    (line,) = [line for line in running.logs() if line["event"] == "internal failure"]
    assert "a track was ended" in running.faults()
    rows = running.targets()
    assert {"a", "b", "c"} - rows.keys() == {line["target"]}
    assert all(math.isfinite(row["east"] + row["error"] + row["index"]) for row in rows.values())
    await_snapshot(running)
    assert rows.keys() == recovered(running).view.ids


def test_a_map_that_gives_no_number_costs_one_message(defective):
    radar = Radar(running := defective(SEARCH, "tracker.undetected:Undetected.density", "nan"))
    running.strike()
    with pytest.raises(BeamschedError, match="FloatingPointError"):
        radar.run(60)
    radar.pick_up()
    radar.run(10)
    assert sorted(running.targets()) == ["a", "b", "c"]


def test_a_target_whose_every_answer_fails_is_dropped(defective):
    radar = Radar(running := defective(NAMED, "scheduler.rules.measurement:Answer"))
    radar.run(9)
    culprit = radar.decision["target"]
    for _ in range(2):
        running.strike()
        with pytest.raises(BeamschedError, match="failed on it"):
            radar.answer()
        radar.pick_up()
    radar.run(5)
    assert set(running.targets()) == {"a", "b", "c"} - {culprit}
    assert verify(running.state).decisions > 15


def test_a_record_that_raises_in_recovery_is_left_out(defective):
    radar = Radar(running := defective(NAMED, "scheduler.rules.measurement:Answer"))
    radar.run(20)
    running.strike()
    assert sorted(running.restart().targets()) == ["a", "b", "c"]
    assert running.status()["cycle"] == radar.decision["cycle"]
    assert "was left out: ZeroDivisionError" in running.faults()
    radar.run(5)


@pytest.mark.parametrize("where", ["service.reports.status:Reporter.refresh", "scheduler.view:View.rows"])
def test_a_report_that_raises_stops_nothing(defective, where):
    radar = Radar(running := defective(SEARCH, where))
    running.subscriber(b"picture")
    running.strike()
    until(lambda: "a report or a check was left out" in running.faults())
    radar.run(5)
    assert len(running.targets()) == 3


def test_a_reload_that_raises_keeps_the_old_tables_and_can_be_tried_again(defective):
    radar = Radar(running := defective(NAMED, "service.reloading:read_tables"))
    running.strike()
    running.ask("reload")
    until(lambda: "a reload was given up" in running.faults())
    running.ask("reload")
    until(lambda: running.counter("reloads") == 1)
    radar.run(3)
