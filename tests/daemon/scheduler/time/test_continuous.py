import pytest

from beamsched_daemon import Scheduler
from beamsched_protocol import Measurement, Reinit, Reset, Tick, Track
from tests.support.kinematic import Straight, cued, pencil_tables, polar

EPOCH = 1.8e9


def untimed(flight, time):
    return Measurement("a", **polar(*flight.at(time)))


def next_look(scheduler):
    return scheduler.decision.looks[0].time


def test_a_message_with_no_time_is_given_its_time_of_arrival():
    flight, scheduler = Straight(), Scheduler(pencil_tables())
    scheduler.handle(Reinit({"a": flight.cue()}), EPOCH)
    for time in (1.5, 7, 9):
        scheduler.handle(untimed(flight, time), EPOCH + time)
    scheduler.handle(Reinit({"a": Reset(**polar(*flight.at(4)), time=EPOCH + 4)}), EPOCH + 10)
    scheduler.handle(untimed(flight, 12), EPOCH + 12)
    assert next_look(scheduler) == EPOCH + 12.5
    (estimate,) = scheduler.estimates()
    assert estimate.east * 1e3 == pytest.approx(flight.at(12)[0], abs=1)


def test_the_daemons_own_tick_keeps_to_the_senders_clock():
    scheduler = Scheduler(pencil_tables())
    scheduler.handle(Tick(), EPOCH - 5)
    scheduler.handle(Reinit({"a": Straight().cue()}, 100.0), EPOCH)
    scheduler.handle(Tick(), EPOCH + 3)
    assert next_look(scheduler) == pytest.approx(103.5)
    assert scheduler.view.counters["bad_times"] == 0


def test_a_log_with_no_times_takes_a_step_for_each_look():
    flight = Straight()
    scheduler = cued(flight)
    for step in range(1, 5):
        scheduler.handle(untimed(flight, step / 2))
    assert next_look(scheduler) == 2.5
    assert flight.error(scheduler) < 1


def test_a_drop_brings_its_time():
    scheduler = cued(Straight(), Straight(name="b"))
    scheduler.handle(Track(scheduler.decision.target, "drop", time=9.0))
    assert next_look(scheduler) == 9.5


@pytest.mark.parametrize("wrong", [3600.0, 1e15, -1e5])
def test_one_wrong_time_is_counted_and_does_no_lasting_harm(wrong):
    flight, other = Straight(), Straight(-20e3, name="b")
    scheduler = cued(flight, other)
    scheduler.handle(flight.plot(1.0))
    scheduler.handle(Measurement("a", **polar(*flight.at(1.0)), time=wrong))
    scheduler.handle(flight.plot(2.0))
    assert next_look(scheduler) == 2.5
    assert max(flight.error(scheduler), other.error(scheduler)) < 1
    assert max(one.error for one in scheduler.estimates()) < 0.1
    assert scheduler.view.counters["bad_times"] == 1


def test_two_wrong_times_mean_that_the_senders_clock_was_set():
    flight = Straight()
    scheduler = cued(flight)
    for time in (0.5, 1.0, 1.5, 2.0):
        scheduler.handle(Measurement("a", missed=True, time=time - 86400))
    assert next_look(scheduler) == 2.5 - 86400
    assert scheduler.estimates()[0].east * 1e3 == pytest.approx(flight.at(2)[0], abs=101)


def test_an_old_answer_does_not_take_back_a_true_jump():
    flight = Straight()
    scheduler = cued(flight)
    scheduler.handle(Tick(time=500.0))
    scheduler.handle(flight.plot(0.5, cycle=1))
    scheduler.handle(Tick(time=501.0))
    assert next_look(scheduler) == 501.5
    assert scheduler.view.counters["bad_times"] == 0
