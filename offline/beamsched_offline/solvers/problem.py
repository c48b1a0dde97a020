"""What every solver is given: one model in standard units, the settings, and a way to be stopped."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.markov import Model
from beamsched_protocol.tables import INDEX_TABLES, Report
from beamsched_protocol.tables.indices import IndexTable

IntArray = NDArray[np.intp]


@dataclass(frozen=True)
class Settings:
    """How to solve. The fields are the options of `beamsched solve`."""

    index: str = "gittins"
    solver: str = "point"
    tolerance: float | None = None
    horizon: int | None = None
    epsilon: float | None = None
    max_vectors: int = 4096
    time_limit: float | None = None
    bound: bool = True
    seed: int = 0

    @property
    def goal(self) -> float:
        """The tolerance, or the usual one for the index."""
        return (1e-2 if self.moving else 1e-3) if self.tolerance is None else self.tolerance

    @property
    def moving(self) -> bool:
        """Whether the index is one for targets that move while nobody looks, whose cost is their error."""
        return self.index in INDEX_TABLES and INDEX_TABLES[self.index].moving


@dataclass(frozen=True, eq=False)
class Problem:
    """A model whose costs are scaled to lie from 0 to 1, so that an error is a share of the range.

    The user's cost is `least + span * cost`. A target may also be shown under one of several labels, each
    with a row of `losses` that it costs in every cycle. The paper's problem has one label, which costs
    nothing.
    """

    model: Model
    discount: float
    cost: Array
    least: float
    span: float
    losses: Array | None = None

    @classmethod
    def of(cls, model: Model, discount: float) -> "Problem":
        cost = model.look_cost(discount)
        least, span = float(cost.min()), float(np.ptp(cost))
        return cls(model, discount, (cost - least) / (span or 1), least, span)

    @property
    def size(self) -> int:
        return self.model.size

    @cached_property
    def labels(self) -> Array:
        return np.zeros((1, self.size)) if self.losses is None else self.losses

    @cached_property
    def endings(self) -> Array:
        """The cost from each state of stopping, and keeping each label for ever."""
        return self.labels / (1 - self.discount)

    def unlooked(self, beliefs: Array) -> Array | float:
        """The cost of never looking, from which a rule's own counts."""
        return 0.0 if self.losses is None else np.asarray((beliefs @ self.endings.T).min(axis=1))

    @cached_property
    def forever(self) -> Array:
        """The cost from each state of looking without end, under the first label."""
        moves = np.eye(self.size) - self.discount * self.model.transition
        return np.asarray(np.linalg.solve(moves, self.cost) + self.endings[0], float)

    @cached_property
    def observation(self) -> Array:
        """The observation matrix without the symbols that never occur."""
        return self.model.observation[:, self.model.observation.any(axis=0)]


class Solution(NamedTuple):
    table: IndexTable
    report: Report


@dataclass
class Deadline:
    """Tells a solver when to stop, and hears how it is doing."""

    ends: float = float("inf")
    interrupted: Callable[[], bool] = field(default=lambda: False)
    progress: Callable[[str], None] = field(default=lambda text: None)
    # The shares of a deadline use the same list.
    _expiries: list[bool] = field(default_factory=list)

    @property
    def hurried(self) -> bool:
        """Whether this deadline or a share of it cut some work short, so that the result depends on time."""
        return bool(self._expiries)

    def expired(self) -> bool:
        if self.interrupted() or time.monotonic() > self.ends:
            self._expiries[:] = [True]
            return True
        return False

    def afford(self, count: int, seconds_each: float, fewest: int = 1) -> int:
        """How many of `count` pieces of work there is time for. Fewer than all is a cut."""
        possible = max((self.ends - time.monotonic()) / max(seconds_each, 1e-12), fewest)
        if possible >= count:
            return count
        self._expiries[:] = [True]
        return int(possible)

    def share(self, fraction: float) -> "Deadline":
        """A deadline that expires after this share of the time that is left."""
        now = time.monotonic()
        return replace(self, ends=now + (self.ends - now) * fraction)

    def why_stopped(self, otherwise: str) -> str:
        if self.interrupted():
            return "interrupted: solve again and let it finish"
        return "out of time: raise --time-limit or --tolerance" if self.hurried else otherwise
