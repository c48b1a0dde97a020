import numpy as np
import pytest

from beamsched_daemon import Scheduler
from beamsched_protocol import Measurement, Reinit, Reset, Tick, Track
from tests.support.kinematic import Straight, cued, pencil_tables, polar, ring


def events(scheduler, flights, count, rng):
    """Mostly answers, and now and then anything else."""
    time = 0.0
    for _ in range(count):
        time += rng.choice([0.5, 0.5, 0.5, 0.53, 0.01, 4.0])
        chance, other = rng.random(), flights[rng.choice(list(flights))]
        if chance < 0.03:
            yield Reinit({other.name: Reset(offset=rng.normal() * 3)})
        elif chance < 0.06:
            yield Reinit({other.name: Reset(**polar(*other.at(time - 3)), time=time - 3)}, time)
        elif chance < 0.08 and other.name in scheduler.view.ids:
            yield Track(other.name, "drop", time=time)
        elif chance < 0.12 or not scheduler.decision.targets:
            yield Tick(time=time)
        else:
            name = rng.choice(scheduler.decision.targets).item()
            missed = Measurement(name, missed=True, time=time)
            yield missed if chance < 0.22 else flights[name].plot(time, *rng.normal(size=2) * 30)


@pytest.mark.parametrize(("count", "beams"), [(2, 1), (12, 1), (60, 1), (12, 3)])
def test_reports_and_restarts_change_no_decision(count, beams):
    flights, rng = {flight.name: flight for flight in ring(count)}, np.random.default_rng(count)
    quick, plain = cued(*flights.values(), beams=beams), cued(*flights.values(), beams=beams)
    for number, event in enumerate(events(quick, flights, 900, rng)):
        decision = quick.handle(event)
        assert decision == plain.handle(event)
        if number % 50 == 0:
            plain = Scheduler(plain.tables, plain.options, plain.snapshot())
        if decision:
            lowest = sorted(one.index for one in plain.estimates() if one.east is not None)
            assert decision.index == (lowest[0] if lowest else None)


def test_the_index_is_its_formula_on_the_filters_own_prediction():
    flight, age = Straight(0, 50e3, (0, 0)), 16.0
    scheduler, looked = cued(flight), cued(flight)
    index = scheduler.handle(Tick(time=age - 0.5)).index
    (ahead,), (after,) = (
        scheduler.handle(Tick(time=age)) and scheduler.estimates(),
        looked.handle(flight.plot(age)).updates,
    )
    # At rest, the filter spreads equally in both directions from the cue's errors.
    plot = np.array([50e3 * np.radians(0.06), 30]) ** 2
    variances = plot + ((ahead.error * 1e3) ** 2 - plot.sum()) / 2
    removed = ahead.error - np.sqrt(np.sum(1 / (1 / variances + 1 / plot))) / 1e3
    outside = (variances[0] / (variances[0] + (50e3 * np.radians(1)) ** 2 / 2)) ** 2
    lost_cost = scheduler.tables.scenario.models["aircraft"].lost_cost
    assert index == pytest.approx(-age / 0.5 * (2.4 * removed + lost_cost * outside), rel=1e-3)
    assert after.index > index / 100


def test_an_offset_replaces_the_last_and_moves_the_index_by_itself():
    scheduler = cued(*ring(2))
    before = scheduler.estimates(["t1"])[0].index
    for offset in (5.0, -40.0):
        scheduler.handle(Reinit({"t1": Reset(offset=offset)}))
        assert scheduler.estimates(["t1"])[0].index == pytest.approx(before + offset)
    assert scheduler.handle(Tick(time=0.5)).target == "t1"


def looks_in(scheduler, flights, cycles):
    for cycle in range(1, cycles + 1):
        yield (decision := scheduler.decision)
        for name in decision.targets:
            scheduler.handle(flights[int(name[1:])].plot(cycle * 0.5))
        if not decision.targets:
            scheduler.handle(Tick(time=cycle * 0.5))


def test_a_higher_price_frees_more_cycles():
    flights, used = ring(5), []
    for price in (0, 0.3, 3):
        decisions = list(looks_in(cued(*flights, tables=pencil_tables(look_price=price)), flights, 400))
        assert all(d.index < -price if d.looks else d.reason == "rest" for d in decisions)
        used.append(sum(len(d.looks) for d in decisions))
    assert 400 == used[0] > used[1] > used[2] > 20


def test_a_revisit_bound_holds_against_an_offset_and_a_price():
    flights = ring(4)
    scheduler = cued(*flights, tables=pencil_tables({"max_revisit": 9}, look_price=1e6), beams=2)
    decisions = list(looks_in(scheduler, flights, 100))
    assert all([look.target for look in d.looks] == d.targets for d in decisions)
    for flight in flights:
        assert np.diff([0, *(d.cycle for d in decisions if flight.name in d.targets)]).max() == 9


def test_a_sweep_does_what_its_plots_do_one_at_a_time():
    """Some plots are new, some late, some wild, and some start a track."""
    flights = ring(300)
    together, singly = cued(*flights[:280]), cued(*flights[:280])
    for time in (4.0, 8.0, 12.0, 16.0):
        resets = {
            one.name: Reset(
                **polar(*np.add(one.at(time - at % 3), 3e4 * (at % 50 == 49))), time=time - at % 3
            )
            for at, one in enumerate(flights)
        }
        for scheduler in (together, singly):
            for one in flights[:20]:
                scheduler.handle(one.plot(time - 0.5, 20))
        together.handle(Reinit(resets, time))
        for name, reset in resets.items():
            singly.handle(Reinit({name: reset}, time))
    assert together.view.counters == singly.view.counters
    assert together.view.counters["track_restarts"] == 5
    for one, other in zip(together.estimates(), singly.estimates(), strict=True):
        assert [one.east, one.index, *one.belief] == pytest.approx(
            [other.east, other.index, *other.belief], abs=1e-6
        )


def test_the_terms_that_explain_an_index_add_up_to_it():
    scheduler = cued(*ring(3))
    for time in (0.0, 3.0, 20.0):
        scheduler.handle(Tick(time=time))
        terms = scheduler.view.terms("t2")
        gain = terms["threat"] * (terms["error"] - terms["error_after"])
        price = terms["cycles"] * (gain + terms["lost_cost"] * terms["chance_outside"])
        assert terms["index"] == pytest.approx(-price, rel=0.1)
