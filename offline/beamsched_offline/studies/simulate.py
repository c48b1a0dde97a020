"""Monte Carlo on the tables' own models, many runs at a time.

It works on beliefs alone: a symbol is drawn with the chance that the belief gives it, and a cycle is
charged its expected cost. That has the mean of a simulation with hidden states, and less variance.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamsched_protocol import BeamschedError, Model, Scenario, Tables
from beamsched_protocol.errors import BeamschedWarning
from beamsched_protocol.scenario import Array, StartingTarget

from ..solvers.problem import IntArray
from ..solvers.sampling import draw, normalised
from .baselines import expected_error, policies

_BATCH_VALUES = 2**21


class Cycle(NamedTuple):
    """For each run: its cost, and for each beam the number of the target (-1 at rest) and its symbol."""

    cost: Array
    chosen: IntArray
    symbols: IntArray


@dataclass
class _Group:
    """The targets that share a model. `beliefs` goes by run, then target, then state."""

    name: str
    columns: IntArray
    beliefs: Array


class Batch:
    """Many runs of one policy. Targets are numbered in the order of their ids, which settles ties."""

    def __init__(self, tables: Tables, runs: int, beams: int, predict: bool, tracking: bool) -> None:
        self._tables, self._models = tables, tables.scenario.models_of(Model)
        self._moving, self._tracking = predict or tracking, tracking
        self.targets = targets = sorted(tables.scenario.targets, key=lambda target: target.id)
        self._beams = min(beams, len(targets))
        self._offsets = np.array([target.offset for target in targets])
        self._groups = []
        for name, model in self._models.items():
            if columns := [at for at, target in enumerate(targets) if target.model == name]:
                starts = [targets[at].belief or model.prior.tolist() for at in columns]
                self._groups.append(_Group(name, np.array(columns), np.tile(starts, (runs, 1, 1))))
        self._index = np.empty((runs, len(targets)))
        self._last_look = np.full(self._index.shape, -1)
        self._looks = np.zeros(self._index.shape, np.intp)
        self._rank_all()

    def _rank_all(self) -> None:
        for group in self._groups:
            table = self._tables.indices[group.name]
            values = table.values(group.beliefs.reshape(-1, group.beliefs.shape[2]))
            shifts = table.offset_factor * self._offsets[group.columns]
            self._index[:, group.columns] = values.reshape(len(self._index), -1) + shifts

    def _choose(self) -> IntArray:
        index, rows = self._index.copy(), np.arange(len(self._index))
        retire = self._tables.scenario.retire_cost
        chosen = np.empty((len(index), self._beams), np.intp)
        for beam in range(self._beams):
            least = index[rows, index.argmin(axis=1)]
            best = np.where(index == least[:, None], self._last_look, 2**62).argmin(axis=1)
            index[rows, best] = np.inf
            chosen[:, beam] = best if retire is None else np.where(least < retire, best, -1)
        return chosen

    def _standing_cost(self) -> Array:
        """What all targets cost if none is looked at."""
        cost = np.zeros(len(self._index))
        for group in self._groups:
            model = self._models[group.name]
            if self._tracking:
                errors = expected_error(group.beliefs.reshape(-1, model.size), model.loss_matrix())
                cost += errors.reshape(len(cost), -1).sum(axis=1)
            elif model.idle_cost is not None:
                cost += (group.beliefs @ model.idle_cost).sum(axis=1)
        return cost

    def _cycle(self, cycle: int, noise: Array) -> Cycle:
        scenario, chosen, cost = self._tables.scenario, self._choose(), self._standing_cost()
        symbols = np.full(chosen.shape, -1)
        cost += (chosen < 0).sum(axis=1) * (1 - scenario.discount) * (scenario.retire_cost or 0)
        for group in self._groups:
            model, table = self._models[group.name], self._tables.indices[group.name]
            # The extra place at the end is where -1, for rest, points.
            places = np.full(len(self.targets) + 1, -1)
            places[group.columns] = np.arange(len(group.columns))
            runs, beams = (places[chosen] >= 0).nonzero()
            targets = chosen[runs, beams]
            before = group.beliefs[runs, places[targets]]
            charged = self._offsets[targets]
            if not self._tracking:
                charged += before @ (model.cost - (0 if model.idle_cost is None else model.idle_cost))
            cost += np.bincount(runs, charged, len(cost))
            ahead = before @ model.transition
            uniform = noise[runs, targets, cycle if self._moving else self._looks[runs, targets]]
            symbols[runs, beams] = seen = draw(ahead @ model.observation, uniform)
            after = normalised(ahead * model.observation.T[seen])
            if self._moving:
                moved = group.beliefs.reshape(-1, model.size) @ model.transition
                group.beliefs = moved.reshape(group.beliefs.shape)
            elif len(runs):
                self._index[runs, targets] = (
                    table.values(after) + table.offset_factor * self._offsets[targets]
                )
            group.beliefs[runs, places[targets]] = after
            self._last_look[runs, targets] = cycle
            self._looks[runs, targets] += 1
        if self._moving:
            self._rank_all()
        return Cycle(cost, chosen, symbols)

    def _identify(self, uniform: Array) -> None:
        """The SPI finds every target's state."""
        for group in self._groups:
            size = group.beliefs.shape[2]
            states = draw(group.beliefs.reshape(-1, size), uniform[:, group.columns].ravel())
            group.beliefs = np.eye(size)[states].reshape(group.beliefs.shape)
        self._rank_all()

    def cycles(self, noise: Array, spi_every: int | None, spi_seed: list[int]) -> Iterator[Cycle]:
        """`noise` is uniform, by run, target and look, so a target's k-th look is alike under any policy."""
        rng = np.random.default_rng(spi_seed)
        for cycle in range(noise.shape[2]):
            if spi_every and cycle and cycle % spi_every == 0:
                self._identify(rng.random(self._index.shape))
            yield self._cycle(cycle, noise)


def usual_targets(scenario: Scenario, count: int) -> list[StartingTarget]:
    """Targets at their priors: of the default model, or else of each model in turn."""
    names = [scenario.default_model] if scenario.default_model else list(scenario.models)
    return [StartingTarget(f"t{at:06d}", names[at % len(names)]) for at in range(count)]


def simulate(
    tables: Tables,
    *,
    runs: int = 10_000,
    horizon: int = 50,
    seed: int = 0,
    spi_every: int | None = None,
    beams: int = 1,
    predict: bool = False,
    baselines: tuple[str, ...] = ("periodic", "myopic"),
    progress: Callable[[str], None] = lambda text: None,
) -> dict[str, dict[str, float]]:
    """The mean discounted `cost` of each policy, and its `stderr`.

    Each baseline also has its `excess` over the index with `excess_stderr`, which the common random
    numbers make small. Under Whittle tables the cost is the tracking error, and otherwise that of looks.
    """
    scenario = tables.scenario
    scenario.models_of(Model, "simulate")
    if not scenario.targets:
        raise BeamschedError("the tables list no targets to simulate")
    if min(runs, horizon, beams) < 1 or seed < 0:
        raise BeamschedError("runs, horizon and beams must be at least 1, and the seed at least 0")
    if horizon * len(scenario.targets) > 2**28:
        raise BeamschedError(f"the horizon times the number of targets is over the limit of {2**28:,}")
    if any(item.max_revisit for item in [*scenario.targets, *scenario.models.values()]):  # type: ignore[attr-defined]
        warnings.warn("simulate ignores max_revisit, which evaluate honours", BeamschedWarning, stacklevel=2)
    rivals = policies(tables, baselines)
    width = len(scenario.targets) * max(horizon, *(model.size for model in scenario.models.values()))
    size = max(_BATCH_VALUES // width, min(runs, 8 * _BATCH_VALUES // width, 2000), 1)
    totals = {name: np.zeros(runs) for name in rivals}
    for start in range(0, runs, size):
        count = min(size, runs - start)
        noise = np.random.default_rng([seed, start]).random((count, len(scenario.targets), horizon))
        for name, policy in rivals.items():
            batch = Batch(policy, count, beams, predict, tables.moving)
            for at, cycle in enumerate(batch.cycles(noise, spi_every, [seed, start, 1])):
                totals[name][start : start + count] += scenario.discount**at * cycle.cost
        progress(f"{start + count:,} of {runs:,} runs")

    def stderr(values: Array) -> float:
        return float(values.std() / max(runs - 1, 1) ** 0.5)

    results = {name: {"cost": float(total.mean()), "stderr": stderr(total)} for name, total in totals.items()}
    for name in baselines:
        excess = totals[name] - totals["index"]
        results[name] |= {"excess": float(excess.mean()), "excess_stderr": stderr(excess)}
    return results
