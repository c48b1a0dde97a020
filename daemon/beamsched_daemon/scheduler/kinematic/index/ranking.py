"""Kinematic targets in order.

An idle track's price is a known function of its age. It is worked out at the rungs of a ladder of ages, and
read from straight lines between them. Beyond the ladder, the last line goes on.
"""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from ...estimator import Ranking, Target
from ...time.clock import Moment
from .prices import Pricing

_BATCH = 256
# Drawing only so many rungs after a sweep of 10,000 tracks takes 25 ms, where whole curves take 65.
_RUNGS_AHEAD = 6


class KinematicRanking(Ranking):
    def __init__(self, pricings: dict[str, Pricing], ages: Array) -> None:
        self._pricings, self._first_age, self._waits = pricings, ages[0], ages - ages[0]
        self._spans = np.diff(ages)
        self._targets: list[Target] = []
        self._rows: dict[str, int] = {}
        self._changed: dict[str, Target] = {}
        # For each row: when the track last changed, and its index at each rung.
        self._times, self._curves = np.zeros(0), np.zeros((0, len(ages)))

    def place(self, target: Target) -> None:
        if target.waiting:
            target.index = target.offset
            return
        if target.id not in self._rows:
            self._rows[target.id] = len(self._targets)
            self._targets.append(target)
        self._changed[target.id] = target

    def remove(self, target: Target) -> None:
        if (row := self._rows.pop(target.id, None)) is not None:
            self._changed.pop(target.id, None)
            if (last := self._targets.pop()) is not target:
                self._targets[row], self._rows[last.id], self._changed[last.id] = last, row, last

    def _draw(self, targets: Collection[Target], now: Moment) -> None:
        """A few tracks get their whole curves. Many get only the next rungs, and NaN at the others."""
        if (count := len(self._targets)) > len(self._times):
            room = count + count // 4
            self._times, self._curves = (
                np.resize(self._times, room),
                np.resize(self._curves, (room, len(self._waits))),
            )
        for model, pricing in self._pricings.items():
            alike = [target for target in targets if target.estimator.name == model]
            for at in range(0, len(alike), _BATCH):
                some, rungs = alike[at : at + _BATCH], slice(None)
                rows, offsets = np.array([self._rows[t.id] for t in some]), np.array([t.offset for t in some])
                self._times[rows] = [target.as_of for target in some]
                if len(alike) > _BATCH:
                    reached = self._waits[1:-1].searchsorted(now - self._times[rows])
                    rungs, self._curves[rows] = slice(reached.min(), reached.max() + _RUNGS_AHEAD), np.nan
                self._curves[rows, rungs] = offsets[:, None] - pricing.curves([t.state for t in some], rungs)

    def _read(self, rows: NDArray[np.intp], now: Moment) -> Array:
        waits = np.maximum(now - self._times.take(rows), 0)
        rungs = self._waits[1:-1].searchsorted(waits)
        places = rows * len(self._waits) + rungs
        below, shares = self._curves.take(places), (waits - self._waits.take(rungs)) / self._spans.take(rungs)
        return np.asarray(below + shares * (self._curves.take(places + 1) - below))

    def indices(self, rows: NDArray[np.intp], now: Moment) -> Array:
        """For a look one step from now."""
        self._draw(self._changed.values(), now)
        self._changed.clear()
        indices = self._read(rows, now)
        if undrawn := rows[np.isnan(indices)].tolist():
            self._draw([self._targets[row] for row in undrawn], now)
            return self._read(rows, now)
        return indices

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        if not self._targets:
            return []
        indices = self.indices(np.arange(len(self._targets)), now)
        last = min(count, len(indices)) - 1
        highest = np.partition(indices, last)[last] if last else indices[indices.argmin()]
        chosen = [self._targets[row] for row in (indices <= highest).nonzero()[0].tolist()]
        for target in (*chosen, *measured):
            if not target.waiting:
                target.index = indices.item(self._rows[target.id])
        return sorted(chosen, key=lambda target: (target.index, target.answered, target.id))[:count]

    def renew(self, targets: Collection[Target], now: Moment) -> None:
        located = [target for target in targets if not target.waiting]
        indices = self.indices(np.array([self._rows[target.id] for target in located], np.intp), now)
        for target, index in zip(located, indices.tolist(), strict=True):
            target.index = index

    def terms(self, target: Target, now: Moment) -> dict[str, float]:
        age = max(now - target.as_of, 0) + self._first_age
        own = {} if target.waiting else self._pricings[target.estimator.name].terms(target.state, age)
        return super().terms(target, now) | own
