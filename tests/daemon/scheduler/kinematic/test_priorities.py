"""Targets that have left, what an operator says of the others, and tracks under other modes."""

from collections import Counter

import numpy as np
import pytest

from beamsched_daemon import Options, Scheduler
from beamsched_offline import solve
from beamsched_protocol import Measurement, Refused, Reinit, Reset, Track
from beamsched_protocol.scenario import parse_scenario
from tests.support.kinematic import Straight, cued, pencil_fields, pencil_tables, ring
from tests.support.site import Site, in_process


def rows(scheduler):
    return {row.target: row for row in scheduler.view.rows(scheduler.view.ids, 0)}


def test_aircraft_that_have_left_get_under_a_tenth_of_the_looks_and_show_as_lost():
    scheduler = Scheduler(pencil_tables())
    site = Site(in_process(scheduler), count=30, sweep=None, stay=600).run(2400)
    assert np.mean(site.wasted[2400:]) < 0.1
    lost = {name for name, row in rows(scheduler).items() if row.lost}
    assert len(lost) > 110
    assert len(lost & site.flights.keys()) <= 1


def test_a_lost_track_is_dropped_only_if_asked_and_comes_back_with_a_plot():
    scheduler = Scheduler(pencil_tables(), Options(drop_lost_after=60))
    Site(in_process(scheduler), count=10, sweep=None, stay=200).run(500)
    assert len(scheduler.view.ids) <= 16
    scheduler = cued(flight := Straight())
    for cycle in range(1, 12):
        scheduler.handle(Measurement("a", missed=True, time=cycle / 2))
    assert (rows(scheduler)["a"].lost, scheduler.decision.target) == (True, "a")
    scheduler.handle(flight.plot(6))
    assert (rows(scheduler)["a"].lost, rows(scheduler)["a"].existence) == (False, 1)


def looks_at(scheduler, flights, cycles):
    names, found = {one.name: one for one in flights}, []
    for _ in range(cycles):
        (look,) = scheduler.decision.looks
        found.append((look.target, look.time))
        scheduler.handle(names[look.target].plot(look.time))
    return found


def test_a_weight_buys_the_same_factor_in_looks_among_few_tracks_and_many():
    factors = []
    for count in (10, 40):
        flights, counts = ring(count), []
        for weight in (1, 16):
            scheduler = cued(*flights)
            scheduler.handle(Reinit({"t5": Reset(weight=weight)}))
            counts.append(Counter(name for name, _ in looks_at(scheduler, flights, 15 * count))["t5"])
        factors.append(counts[1] / counts[0])
    assert 2 < min(factors) <= max(factors) < 4


def test_a_revisit_time_is_kept_and_all_three_priorities_outlast_a_drop_and_a_restart():
    scheduler = cued(*(flights := ring(30)))
    scheduler.handle(Reinit({"t29": Reset(offset=5, weight=0.5, revisit=3)}))
    scheduler.handle(Track("t29", "drop"))
    scheduler = Scheduler(scheduler.tables, scheduler.options, scheduler.snapshot())
    scheduler.handle(Reinit({"t29": flights[29].cue()}, 0.0))
    row = rows(scheduler)["t29"]
    assert (row.offset, row.weight, row.revisit) == (5, 0.5, 3)
    assert np.diff([time for name, time in looks_at(scheduler, flights, 60) if name == "t29"]).max() <= 3
    scheduler.handle(Reinit({"t29": Reset(revisit=0)}))
    assert rows(scheduler)["t29"].due is None
    with pytest.raises(Refused, match="target 't1': weight must be"):
        scheduler.handle(Reinit({"t1": Reset(weight=-1)}))


def test_a_track_keeps_its_position_and_velocity_under_other_modes_and_another_name():
    scheduler = cued(flight := Straight())
    looks_at(scheduler, [flight], 20)
    fields = pencil_fields(default_model="plane")
    fields["models"] = {"plane": {"kind": "kinematic", "modes": [{"name": "any", "noise": 3}]}}
    other = scheduler.under(solve(parse_scenario(fields)))
    (before,), (after,) = scheduler.estimates(), other.estimates()
    assert (after.east, after.north, after.error, *after.velocity) == pytest.approx(
        (before.east, before.north, before.error, *before.velocity)
    )
    other.handle(flight.plot(7.2, cycle=None))
    looks_at(other, [flight], 5)
    assert rows(other)["a"].model == "plane"
    assert flight.error(Scheduler(other.tables, other.options, other.snapshot())) < 10
