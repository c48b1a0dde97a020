"""Sequences of messages that are legal and extreme, for each shape of coverage."""

import contextlib
import functools
import math

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamsched_daemon import Options, Scheduler
from beamsched_protocol import Beam, Detection, Detections, Measurement, Refused, Reinit, Reset
from beamsched_protocol.messages import parse
from tests.stress.wild import message
from tests.support.kinematic import pencil_tables
from tests.support.search import search_tables

SHAPES = {
    "all round": {},
    "no ranges": {"ranges": None, "elevations": [0, 8]},
    "up to the zenith": {
        "beamwidth": 20,
        "elevation_beamwidth": 20,
        "elevations": [-90, 90],
        "ranges": [0, 1e6],
    },
    "across north": {"sector": [350, 10], "ranges": [0, 0.001], "range_rate_error": 1e-6},
    "a sliver": {"sector": [45, 45.01], "ranges": [39.999, 40], "elevations": [1, 1.001]},
    "blanked": {"blanked": [[10, 200], [210, 350]], "detection": 1},
    "a flat array": {"boresight": 20, "sector": [305, 95], "range_error": 1e-6, "azimuth_error": 30},
    "one wide beam": {"beamwidth": 360, "detection": [[0, 0], [40, 1], [41, 0]]},
}


@functools.cache
def tables_of(shape, searches):
    keys = SHAPES[shape]
    if searches:
        return search_tables(keys, {"new_targets": 10, "max_revisit": 60})
    return pencil_tables(sensor={key: value for key, value in keys.items() if value is not None})


def numbers_in(value):
    if isinstance(value, dict | list | tuple):
        return [
            one for part in (value.values() if isinstance(value, dict) else value) for one in numbers_in(part)
        ]
    return [value] if isinstance(value, float) else []


@pytest.mark.parametrize("searches", [False, True], ids=["named", "search"])
@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=4)
@given(st.randoms(use_true_random=True), st.sampled_from([1e-3, 0.1, 40]))
def test_nothing_raises_or_fails_and_all_stays_finite_and_restorable(shape, searches, rng, pace):
    scheduler, taken = Scheduler(tables_of(shape, searches), Options(beams=2, drop_lost_after=3)), 0
    for at in range(120):
        topic, fields = message(rng, msgspec.to_builtins(scheduler.decision), 100 + at * pace)
        with contextlib.suppress(Refused):
            scheduler.handle(parse(topic.encode(), fields))
            taken += 1
        assert not scheduler.view.failures, (topic, fields)
    view = scheduler.view
    rows = list(view.rows(view.ids, 0))
    shown = [scheduler.decision, rows, view.search(), [view.terms(name) for name in list(view.ids)[:9]]]
    assert all(map(math.isfinite, numbers_in(msgspec.to_builtins(shown))))
    assert Scheduler(scheduler.tables, scheduler.options, scheduler.snapshot()).decide() == scheduler.decide()
    assert taken > 30


@pytest.mark.parametrize("number", [int, np.float64, np.float32, np.int64])
def test_a_caller_may_give_any_kind_of_number(number):
    def run(n):
        scheduler = Scheduler(search_tables({"range_rate_error": 0.01}))
        cue = Reset(range=n(40), azimuth=n(30), elevation=n(0), velocity=[n(1), n(2)], time=n(0), weight=n(2))
        scheduler.handle(Reinit({"a": cue}, n(0)))
        scheduler.handle(Measurement("a", range=n(40), azimuth=n(30), elevation=n(0), time=n(1)))
        plots = [Detection(n(40), n(30), n(0), n(0), n(2), range_error=n(1)), Detection(n(90), n(30))]
        scheduler.handle(Detections(plots, n(2), None, Beam(n(30), n(0), n(4), n(100), n(200))))
        assert not scheduler.view.failures
        restored = Scheduler(scheduler.tables, snapshot=scheduler.snapshot())
        return [number for one in restored.estimates() for number in (one.east, one.error)]

    assert run(number) == pytest.approx(run(float), rel=1e-5)
