"""Tracks in order of the price of a look one step from now."""

from collections.abc import Collection

from ..estimator import Ranking, Target
from ..time.clock import Moment
from ..time.continuous import ContinuousTime
from .prices import Prices

# So many rows are drawn in about a millisecond.
_SLICE = 256


class TrackRanking(Ranking):
    def __init__(self, prices: Prices, time: ContinuousTime) -> None:
        self._prices, self._table, self._time = prices, prices.table, time

    def place_all(self, targets: Collection[Target]) -> None:
        for target in targets:
            target.state.name = target.id
            if not target.waiting:
                self._table.put(target.state)

    def remove(self, target: Target) -> None:
        self._table.remove(target.state)

    def prepare(self) -> None:
        """Rows that will pass a rung before the next decision are drawn now."""
        self._prices.catch_up(self._time.next_look + self._time.step, _SLICE)

    def catch_up(self) -> bool:
        return self._prices.catch_up(self._time.next_look, _SLICE)

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        chosen = self._prices.smallest(count, now + self._time.step)
        self.renew([*chosen, *measured], now)
        return chosen

    def renew(self, targets: Collection[Target], now: Moment) -> None:
        prices, time = self._prices, now + self._time.step
        for target in targets:
            is_priced = not target.waiting and prices.ready(row := target.state.row, time)
            target.index = prices.index(row, time) if is_priced else target.offset

    def terms(self, target: Target, now: Moment) -> dict[str, float]:
        own = {} if target.waiting else self._prices.terms(target.state, now + self._time.step)
        return super().terms(target, now) | own | {"weight": target.weight}
