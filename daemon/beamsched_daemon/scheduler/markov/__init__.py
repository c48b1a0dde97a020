"""Targets that are hidden Markov chains, as in the paper."""

from beamsched_protocol import Model, Tables

from ..estimator import Target
from ..planning import Tracking
from ..state import Options
from ..time import steps
from .filter import Filter
from .frozen import FrozenRanking
from .moving import MovingRanking


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    time, models = steps.choose(tables, options, counts), tables.scenario.models_of(Model)
    filters = {
        name: Filter(name, one, tables.indices[name], time.moving, counts) for name, one in models.items()
    }
    return Tracking(
        dict(filters), MovingRanking(targets, filters) if time.moving else FrozenRanking(targets), time
    )
