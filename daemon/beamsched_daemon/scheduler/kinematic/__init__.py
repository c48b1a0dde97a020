"""Targets that move in a plane, whose hidden chain is their mode of motion."""

import numpy as np

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.earth import Earth
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import KinematicTable

from ...tracker.departures import Departures
from ...tracker.innovations import Findings
from ...tracker.late_plots import OUTLIER, RESTARTED, STALE
from ...tracker.named import Shared, Tracker
from ..estimator import Target
from ..planning import Tracking
from ..state import Options
from ..time.continuous import ContinuousTime
from .aiming import TrackAiming
from .prices import Pricing
from .ranking import KinematicRanking


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    scenario, radar = tables.scenario, tables.scenario.radar()
    counts.update(dict.fromkeys((OUTLIER, STALE, RESTARTED), 0))
    time, trackers, pricings, ladders = ContinuousTime(counts, radar.step_seconds), {}, {}, []
    earth = Earth(scenario.site) if scenario.site else None
    shared = Shared(time, counts, Findings(), Departures(), earth, options.drop_after_misses or 0)
    for name, model in scenario.models_of(KinematicModel).items():
        table = tables.indices[name]
        if not isinstance(table, KinematicTable):
            raise BeamschedError(f"the index {table.kind!r} does not suit a kinematic model")
        trackers[name] = Tracker(name, model, table, radar, shared)
        pricings[name] = Pricing(model, table, radar, trackers[name].filter)
        ladders.append(table.ages)
    if not all(np.array_equal(ages, ladders[0]) for ages in ladders):
        raise BeamschedError("the tables of the models have different ladders of ages: solve them together")
    ranking = KinematicRanking(pricings, ladders[0])
    aiming = TrackAiming(targets, trackers, ranking, time, scenario)
    return Tracking(dict(trackers), ranking, time, aiming, shared.findings, shared.departures)
