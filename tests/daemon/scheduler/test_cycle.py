import contextlib

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamsched_daemon import Options, Scheduler
from beamsched_daemon.scheduler.state import Snapshot
from beamsched_protocol import Measurement, Refused, Reinit, Reset, Tick, Track
from tests.support.models import range_tables, solved, with_keys


def refusal(scheduler, event):
    before = scheduler.snapshot()
    with pytest.raises(Refused) as caught:
        scheduler.handle(event)
    assert scheduler.snapshot() == before
    return caught.value.cause


def test_the_first_decision_names_the_smallest_index():
    decision = Scheduler(solved("two-state")).decision
    assert (decision.cycle, decision.target, decision.targets, decision.updates) == (0, "t2", ["t2"], [])
    assert decision.index == pytest.approx(-150)


def test_a_measurement_of_any_target_brings_the_next_decision():
    scheduler = Scheduler(solved("two-state"))
    decision = scheduler.handle(Measurement("t1", 0, cycle=0))
    assert (decision.cycle, [update.target for update in decision.updates]) == (1, ["t1"])
    assert scheduler.handle(Measurement("t1", 0)).cycle == 2


def test_a_late_measurement_is_applied_once_and_shows_in_the_next_decision():
    scheduler = Scheduler(range_tables(3))
    scheduler.handle(Measurement("t0", 0, cycle=0))
    assert scheduler.handle(Measurement("t1", 0, cycle=0)) is None
    assert refusal(scheduler, Measurement("t1", 0, cycle=0)) == "duplicate"
    assert refusal(scheduler, Measurement("t0", 0, cycle=0)) == "duplicate"
    assert refusal(scheduler, Measurement("t2", 0, cycle=2)) == "future_cycle"
    assert [update.target for update in scheduler.handle(Measurement("t2", 0)).updates] == ["t1", "t2"]


def test_an_unknown_target_needs_a_default_model():
    assert refusal(Scheduler(solved("two-state")), Measurement("new", 0)) == "unknown_target"
    assert Scheduler(solved("ranges")).handle(Measurement("new", 0)).target == "new"


def test_a_reinit_shows_in_the_next_decision():
    scheduler = Scheduler(range_tables(3))
    assert scheduler.handle(Reinit({"t2": Reset(range=10, offset=-100)})) is None
    assert scheduler.beliefs()["t2"].tolist() == [1, 0, 0]
    assert scheduler.handle(Measurement("t0", 0)).target == "t2"


def test_a_reinit_applies_wholly_or_not_at_all():
    event = Reinit({"t0": Reset(state=0), "new": Reset(state=1), "t1": Reset(state=9)})
    assert refusal(Scheduler(range_tables(3)), event) == "invalid"


def test_tracks_bring_a_decision_only_at_rest_or_when_the_beam_loses_its_target():
    scheduler = Scheduler(solved("ranges"))
    assert (scheduler.decision.target, scheduler.decision.reason) == (None, "rest")
    assert scheduler.handle(Track("a", "add")).target == "a"
    assert scheduler.handle(Track("b", "add")) is None
    assert scheduler.handle(Track("c", "add")) is None
    assert scheduler.handle(Track("c", "drop")) is None
    assert scheduler.handle(Track("a", "drop")).target == "b"
    assert scheduler.handle(Track("b", "drop")).targets == []
    assert refusal(scheduler, Track("b", "drop")) == "unknown_target"


def test_an_answer_on_its_way_does_not_bring_a_dropped_target_back():
    scheduler = Scheduler(range_tables(2))
    scheduler.handle(Track(name := scheduler.decision.target, "drop"))
    assert refusal(scheduler, Measurement(name, 0, cycle=0)) == "unknown_target"
    assert scheduler.handle(Measurement(name, 0, cycle=1)).updates[0].target == name


def test_ties_go_to_the_longest_wait_and_then_by_id():
    tables = with_keys(
        solved("ranges", "map"), targets=[{"id": name, "model": "m", "belief": [1, 0, 0]} for name in "cab"]
    )
    scheduler, order = Scheduler(tables), ""
    for _ in range(6):
        order += scheduler.decision.target
        scheduler.handle(Measurement(order[-1], 0))
    assert order == "abcabc"


def test_the_beam_rests_while_no_index_is_below_the_retire_cost():
    scheduler = Scheduler(with_keys(solved("two-state"), retire_cost=-150.001))
    assert scheduler.decision.target is None
    assert scheduler.handle(Reinit({"t3": Reset(state=1)})).target == "t3"


def test_a_track_is_dropped_after_misses_in_a_row():
    scheduler, miss = Scheduler(range_tables(2), Options(drop_after_misses=2)), Measurement("t0", missed=True)
    for event in (miss, Measurement("t0", 1), miss):
        scheduler.handle(event)
    assert "t0" in scheduler.beliefs()
    assert scheduler.handle(miss).target == "t1"
    assert "t0" not in scheduler.beliefs()


def test_a_cycle_evaluates_only_the_measured_target(monkeypatch):
    tables, calls = range_tables(2000), []
    scheduler, table = Scheduler(tables), tables.indices["m"]
    monkeypatch.setattr(table, "value", lambda belief, real=table.value: calls.append(1) or real(belief))
    for cycle in range(50):
        scheduler.handle(Measurement(scheduler.decision.target, cycle % 3))
    assert len(calls) == 50


def test_several_beams_wait_for_every_answer():
    scheduler = Scheduler(range_tables(5), Options(beams=3))
    first, second, third = scheduler.decision.targets
    assert scheduler.handle(Measurement(third, 0, cycle=0)) is None
    assert scheduler.handle(Measurement(first, 0, cycle=0)) is None
    assert len(scheduler.handle(Measurement(second, 0, cycle=0)).updates) == 3


def test_on_a_clock_only_a_tick_ends_the_cycle():
    scheduler = Scheduler(range_tables(3), Options(period=0.1))
    assert scheduler.handle(Measurement("t0", 0)) is None
    assert scheduler.handle(Measurement("t1", 0)) is None
    assert [update.target for update in scheduler.handle(Tick()).updates] == ["t0", "t1"]


NAMES = st.sampled_from([f"t{at}" for at in range(7)])
EVENTS = st.lists(
    st.builds(
        Measurement,
        NAMES,
        st.integers(0, 2),
        cycle=st.none() | st.integers(0, 9),
        time=st.none() | st.floats(0, 400),
    )
    | st.builds(Measurement, NAMES, missed=st.just(True))
    | st.builds(Track, NAMES, st.sampled_from(["add", "drop"]), max_revisit=st.none() | st.integers(1, 5))
    | st.builds(
        Reinit, st.dictionaries(NAMES, st.builds(Reset, state=st.integers(0, 3), offset=st.floats(-1, 1)))
    )
    | st.just(Tick()),
    min_size=10,
    max_size=40,
)


@given(EVENTS, st.integers(1, 3), st.booleans())
def test_each_decision_is_the_head_of_a_full_sort(events, beams, predict):
    scheduler = Scheduler(range_tables(5), Options(beams=beams, predict=predict))
    for event in events:
        with contextlib.suppress(Refused):
            if (decision := scheduler.handle(event)) and decision.reason == "index":
                indices = {estimate.target: estimate.index for estimate in scheduler.estimates()}
                assert len(set(decision.targets)) == len(decision.targets)
                assert [indices[name] for name in decision.targets] == pytest.approx(
                    sorted(indices.values())[:beams]
                )


@given(EVENTS, st.integers(1, 3), st.sampled_from(["gittins", "whittle"]), st.sampled_from([None, 0.7]))
def test_a_scheduler_restored_after_every_event_decides_alike(events, beams, kind, period):
    tables, options = (
        range_tables(5, kind, step_seconds=2),
        Options(beams=beams, period=period, drop_after_misses=2),
    )
    steady = Scheduler(tables, options)
    for event in events:
        stored = msgspec.msgpack.decode(msgspec.msgpack.encode(steady.snapshot()), type=Snapshot)
        restored = Scheduler(tables, options, stored)
        with contextlib.suppress(Refused):
            assert steady.handle(event) == restored.handle(event)
        assert steady.snapshot() == restored.snapshot()
