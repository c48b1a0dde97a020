"""Targets that move in a plane, whose hidden chain is their mode of motion."""

import functools

import numpy as np

from beamsched_protocol import BeamschedError, Look, Tables
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import KinematicTable

from ..estimator import Tracking
from ..state import Options, Target
from ..time.continuous import ContinuousTime
from .index.prices import Pricing
from .index.ranking import KinematicRanking
from .rehearsal import rehearse
from .tracker import COUNTERS, Tracker


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    scenario, radar = tables.scenario, tables.scenario.radar()
    counts.update(dict.fromkeys(COUNTERS.values(), 0))
    time, trackers, forecasts, ladders = ContinuousTime(counts, radar.step_seconds), {}, {}, []
    for name, model in scenario.models_of(KinematicModel).items():
        table = tables.indices[name]
        if not isinstance(table, KinematicTable):
            raise BeamschedError(f"the index {table.kind!r} does not suit a kinematic model")
        trackers[name] = Tracker(name, model, table, radar, time, counts)
        forecasts[name] = Pricing(trackers[name], model, table, radar)
        ladders.append(table.ages)
    if not all(np.array_equal(ages, ladders[0]) for ages in ladders):
        raise BeamschedError("the tables of the models have different ladders of ages: solve them together")

    def look(target: Target, cycle: int) -> Look:
        return trackers[target.estimator.name].look(target, cycle)

    rehearsal = functools.partial(rehearse, forecasts, scenario.default_model, targets, time)
    return Tracking(dict(trackers), KinematicRanking(forecasts, ladders[0]), time, look, rehearsal)
