"""Kinematic targets in order.

The plain way draws the curve of every target that has changed, and reads all curves at the present time.
With one beam a shortcut usually finds the same winner with no arrays, because an index never rises with age:

- A few steps ahead lies a horizon. Only the contenders, whose index is lowest there, can win before it.
- A target that has just changed needs only its present index, and a bound for the next few steps. Its curve
  waits until several can be drawn at once, while the daemon is idle.
"""

import math
from collections.abc import Collection, Iterable

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from beamsched_protocol import Update
from beamsched_protocol.scenario import Array

from ...estimator import Ranking
from ...state import Moment, Target
from .curves import Curves
from .prices import Pricing

_HORIZON_STEPS = 8.5
_CONTENDERS = 16
# Curves are drawn when this many targets have changed, which is before the oldest one's bound runs out.
_MOST_CHANGED = 7
# Curves are worked out for this many targets at once, which bounds the memory that a sweep takes.
_BATCH = 256
# So many curves take about a millisecond.
_SLICE = 32
# A bound is loosened by this share, to allow for rounding.
_ROUNDING = 1e-6


class _Changed(Struct, gc=False):
    """A target whose curve is out of date. `first` is its price for a look one step after the change."""

    target: Target
    forecast: Pricing
    # Its whole curve, if that was worked out ahead.
    prices: Array | None = None
    first: float | None = None
    least: float | None = None

    def first_price(self) -> float:
        if self.first is None:
            self.first = self.forecast.first_price(self.target.state)
        return self.first

    def least_index(self, now: Moment) -> float:
        if now - self.target.as_of > self.forecast.bound_wait * (1 + _ROUNDING / 100):
            return -math.inf
        if self.least is None:
            offset, price = (
                self.target.offset,
                max(self.first_price(), self.forecast.bound(self.target.state)),
            )
            self.least = offset - price - _ROUNDING * (price + abs(offset))
        return self.least


def _order(target: Target) -> tuple[float, int, str]:
    return target.index, target.answered, target.id


class KinematicRanking(Ranking):
    def __init__(self, forecasts: dict[str, Pricing], ages: Array) -> None:
        self._forecasts, self._lines, self._step = forecasts, Curves(ages), ages.item(0)
        self._targets: list[Target] = []
        self._rows: dict[str, int] = {}
        self._changed: dict[str, _Changed] = {}
        # Each contender's least index before the horizon, and its row. No other target goes below the floor.
        self._contenders: list[tuple[float, int]] = []
        self._horizon = self._floor = -math.inf
        # The last decision, until it has been prepared for, if it was for one beam.
        self._now = 0.0
        self._winner: Target | None = None

    def place(self, target: Target) -> None:
        if target.waiting:
            target.index = target.offset
            return
        if target.id not in self._rows:
            self._rows[target.id] = len(self._targets)
            self._targets.append(target)
            self._lines.make_room(len(self._targets))
        forecast = self._forecasts[target.estimator.name]
        self._changed[target.id] = _Changed(target, forecast, forecast.tracker.prices.pop(target.id, None))

    def remove(self, target: Target) -> None:
        row = self._rows.pop(target.id, None)
        if row is None:
            return
        self._changed.pop(target.id, None)
        self._horizon, self._winner, last = -math.inf, None, self._targets.pop()
        if last is not target:
            self._targets[row], self._rows[last.id] = last, row
            self._lines.move(len(self._targets), row)

    def _draw(self, most: int | None = None) -> None:
        by_model: dict[tuple[Pricing, bool], list[_Changed]] = {}
        for _ in range(min(len(self._changed), most or len(self._changed))):
            changed = self._changed.popitem()[1]
            by_model.setdefault((changed.forecast, changed.prices is None), []).append(changed)
        self._horizon = -math.inf
        for (forecast, is_unknown), all_changed in by_model.items():
            for at in range(0, len(all_changed), _BATCH):
                batch = all_changed[at : at + _BATCH]
                targets = [changed.target for changed in batch]
                if is_unknown:
                    prices = forecast.curves([t.state for t in targets], [one.first_price() for one in batch])
                else:
                    prices = np.array([one.prices for one in batch])
                indices = np.array([t.offset for t in targets])[:, None] - prices
                self._lines.draw([self._rows[t.id] for t in targets], [t.as_of for t in targets], indices)

    def catch_up(self) -> bool:
        if len(self._changed) > _SLICE:
            self._draw(_SLICE)
        is_untidy = any(one.tracker.tidy() for one in self._forecasts.values())
        return is_untidy or len(self._changed) > _SLICE

    def prepare(self) -> None:
        """Get ready for the answer to the open look, and for the decision after it."""
        if (winner := self._winner) is None:
            return
        self._winner, soon = None, self._now + self._step
        if (
            len(self._changed) >= _MOST_CHANGED
            or soon >= self._horizon
            or any(
                one.target is not winner and one.least_index(soon) <= winner.index
                for one in self._changed.values()
            )
        ):
            self._find_contenders()
        self._forecasts[winner.estimator.name].tracker.foresee(winner, soon, for_plot=True)
        if (runner_up := self._best_contender(soon, winner)) is not None:
            self._forecasts[runner_up.estimator.name].tracker.foresee(
                runner_up, soon + self._step, for_plot=False
            )

    def _find_contenders(self) -> None:
        self._draw()
        self._horizon = self._now + _HORIZON_STEPS * self._step
        least = self._lines.at(np.arange(len(self._targets)), self._horizon)
        least -= _ROUNDING * np.abs(least)
        rows, self._floor = np.arange(len(least)), math.inf
        if len(least) > _CONTENDERS:
            rows = least.argpartition(_CONTENDERS)
            rows, self._floor = rows[:_CONTENDERS], least.item(rows[_CONTENDERS])
        self._contenders = sorted(zip(least[rows].tolist(), rows.tolist(), strict=True))

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        winner = self._by_shortcut(now, measured) if count == 1 else None
        chosen = [winner] if winner else self._by_curves(count, now, measured)
        self._now, self._winner = now, chosen[0] if count == 1 and chosen else None
        return chosen

    def _best_contender(self, now: Moment, but: Target | None = None) -> Target | None:
        """Sets the index of the one that it returns."""
        best, lowest = None, math.inf
        for least, row in self._contenders:
            if least > lowest:
                break
            target = self._targets[row]
            if target is not but and target.id not in self._changed:
                index = self._lines.one_at(row, now)
                if (
                    best is None
                    or index < lowest
                    or (index == lowest and _order(target)[1:] < _order(best)[1:])
                ):
                    best, lowest = target, index
        if best is not None:
            best.index = lowest
        return best

    def _by_shortcut(self, now: Moment, measured: Collection[Target]) -> Target | None:
        """None if the shortcut cannot be sure."""
        changed, rival = self._changed, self._floor
        if now > self._horizon or len(changed) > _MOST_CHANGED:
            return None
        winner = self._best_contender(now)
        for one in changed.values():
            if one.target.as_of < now:
                rival = min(rival, one.least_index(now))
                continue
            one.target.index = one.target.offset - one.first_price()
            if not winner or _order(one.target) < _order(winner):
                winner = one.target
        is_sure = (
            winner and winner.index < rival and all(t.id in changed and t.as_of >= now for t in measured)
        )
        return winner if is_sure else None

    def _by_curves(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        if not self._targets:
            return []
        self._draw()
        indices = self._lines.at(np.arange(len(self._targets)), now)
        last = min(count, len(indices)) - 1
        highest = np.partition(indices, last)[last]
        chosen = [self._targets[row] for row in (indices <= highest).nonzero()[0].tolist()]
        for target in (*chosen, *measured):
            if not target.waiting:
                target.index = indices.item(self._rows[target.id])
        return sorted(chosen, key=_order)[:count]

    def estimates(self, targets: Iterable[Target], now: Moment) -> list[Update]:
        return [
            replace(target.estimator.describe(target, now), index=self._index(target, now))
            for target in targets
        ]

    def terms(self, target: Target, now: Moment) -> dict[str, float]:
        forecast = self._forecasts[target.estimator.name]
        own = {} if target.waiting else forecast.terms(target.state, max(now - target.as_of, 0))
        return super().terms(target, now) | own

    def _index(self, target: Target, now: Moment) -> float:
        if target.waiting:
            return target.offset
        if target.id in self._changed:
            self._find_contenders()
        return self._lines.one_at(self._rows[target.id], now)
