"""Each idle target's index as a curve over its wait, for rankings whose targets move.

An idle target's path is fixed until its next look. So its index is worked out at the rungs of a ladder of
waits, and read from straight lines between them. NaN marks a rung that has not been worked out.
"""

import heapq
import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from .estimator import Target
from .time.clock import Moment

Rows = NDArray[np.intp]


class Curves:
    def __init__(self, waits: Array, longest_wait: float = math.inf, channels: tuple[int, ...] = ()) -> None:
        """Beyond the ladder, the last line goes on up to `longest_wait`. A rung may have `channels`."""
        self._waits, self._spans, self._longest = waits, np.diff(waits), longest_wait
        self.targets: list[Target] = []
        self.rows: dict[str, int] = {}
        self.changed: dict[str, Target] = {}
        # For each row: when it last changed, its last look, its index at each rung, and if any is missing.
        self._times, self._answered = np.zeros(0), np.zeros(0)
        self.values, self.is_rough = np.zeros((0, len(waits), *channels)), np.zeros(0, bool)

    def place_all(self, targets: Collection[Target]) -> None:
        for target in targets:
            self.changed[target.id] = target
            if self.rows.setdefault(target.id, len(self.targets)) == len(self.targets):
                self.targets.append(target)
        if len(self.targets) > len(self._times):
            room = len(self.targets) * 5 // 4
            self._times, self._answered = np.resize(self._times, room), np.resize(self._answered, room)
            self.values = np.resize(self.values, (room, *self.values.shape[1:]))
            self.is_rough = np.resize(self.is_rough, room)

    def remove(self, target: Target) -> None:
        self.changed.pop(target.id, None)
        row, last = self.rows.pop(target.id), self.targets.pop()
        if last is not target:
            self.targets[row], self.rows[last.id] = last, row
            for column in (self._times, self._answered, self.values, self.is_rough):
                column[row] = column[len(self.targets)]

    def clear(self, targets: list[Target], is_rough: bool) -> Rows:
        """Begin new curves for these targets, and give their rows."""
        rows = np.array([self.rows[self.changed.pop(t.id, t).id] for t in targets], np.intp)
        self._times.put(rows, [target.as_of for target in targets])
        self._answered.put(rows, [target.answered for target in targets])
        self.is_rough.put(rows, is_rough)
        if is_rough:
            self.values[rows] = np.nan
        return rows

    def rough(self) -> Rows:
        return self.is_rough[: len(self.targets)].nonzero()[0]

    def locate(self, rows: Rows, now: Moment) -> tuple[Rows, Array]:
        """The rung below each row's wait, and the share of the way to the next."""
        waits = np.minimum(np.maximum(now - self._times.take(rows), 0), self._longest)
        rungs = self._waits[1:-1].searchsorted(waits, "right")
        return rungs, (waits - self._waits.take(rungs)) / self._spans.take(rungs)

    def read(self, rows: Rows, now: Moment) -> Array:
        rungs, shares = self.locate(rows, now)
        places = rows * len(self._waits) + rungs
        flat = self.values.reshape(-1, *self.values.shape[2:])
        below = flat.take(places, 0).T
        return np.asarray(below + shares * (flat.take(places + (shares > 0), 0).T - below))

    def smallest(self, values: Array, count: int) -> list[Target]:
        """The targets of the `count` smallest finite values. A tie goes to the oldest look, then by id."""
        last = min(count, len(values)) - 1
        cut = np.partition(values, last)[last] if last else values[values.argmin()]
        rows = (values <= cut if cut < np.inf else values < cut).nonzero()[0]
        if len(rows) > count:
            looks = np.where(values[rows] < cut, -np.inf, self._answered[rows])
            rows = rows[looks <= np.partition(looks, last)[last]]
        found = map(self.targets.__getitem__, rows.tolist())
        return heapq.nsmallest(count, found, lambda t: (values.item(self.rows[t.id]), t.answered, t.id))
