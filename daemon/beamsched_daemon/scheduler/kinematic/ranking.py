"""Kinematic targets in order, by curves of their price over a ladder of ages."""

from collections.abc import Collection
from itertools import islice

import numpy as np

from beamsched_protocol.scenario import Array

from ..curves import Curves, Rows
from ..estimator import Ranking, Target
from ..time.clock import Moment
from .prices import Pricing

_BATCH, _SLICE = 512, 128
# Drawing only so many rungs after a sweep of 10,000 tracks takes 25 ms, where whole curves take 65.
_RUNGS_AHEAD = 6


class KinematicRanking(Ranking):
    def __init__(self, pricings: dict[str, Pricing], ages: Array) -> None:
        self._pricings, self._first_age, self._curves = pricings, ages[0], Curves(ages - ages[0])

    def place_all(self, targets: Collection[Target]) -> None:
        self._curves.place_all([target for target in targets if not target.waiting])

    def remove(self, target: Target) -> None:
        if not target.waiting:
            self._curves.remove(target)

    def _draw(self, targets: Collection[Target], now: Moment | None) -> None:
        """Whole curves, or with `now`, rough ones that have only the next rungs."""
        curves = self._curves
        for model, pricing in self._pricings.items():
            alike = [target for target in targets if target.estimator.name == model]
            for at in range(0, len(alike), _BATCH):
                rows, rungs = curves.clear(some := alike[at : at + _BATCH], now is not None), slice(None)
                if now is not None:
                    reached, _ = curves.locate(rows, now)
                    rungs = slice(reached.min(), reached.max() + _RUNGS_AHEAD)
                offsets, weights = np.array([(t.offset, t.weight) for t in some]).T[..., None]
                curves.values[rows, rungs] = offsets - weights * pricing.curves(
                    [t.state for t in some], rungs
                )

    def catch_up(self) -> bool:
        """A reload of 10,000 tracks pauses for 20 ms with this, and for 50 without."""
        curves = self._curves
        some = list(islice(curves.changed.values(), _SLICE))
        self._draw(some := some or [curves.targets[row] for row in curves.rough()[:_SLICE]], None)
        return bool(some)

    def indices(self, rows: Rows, now: Moment) -> Array:
        """For a look one step from now."""
        self._draw(changed := self._curves.changed.values(), now if len(changed) > _BATCH else None)
        indices = self._curves.read(rows, now)
        if undrawn := rows[np.isnan(indices)].tolist():
            self._draw([self._curves.targets[row] for row in undrawn], now)
            return self._curves.read(rows, now)
        return indices

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        if not self._curves.targets:
            return []
        indices = self.indices(np.arange(len(self._curves.targets)), now)
        chosen = self._curves.smallest(indices, count)
        for target in (*chosen, *measured):
            target.index = target.offset if target.waiting else indices.item(self._curves.rows[target.id])
        return chosen

    def renew(self, targets: Collection[Target], now: Moment) -> None:
        for target in targets:
            target.index = target.offset
        located = [target for target in targets if not target.waiting]
        indices = self.indices(np.array([self._curves.rows[target.id] for target in located], np.intp), now)
        for target, index in zip(located, indices.tolist(), strict=True):
            target.index = index

    def terms(self, target: Target, now: Moment) -> dict[str, float]:
        age = max(now - target.as_of, 0) + self._first_age
        own = {} if target.waiting else self._pricings[target.estimator.name].terms(target.state, age)
        return super().terms(target, now) | own | {"weight": target.weight}
