"""Targets that are hidden Markov chains, as in the paper."""

from beamsched_protocol import Model, Tables

from ..estimator import Tracking
from ..state import Options, Target
from ..time import steps
from .filter import Filter
from .frozen import FrozenRanking
from .moving import MovingRanking


def tracking(
    tables: Tables, options: Options, targets: dict[str, Target], counts: dict[str, int]
) -> Tracking:
    moving, models = options.predict or tables.moving, tables.scenario.models_of(Model)
    filters = {
        name: Filter(name, model, tables.indices[name], moving, counts) for name, model in models.items()
    }
    return Tracking(
        dict(filters),
        MovingRanking(targets, filters) if moving else FrozenRanking(targets),
        steps.choose(moving, options, tables.scenario.step_seconds, counts),
    )
