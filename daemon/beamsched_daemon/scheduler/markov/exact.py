"""The exact first few among a few hundred moving targets, without evaluating them all.

The present beliefs are the rows of a matrix, which one product moves a step on. The table gives a floor
under each index, from the part of it that lies near the last decision's. Only the targets whose floor is low
enough are then evaluated.

The last bits of those rows depend on the steps by which they came, and a replay must not. So indices are
rounded to about nine digits before they are compared. One that lies too near the edge between two rounded
values is worked out afresh from the target's last look.
"""

import math
from collections.abc import Collection
from operator import itemgetter
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from ..state import Target
from .filter import Filter

# The rounded index, the last look and the id.
Rank = tuple[float, int, str]
# As a share of the distance between rounded values: more than the steps can have moved an index.
_DRIFT = 2e-3
# So few targets are all evaluated. Among more, the best index moves from one cycle to the next by about this
# share of itself, over their number.
_FEW, _REACH = 12, 6.0
# A row is worked out afresh after this many products, so that it cannot drift further.
_MOST_PRODUCTS = 1024


class Ranked(NamedTuple):
    rank: Rank
    exact_index: float
    target: Target


def _value(target: Target, step: int) -> float:
    """The index without the offset, in bits that depend on nothing but the target and the step."""
    model = target.estimator
    return model.table.value(target.state if step <= target.as_of else model.belief(target, step))


def ranked(target: Target, step: int, floor: float = -math.inf) -> Ranked:
    """Where a table is not indexable, a floor may lie above the index. The floor then counts."""
    value, offset = _value(target, step), target.estimator.table.offset_factor * target.offset
    grain = cast(Filter, target.estimator).grain
    rank = round(max(value, floor) / grain) * grain + offset, target.answered, target.id
    return Ranked(rank, value + offset, target)


class _Group:
    """The targets of one model, and their beliefs at `step`."""

    def __init__(self, model: Filter) -> None:
        self.model = model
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

    def first(
        self, count: int, near: float | None, left_out: Collection[Target]
    ) -> list[tuple[Rank, Ranked | None]]:
        """At least the first `count` ranks, each with its exact index if that has been worked out."""
        table, grain = self.model.table, self.model.grain
        if near is None or len(self.targets) <= _FEW:
            floors = table.values(self.beliefs)
        else:
            reach = abs(near) * _REACH * count / len(self.targets)
            floors = table.floors_near(
                self.beliefs, near - reach - self.most_offset, near + reach - self.least_offset
            )
        # Half a grain allows for the drift, and another half for rounding.
        floors -= grain / 2
        totals = floors - grain / 2
        if self.least_offset or self.most_offset:
            totals += self.offsets
        for target in left_out:
            if target.id in self.rows:
                totals[self.rows[target.id]] = np.inf
        first = int(totals.argmin())
        if totals.item(first) == np.inf:
            return []
        if count == 1:
            best = ranked(self.targets[first], self.step, floors.item(first))
            rows = (totals <= best.rank[0]).nonzero()[0]
            if len(rows) <= 1:
                return [(best.rank, best)]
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
        for at in (np.abs(values / self.model.grain % 1 - 0.5) < _DRIFT).nonzero()[0].tolist():
            values[at] = _value(targets[at], self.step)
        totals = (
            np.rint(np.maximum(values, floors[rows]) / self.model.grain) * self.model.grain
            + self.offsets[rows]
        )
        return [(total, t.answered, t.id) for total, t in zip(totals.tolist(), targets, strict=True)]


class ExactRanking:
    def __init__(self, targets: dict[str, Target], filters: dict[str, Filter]) -> None:
        self._targets, self._filters = targets, filters
        self._groups: dict[str, _Group] = {}
        for target in targets.values():
            self.place(target)

    def place(self, target: Target) -> None:
        name = target.estimator.name
        group = self._groups.get(name) or self._groups.setdefault(name, _Group(self._filters[name]))
        if target.id not in group.rows:
            group.add(target)
        group.changed[target.id] = target

    def remove(self, target: Target) -> None:
        group = self._groups[target.estimator.name]
        group.remove(target)
        if not group.targets:
            del self._groups[target.estimator.name]

    def first(self, count: int, step: int, near: float | None, left_out: Collection[Target]) -> list[Ranked]:
        """The first `count` at this step. `near` is an index that the first is likely to be near."""
        found: list[tuple[Rank, Ranked | None]] = []
        for group in self._groups.values():
            group.move_to(step)
            found += group.first(count, near, left_out)
        found.sort(key=itemgetter(0))
        return [
            known or ranked(self._targets[rank[2]], step)._replace(rank=rank) for rank, known in found[:count]
        ]
