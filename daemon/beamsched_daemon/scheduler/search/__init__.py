"""Kinematic targets that the radar must find by itself, among plots that have no name."""

from beamsched_protocol import Tables

from ...tracker.late_plots import OUTLIER, RESTARTED, STALE
from ..estimator import Target
from ..planning import Tracking
from ..state import Options
from ..time.continuous import ContinuousTime
from .planner import Searcher


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    counts.update(dict.fromkeys((OUTLIER, STALE, RESTARTED), 0))
    time = ContinuousTime(counts, tables.scenario.radar().step_seconds)
    searcher = Searcher(tables, targets, time, counts)
    return Tracking(
        {searcher.tracker.name: searcher.tracker}, searcher.forecasts, time, searcher, searcher.findings
    )
