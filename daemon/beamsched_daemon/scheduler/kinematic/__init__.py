"""What a look at a moving target is worth, and where to aim it. The tracker says where the targets are."""

from beamsched_protocol import Tables

from ..estimator import Target
from ..planning import Tracking
from ..state import Options
from .aiming import TrackAiming
from .estimator import estimators
from .parts import Parts
from .prices import NamedPrices
from .ranking import TrackRanking


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    parts = Parts(tables, options, counts)
    ranking = TrackRanking(NamedPrices(parts, targets), parts.time)
    aiming = TrackAiming(parts, ranking, tables.scenario.resting_index)
    return Tracking(estimators(parts, None), ranking, parts.time, aiming, parts.table.log, parts.departures)
