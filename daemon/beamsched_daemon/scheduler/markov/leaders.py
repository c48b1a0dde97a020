"""The exact leaders among a few hundred moving targets, without evaluating them all.

The present beliefs are the rows of a matrix, which one product moves a step on. The table gives a floor
under each index, from the part of it that lies near the last decision's. Only the targets whose floor is low
enough are then evaluated.

The last bits of those rows depend on the steps by which they came, and a replay must not. So indices are
rounded to about nine digits before they are compared. One that lies too near the edge between two rounded
values is worked out afresh from the target's last look.
"""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from ..state import Target
from .filter import Filter

# The rounded index, the last look and the id.
Rank = tuple[float, int, str]
_BITS = 30
# As a share of the distance between rounded values: more than the steps can have moved an index.
_DRIFT = 2e-3
# A row is worked out afresh after this many products, so that it cannot drift further.
_MOST_PRODUCTS = 1024


def _grain(model: Filter) -> float:
    """The distance between rounded indices. It is a power of two, so that it is the same on any machine."""
    return math.ldexp(1, math.frexp(model.index_size)[1] - _BITS)


class _Group:
    """The targets of one model, and their beliefs at `step`."""

    def __init__(self, model: Filter) -> None:
        self.model, self.grain = model, _grain(model)
        self.targets: list[Target] = []
        self.rows: dict[str, int] = {}
        self.changed: dict[str, Target] = {}
        self.step, self.products = 0, 0
        self.beliefs, self.offsets = np.empty((0, model.size)), np.empty(0)
        self.least_offset = self.most_offset = 0.0

    def add(self, target: Target) -> None:
        self.rows[target.id] = len(self.targets)
        self.targets.append(target)
        self.beliefs = np.vstack([self.beliefs, target.state])
        self.offsets = np.append(self.offsets, math.nan)

    def remove(self, target: Target) -> None:
        self.changed.pop(target.id, None)
        row, last = self.rows.pop(target.id), self.targets.pop()
        if last.id != target.id:
            self.targets[row], self.rows[last.id] = last, row
            self.beliefs[row], self.offsets[row] = self.beliefs[-1], self.offsets[-1]
        self.beliefs, self.offsets = self.beliefs[:-1], self.offsets[:-1]
        self._span_offsets()

    def _span_offsets(self) -> None:
        offsets = self.offsets.tolist() or [0.0]
        self.least_offset, self.most_offset = min(offsets), max(offsets)

    def move_to(self, step: int) -> None:
        model, stale = self.model, self.changed
        if step < self.step:
            stale = {target.id: target for target in self.targets}
        elif step > self.step:
            self.beliefs = model.predict(self.beliefs, step - self.step)
            # The rows take turns, so that no cycle has to renew them all.
            self.products += 1
            if (row := self.products % _MOST_PRODUCTS) < len(self.targets):
                stale.setdefault(self.targets[row].id, self.targets[row])
        self.step, self.changed, new_offsets = step, {}, False
        for target in stale.values():
            row, offset = self.rows[target.id], model.table.offset_factor * target.offset
            self.beliefs[row] = model.belief(target, step)
            if offset != self.offsets.item(row):
                self.offsets[row], new_offsets = offset, True
            if target.as_of > step:
                # It has been measured ahead of the clock, and does not move until that catches up.
                self.changed[target.id] = target
        if new_offsets:
            self._span_offsets()

    def value(self, target: Target, step: int) -> float:
        """The index without the offset, in bits that depend on nothing but the target and the step."""
        return self.model.table.value(self.model.belief(target, step))

    def rank(self, target: Target, value: float) -> Rank:
        offset = self.model.table.offset_factor * target.offset
        return round(value / self.grain) * self.grain + offset, target.answered, target.id

    def leaders(
        self, count: int, near: float | None, left_out: Collection[Target]
    ) -> list[tuple[Rank, float | None]]:
        """At least the first `count` ranks, each with its target's `value` if that has been worked out."""
        table, grain = self.model.table, self.grain
        if near is None:
            floors = table.values(self.beliefs)
        else:
            floors = table.floors(self.beliefs, near - self.most_offset, near - self.least_offset)
        # Half a grain allows for the drift, and another half for rounding.
        floors -= grain / 2
        totals = floors - grain / 2 + self.offsets
        for target in left_out:
            if target.id in self.rows:
                totals[self.rows[target.id]] = np.inf
        first = int(totals.argmin())
        if totals.item(first) == np.inf:
            return []
        if count == 1:
            # Where a table is not indexable, a floor may lie above the index. The floor then counts.
            value = self.value(self.targets[first], self.step)
            rank = self.rank(self.targets[first], max(value, floors.item(first)))
            rows = (totals <= rank[0]).nonzero()[0]
            if len(rows) <= 1:
                return [(rank, value)]
        else:
            rows = totals.argsort()[:count]
            rows = rows[totals[rows] < np.inf]
            rows = (totals <= max(self._ranks(rows, floors))[0]).nonzero()[0]
        return [(rank, None) for rank in self._ranks(rows, floors)]

    def _ranks(self, rows: NDArray[np.intp], floors: Array) -> list[Rank]:
        targets, values = (
            [self.targets[row] for row in rows.tolist()],
            self.model.table.values(self.beliefs[rows]),
        )
        for at in (np.abs(values / self.grain % 1 - 0.5) < _DRIFT).nonzero()[0].tolist():
            values[at] = self.value(targets[at], self.step)
        return list(map(self.rank, targets, np.maximum(values, floors[rows]).tolist()))


class Leaders:
    def __init__(self, targets: dict[str, Target], filters: dict[str, Filter]) -> None:
        self._targets, self._filters = targets, filters
        self._groups: dict[str, _Group] = {}
        # What the next decision is expected to ask, and the answer, while no other target has changed.
        self._question: tuple[int, int, float | None, set[str]] | None = None
        self._answer: list[tuple[Rank, float]] = []
        self._offsets: dict[str, float] = {}
        for target in targets.values():
            self.place(target)

    def place(self, target: Target) -> None:
        name = target.estimator.name
        if name not in self._groups:
            self._groups[name] = _Group(self._filters[name])
        group = self._groups[name]
        if target.id not in group.rows:
            group.add(target)
        group.changed[target.id] = target
        if self._question is not None and (
            target.id not in self._question[3] or target.offset != self._offsets[target.id]
        ):
            self._question = None

    def remove(self, target: Target) -> None:
        group, self._question = self._groups[target.estimator.name], None
        group.remove(target)
        if not group.targets:
            del self._groups[target.estimator.name]

    def foresee(self, count: int, step: int, near: float | None, measured: Collection[Target]) -> None:
        """Find the first `count` at this step, apart from the targets that will have been measured."""
        question = count, step, near, {target.id for target in measured}
        if question == self._question:
            return
        found: list[tuple[Rank, float | None]] = []
        for group in self._groups.values():
            group.move_to(step)
            found += group.leaders(count, near, measured)
        self._question, self._answer = question, []
        self._offsets = {target.id: target.offset for target in measured}
        for rank, value in sorted(found)[:count]:
            target = self._targets[rank[2]]
            self._answer.append(
                (rank, self._groups[target.estimator.name].value(target, step) if value is None else value)
            )

    def best(self, count: int, step: int, near: float | None, measured: Collection[Target]) -> list[Target]:
        self.foresee(count, step, near, measured)
        found = list(self._answer)
        for target in measured:
            group = self._groups[target.estimator.name]
            value = group.value(target, step)
            found.append((group.rank(target, value), value))
        found.sort()
        targets = [self._targets[rank[2]] for rank, _ in found]
        for target, (_, value) in zip(targets, found, strict=True):
            target.index = value + target.estimator.table.offset_factor * target.offset
        return targets[:count]
