"""Where to look when the radar must find its own targets: tracks and directions, priced in one unit."""

from beamsched_protocol import Tables

from ..estimator import Target
from ..kinematic.estimator import estimators
from ..kinematic.parts import Parts
from ..planning import Tracking
from ..state import Options
from .planner import Searcher


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    searcher = Searcher(parts := Parts(tables, options, counts), targets, counts)
    return Tracking(
        estimators(parts, searcher.management), searcher.ranking, parts.time, searcher, parts.table.log
    )
