"""Kinematic targets in order. Each has a curve of price against age, and a decision reads all the curves."""

import math
from collections.abc import Collection, Iterable

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from beamsched_protocol import Update
from beamsched_protocol.scenario import Array

from ..estimator import Ranking
from ..state import Moment, Target
from .outlook import Forecast

_FIRST_ROOM = 64
# Curves are worked out for this many targets at once, which bounds the memory that a sweep takes.
_BATCH = 256
# Beyond the ladder a curve goes on along its last slope, up to the logarithm of this price.
_HIGHEST = math.log(1e100)


class KinematicRanking(Ranking):
    """Between two rungs, the logarithm of the price is a straight line in the logarithm of the age."""

    def __init__(self, forecasts: dict[str, Forecast], ages: Array, step_seconds: float) -> None:
        self._forecasts, self._step = forecasts, step_seconds
        self._first_age, self._rungs = ages.item(0), len(ages)
        self._rungs_per_log = 1 / math.log(ages.item(1) / ages.item(0))
        self._targets: list[Target] = []
        self._rows: dict[str, int] = {}
        self._changed: dict[str, Target] = {}
        self._make_room(_FIRST_ROOM)

    def _make_room(self, room: int) -> None:
        curves, times, offsets = np.zeros((room, self._rungs)), np.zeros(room), np.zeros(room)
        if used := len(self._targets):
            curves[:used], times[:used], offsets[:used] = self._curves, self._times, self._offsets
        self._curves: Array = curves
        self._times: Array = times
        self._offsets: Array = offsets
        self._starts = np.arange(room) * self._rungs

    def place(self, target: Target) -> None:
        if target.waiting:
            target.index = target.offset
            return
        if target.id not in self._rows:
            if len(self._targets) == len(self._times):
                self._make_room(2 * len(self._times))
            self._rows[target.id] = len(self._targets)
            self._targets.append(target)
        self._changed[target.id] = target

    def remove(self, target: Target) -> None:
        row = self._rows.pop(target.id, None)
        if row is None:
            return
        self._changed.pop(target.id, None)
        last = self._targets.pop()
        if last is not target:
            self._targets[row], self._rows[last.id] = last, row
            for column in (self._curves, self._times, self._offsets):
                column[row] = column[len(self._targets)]

    def prepare(self) -> None:
        if not self._changed:
            return
        by_model: dict[str, list[Target]] = {}
        for target in self._changed.values():
            by_model.setdefault(target.estimator.name, []).append(target)
        self._changed = {}
        for name, targets in by_model.items():
            for at in range(0, len(targets), _BATCH):
                batch = targets[at : at + _BATCH]
                curves = self._forecasts[name].log_prices([target.state for target in batch])
                for target, curve in zip(batch, curves, strict=True):
                    row = self._rows[target.id]
                    self._curves[row], self._times[row], self._offsets[row] = (
                        curve,
                        target.as_of,
                        target.offset,
                    )

    def _indices(self, rows: slice | NDArray[np.intp], now: Moment) -> Array:
        """The indices at the time of the next look."""
        self.prepare()
        ages = np.maximum((now + self._step - self._times[rows]) / self._first_age, 1)
        places = np.log(ages) * self._rungs_per_log
        rungs = np.minimum(places, self._rungs - 2).astype(np.intp)
        cells = self._starts[rows] + rungs
        below, above = self._curves.take(cells), self._curves.take(cells + 1)
        prices = np.exp(np.minimum(below + (places - rungs) * (above - below), _HIGHEST))
        return np.asarray(self._offsets[rows] - prices)

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        if not self._targets:
            return []
        indices = self._indices(slice(len(self._targets)), now)
        last = min(count, len(indices)) - 1
        highest = np.partition(indices, last)[last] if last else indices[indices.argmin()]
        chosen = [self._targets[row] for row in (indices <= highest).nonzero()[0].tolist()]
        for target in (*chosen, *measured):
            if not target.waiting:
                target.index = indices.item(self._rows[target.id])
        if len(chosen) > 1:
            chosen.sort(key=lambda target: (target.index, target.answered, target.id))
        return chosen[:count]

    def estimates(self, targets: Iterable[Target], now: Moment) -> list[Update]:
        described = [target.estimator.describe(target, now) for target in targets]
        rows = [self._rows[one.target] for one in described if one.target in self._rows]
        indices = iter(self._indices(np.array(rows, np.intp), now).tolist())
        return [replace(one, index=next(indices)) if one.target in self._rows else one for one in described]
