"""Tracks in order of the price of a look at them."""

from collections.abc import Collection

from ..estimator import Ranking, Target
from ..time.clock import Moment
from .prices import Prices

# So many rows are drawn in about a millisecond.
_SLICE = 256


class TrackRanking(Ranking):
    """By the prices of one sensor's next look."""

    def __init__(self, prices: Prices) -> None:
        self._prices, self._table, self._time = prices, prices.table, prices.time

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
        self._prices.aim()
        chosen = self._prices.smallest(count)
        self._renew([*chosen, *measured])
        return chosen

    def renew(self, targets: Collection[Target], now: Moment) -> None:
        self._prices.aim()
        self._renew(targets)

    def _renew(self, targets: Collection[Target]) -> None:
        prices = self._prices
        for target in targets:
            is_priced = not target.waiting and prices.ready(row := target.state.row, prices.ahead)
            target.index = prices.index(row) if is_priced else target.offset

    def terms(self, target: Target, now: Moment) -> dict[str, float]:
        found = super().terms(target, now)
        return (
            found | ({} if target.waiting else self._prices.terms(target.state)) | {"weight": target.weight}
        )


class JointRanking(TrackRanking):
    """For reports on several sensors: a track has the index of the sensor that would pay most for it."""

    def __init__(self, every: list[Prices]) -> None:
        super().__init__(every[0])
        self._each = [TrackRanking(prices) for prices in every]

    def _indices(self, targets: Collection[Target], now: Moment) -> list[list[float]]:
        found = []
        for ranking in self._each:
            ranking.renew(targets, now)
            found.append([target.index for target in targets])
        return found

    def renew(self, targets: Collection[Target], now: Moment) -> None:
        for target, *indices in zip(targets, *self._indices(targets, now), strict=True):
            target.index = min(indices)

    def terms(self, target: Target, now: Moment) -> dict[str, float]:
        indices = self._indices([target], now)
        return self._each[indices.index(min(indices))].terms(target, now)


def ranking_of(every: list[Prices]) -> TrackRanking:
    return JointRanking(every) if len(every) > 1 else TrackRanking(every[0])
