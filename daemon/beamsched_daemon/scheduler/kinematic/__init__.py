"""What a look at a moving target is worth, and where to aim it. The tracker says where the targets are."""

from beamsched_protocol import Tables

from ..estimator import Target
from ..planning import Planner, Tracking
from ..state import Options
from .aiming import TrackAiming
from .estimator import estimators
from .parts import Parts
from .prices import NamedPrices, Prices
from .ranking import ranking_of


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    parts = Parts(tables, options, counts)
    mounts = [parts.network.mounts[name] for name in parts.pending]
    every: list[Prices] = [NamedPrices(parts, targets, mount) for mount in mounts or [parts.network.lead]]
    planners: dict[str, Planner] = {
        one.sensor.name: TrackAiming(parts, one, targets) for one in every[: len(mounts)]
    }
    return parts.tracking(estimators(parts, None), ranking_of(every), planners, lambda track: track.existence)
