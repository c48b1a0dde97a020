import itertools

import pytest

from beamsched_protocol import Refused, Tick
from tests.support.kinematic import Straight, cued, pencil_tables, ring
from tests.support.search import Loop, answers, off


@pytest.mark.parametrize(("sensor", "is_known"), [({"delay": 2.0}, True), ({}, False)])
def test_named_looks_in_flight_are_not_repeated(sensor, is_known):
    flights = {one.name: one for one in ring(12)}
    scheduler, asked = cued(*flights.values(), tables=pencil_tables(sensor=sensor), period=0.5), []
    for cycle in range(1, 150):
        asked.append(scheduler.handle(Tick(time=cycle / 2)))
        if len(asked) > 3:
            late = asked[-4]
            scheduler.handle(flights[late.target].plot(late.looks[0].time, cycle=late.cycle))
    repeats = sum(one.target == other.target for one, other in itertools.pairwise(asked))
    assert repeats == 0 if is_known else repeats > 75


def test_a_named_answer_that_was_overtaken_is_taken_once():
    flight = Straight()
    scheduler = cued(flight, tables=pencil_tables(sensor={"delay": 2.0}))
    first, second = scheduler.decision, scheduler.handle(Tick(time=0.5))
    scheduler.handle(flight.plot(1.0, cycle=second.cycle))
    before = scheduler.estimates()[0].error
    assert scheduler.handle(flight.plot(0.5, cycle=first.cycle)) is None
    assert scheduler.estimates()[0].error < before
    with pytest.raises(Refused, match="already answered"):
        scheduler.handle(flight.plot(0.5, cycle=first.cycle))


def test_search_counts_on_an_answer_until_the_delay_has_passed():
    loop = Loop()
    aims = [loop.send("tick", time=step / 10).looks[0].azimuth for step in range(1, 9)]
    assert all(
        off(one, other) > 1.5
        for at in range(6)
        for one, other in itertools.combinations(aims[at : at + 3], 2)
    )
    assert loop.scheduler.view.search()["in_flight"] in (3, 4)


def test_answers_in_any_order_give_much_the_same_track_and_each_counts_once():
    flight, errors = Straight(), []
    for order in (1, -1):
        loop, waiting = Loop({"sector": [30, 45]}), []
        for step in range(1, 100):
            waiting += answers(loop.scheduler.decision, [flight])
            loop.send("tick", time=step / 10)
            if len(waiting) == 3:
                assert [loop.send("detections", **fields) for fields in waiting[::order]] == [None] * 3
                last, waiting = waiting[0], []
        assert len(loop.shown()) == 1
        errors.append(loop.error(flight))
    assert max(errors) < 20
    with pytest.raises(Refused, match="no look that awaits an answer") as refusal:
        loop.send("detections", **last)
    assert refusal.value.cause == "duplicate"


def test_a_cycle_ends_when_every_beam_has_answered_and_an_unasked_look_answers_nothing():
    loop = Loop(beams=2)
    first, second = answers(decision := loop.scheduler.decision, [])
    assert loop.send("detections", time=0.05, beam={"azimuth": 10, "width": 11.25}, plots=[]) is None
    assert loop.send("detections", **second) is None
    assert loop.scheduler.view.is_partly_answered(None)
    assert loop.send("detections", plots=[], time=first["time"]).cycle == decision.cycle + 1
    with pytest.raises(Refused, match="has not begun"):
        loop.send("detections", plots=[], cycle=99)


def test_a_priced_search_rests_once_the_sky_is_swept_and_wakes_by_itself():
    loop, looks = Loop({"sector": [0, 10]}, look_price=5), []
    for step in range(1, 600):
        looks.append(len(loop.scheduler.decision.looks))
        for fields in answers(loop.scheduler.decision, []):
            loop.send("detections", **fields)
        if not looks[-1]:
            loop.send("tick", time=step / 10)
    assert looks[0] == 1
    assert 0 < sum(looks[100:]) < 250
