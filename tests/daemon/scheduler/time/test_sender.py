"""The one machine that follows senders' clocks, under both kinds of target."""

import math

import numpy as np
import pytest

from beamsched_daemon import Options, Scheduler
from beamsched_daemon.scheduler.time.base import Answer
from beamsched_daemon.scheduler.time.continuous import ContinuousTime
from beamsched_daemon.scheduler.time.steps import MessageTimes
from beamsched_protocol import Measurement, Reinit, Reset, Tick
from tests.support.kinematic import cued, polar, ring

TRANSITIONS = {
    "the first time sets the clock": ([0], 0, "steady"),
    "a step is followed": ([0, 1, 2], 2, "steady"),
    "a jump is on trial": ([0, 90], 90, "jumped"),
    "the next time confirms a jump": ([0, 90, 91], 91, "steady"),
    "the next time takes a jump back": ([0, 90, 1], 1, "steady"),
    "the next answer takes a short leap back": ([0, 15, 2], 2, "steady"),
    "a wild time counts as the present": ([0, -500], 0, "in doubt"),
    "one wild time is forgotten": ([0, -500, 1], 1, "steady"),
    "two wild times set the clock": ([0, -500, -499, -498], 2, "steady"),
    "an answer that goes backward counts as the next step": ([0, -9], 1, "behind"),
    "one such answer is forgotten": ([0, -9, 2], 2, "steady"),
    "two such answers set the clock back": ([0, -9, -8, -7], 3, "set back"),
    "the old clock may return": ([0, -9, -8, 3, 4], 4, "steady"),
    "the new clock may catch up": ([0, *range(-9, 3)], 12, "steady"),
}


@pytest.mark.parametrize("kind", [MessageTimes, ContinuousTime])
@pytest.mark.parametrize(("times", "elapsed", "state"), TRANSITIONS.values(), ids=TRANSITIONS)
def test_each_transition(kind, times, elapsed, state):
    base = kind({"bad_times": 0, "clock_steps": 0}, 1.0)
    first, *_ = [base.of_look(float(time), 0.0, Answer(cycle, True)) for cycle, time in enumerate(times)]
    assert (base.now - first, base.clock.state.value) == (elapsed, state)


@pytest.mark.parametrize("back", [5, 30, 59])
@pytest.mark.parametrize("way", ["with cycles", "with no cycle", "on a period"])
def test_a_step_back_of_all_clocks_costs_next_to_no_hit(back, way):
    flights, rng = {flight.name: flight for flight in ring(20)}, np.random.default_rng(0)
    scheduler, misses = cued(*flights.values(), period=0.5 if way == "on a period" else None), 0
    scheduler.handle(Tick(time=0.0), 1e9)
    for cycle in range(1, 400):
        true = cycle / 2
        shown = true - back * (true > 81)
        (look,) = scheduler.decision.looks
        seen = polar(*np.add(flights[look.target].at(true), rng.normal(size=2) * 20))
        is_hit = abs(math.remainder(seen["azimuth"] - look.azimuth, 360)) < 1
        misses += not is_hit
        number = None if way == "with no cycle" else scheduler.decision.cycle
        events = [Measurement(look.target, **seen if is_hit else {"missed": True}, cycle=number, time=shown)]
        if cycle % 8 == 0:
            events.append(Reinit({f.name: Reset(**polar(*f.at(true))) for f in flights.values()}, shown))
        for event in events + [Tick()] * (way == "on a period"):
            scheduler.handle(event, 1e9 + shown)
        assert way == "with no cycle" or all(abs(one.velocity[0] - 200) < 40 for one in scheduler.estimates())
    assert misses <= (way == "with no cycle")
    assert scheduler.decision.looks[0].time == pytest.approx(shown + 0.5)
    assert scheduler.view.counters["clock_steps"] == 1
    assert max(abs(one.velocity[0] - 200) for one in scheduler.estimates()) < 10


def test_a_recording_that_is_sent_twice_is_followed_twice():
    flights = ring(5)
    plots = [flight.plot(scan + at / 2) for scan in range(0, 40, 4) for at, flight in enumerate(flights)]
    scheduler = Scheduler(cued().tables)
    aims = [scheduler.handle(plot).looks[0].time for plot in plots * 2]
    assert aims[len(plots) + 1 :] == pytest.approx(aims[1 : len(plots)])
    for one, flight in zip(scheduler.estimates(), flights, strict=True):
        assert one.velocity == pytest.approx(flight.velocity, abs=5)


def test_a_recording_whose_targets_are_out_of_step_is_no_step_of_the_clock():
    flights, rng = ring(12), np.random.default_rng(0)
    scheduler = Scheduler(cued().tables, Options())
    for scan in range(10, 1000, 10):
        for flight in flights:
            scheduler.handle(flight.plot(scan - 9 * rng.random()))
    assert scheduler.view.counters["outlier_plots"] == 0
    assert max(flight.error(scheduler) for flight in flights) < 1
