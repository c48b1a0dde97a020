"""Simple policies, as index tables, so that the same scheduler and simulator run them."""

import dataclasses
from typing import ClassVar

import numpy as np

from beamsched_protocol import Model, Tables
from beamsched_protocol.scenario import Array
from beamsched_protocol.tables.indices import IndexTable, MeanTable


def expected_error(beliefs: Array, loss: Array) -> Array:
    """min_e sum_s x_s L[s, e] for each row."""
    return np.asarray((loss.T @ beliefs.T).min(axis=0))


class GreedyTable(IndexTable):
    """Minus the expected drop in the next step's error that a look brings."""

    kind = "greedy"
    shapes: ClassVar = {}
    offset_factor = 1.0

    def __init__(self, model: Model) -> None:
        self._transition, self._loss = model.transition, model.loss_matrix()
        self._by_symbol = [likelihood[:, None] * self._loss for likelihood in model.observation.T]

    def _values(self, beliefs: Array) -> Array:
        ahead = beliefs @ self._transition
        change = sum(expected_error(ahead, loss) for loss in self._by_symbol) - expected_error(
            ahead, self._loss
        )
        # A look that cannot change the estimate gains exactly nothing, and such targets must tie.
        return np.asarray(np.round(change / (self._loss.max() or 1), 12) * self._loss.max())


def _baseline(name: str, model: Model, discount: float) -> IndexTable:
    if name == "periodic":
        # Every index ties, and a tie goes to the target looked at longest ago.
        return MeanTable(0.0, np.zeros(model.size))
    if name == "myopic":
        cost = model.cost if model.idle_cost is None else model.cost - model.idle_cost
        return MeanTable(1 / (1 - discount), cost / (1 - discount))
    return GreedyTable(model)


def policies(tables: Tables, baselines: tuple[str, ...]) -> dict[str, Tables]:
    """The tables' own policy as `index`, and the named baselines. Only `myopic` ever rests."""
    found = {"index": tables}
    for name in baselines:
        scenario = (
            tables.scenario if name == "myopic" else dataclasses.replace(tables.scenario, retire_cost=None)
        )
        indices = {
            key: _baseline(name, model, scenario.discount) for key, model in scenario.models_of(Model).items()
        }
        found[name] = Tables(scenario, indices, tables.reports)
    return found
