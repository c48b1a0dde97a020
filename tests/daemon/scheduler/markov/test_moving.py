import numpy as np
import pytest

from beamsched_daemon import Options, Scheduler
from beamsched_protocol import Measurement, Reinit, Reset, Tick, Track
from tests.support.models import RANGE_MODEL, range_tables

MOVES = np.array(RANGE_MODEL["transition"])


def assert_idle_steps(scheduler, events, steps):
    before = scheduler.beliefs()["t1"]
    for event in events:
        scheduler.handle(event)
    assert scheduler.beliefs()["t1"] == pytest.approx(before @ np.linalg.matrix_power(MOVES, steps))


@pytest.mark.parametrize(
    ("kind", "predict", "steps"), [("gittins", False, 0), ("gittins", True, 7), ("whittle", False, 7)]
)
def test_idle_beliefs_move_once_a_cycle_only_if_asked(kind, predict, steps):
    scheduler = Scheduler(range_tables(2, kind), Options(predict=predict))
    assert_idle_steps(scheduler, [Measurement("t0", 1)] * 7, steps)


def test_a_timed_log_steps_by_its_times_however_many_reports_come():
    scheduler = Scheduler(range_tables(2, step_seconds=10), Options(predict=True))
    scheduler.handle(Measurement("t0", 1, time=1000))
    assert_idle_steps(scheduler, [Measurement("t0", 1, time=1000 + at / 2) for at in range(1, 70)], 3)


@pytest.mark.parametrize("bad", [0, 1.7e12, 1.7e9 + 900])
def test_one_bad_time_ages_no_belief(bad):
    scheduler = Scheduler(range_tables(2, step_seconds=10), Options(predict=True))
    scheduler.handle(Measurement("t0", 1, time=1.7e9))
    assert_idle_steps(
        scheduler, [Measurement("t0", 1, time=time) for time in (bad, 1.7e9 + 10, 1.7e9 + 20)], 2
    )
    assert scheduler.view.counters["bad_times"] == 1
    assert_idle_steps(
        scheduler, [Measurement("t0", 1, time=1.7e9 + 330), Measurement("t0", 1, time=1.7e9 + 331)], 31
    )


def test_a_clock_that_was_set_is_followed_with_no_jump():
    scheduler = Scheduler(range_tables(2, step_seconds=10), Options(predict=True))
    scheduler.handle(Measurement("t0", 1, time=1.7e9))
    assert_idle_steps(scheduler, [Measurement("t0", 1, time=time) for time in (0, 10, 20, 30)], 3)


def test_a_clock_steps_by_step_seconds():
    scheduler = Scheduler(range_tables(2, step_seconds=1), Options(predict=True, period=0.1))
    assert_idle_steps(scheduler, [Measurement("t0", 1), Tick()] * 25 + [Tick(5)], 3)


@pytest.mark.parametrize("beams", [1, 4])
def test_among_many_targets_the_shortlist_stays_within_five_percent_of_the_best_index(beams):
    scheduler, rng = Scheduler(range_tables(400, "whittle"), Options(beams=beams)), np.random.default_rng(0)
    shares = []
    for cycle in range(250):
        indices = {estimate.target: estimate.index for estimate in scheduler.estimates()}
        chosen = scheduler.decision.targets
        shares.append(sum(map(indices.get, chosen)) / sum(sorted(indices.values())[:beams]))
        if spare := next((name for name in indices if name not in chosen and cycle % 5 == 0), None):
            scheduler.handle(Track(spare, "drop"))
        for name in chosen:
            scheduler.handle(Measurement(name, int(rng.integers(3))))
    assert min(shares) > 0.95
    assert np.mean(shares) > 0.998


@pytest.mark.parametrize(("count", "beams"), [(10, 1), (200, 1), (200, 3), (700, 1), (700, 3)])
def test_work_ahead_of_time_and_restarts_change_no_decision(count, beams):
    tables, rng = range_tables(count, "whittle"), np.random.default_rng(0)
    plain, eager, restarted = (Scheduler(tables, Options(beams=beams)) for _ in range(3))
    for cycle in range(300):
        events = [Measurement(name, int(rng.integers(3))) for name in plain.decision.targets]
        if cycle % 40 == 5:
            beliefs = enumerate(rng.dirichlet(np.ones(3), count // 2).tolist())
            events.insert(0, Reinit({f"t{at}": Reset(belief=belief) for at, belief in beliefs}))
        for event in events:
            for scheduler in (plain, eager, restarted):
                scheduler.handle(event)
            eager.prepare()
            while eager.catch_up():
                pass
        if cycle % 17 == 0:
            restarted = Scheduler(tables, restarted.options, restarted.snapshot())
        assert plain.decision == eager.decision == restarted.decision


def test_up_to_256_targets_the_choice_is_exactly_the_best():
    scheduler, rng = Scheduler(range_tables(256, "whittle")), np.random.default_rng(0)
    for _ in range(60):
        assert scheduler.decision.index == pytest.approx(min(one.index for one in scheduler.estimates()))
        scheduler.handle(Measurement(scheduler.decision.target, int(rng.integers(3))))
