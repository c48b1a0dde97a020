"""Clocks that start again from 0, as times of day do at midnight."""

from collections.abc import Callable

DAY = 86400.0
# Rows whose times of day are within this share of a day follow each other, even across midnight.
_NEAR = 1 / 8
# Plain seconds have passed midnight if they go from within this many of a day's end to as many after 0.
_CROSSING = 600.0
# Reports may be out of order by this many seconds.
_JITTER = 60.0


class Midnight:
    """Makes times run on past midnight. A small step back, even across it, stays a step back."""

    def __init__(self, like: "Midnight | None" = None, period: float = DAY) -> None:
        self._period = period
        self._last: float | None = like._last if like else None

    def unwrap(self, seconds: float) -> float:
        if self._last is not None:
            seconds += self._period * round((self._last - seconds) / self._period)
        self._last = seconds
        return seconds


class RowMidnight(Midnight):
    """For rows that may be sorted by target, so that a long step to another target is no new day."""

    def __init__(self, warn: Callable[[str], None], period: float = DAY) -> None:
        super().__init__(period=period)
        self._warn, self._target, self._has_crossed = warn, "", False

    def of_row(self, seconds: float, target: str) -> float:
        last, nearest = self._last, self.unwrap(seconds)
        is_leap = last is not None and target != self._target and abs(nearest - last) > _NEAR * self._period
        self._target = target
        if is_leap and nearest != seconds and not self._has_crossed:
            self._warn(
                "the times of day leap by hours between targets, and are taken as all before one midnight"
            )
            self._last = seconds
            return seconds
        self._has_crossed |= nearest != seconds
        return nearest


class SecondsOfDay(Midnight):
    """For plain seconds, which are times of day only if rows in order of time step across midnight."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        super().__init__()
        self._warn, self._has_crossed = warn, False
        self._directions: set[bool] = set()
        self._target, self._has_several = "", False

    def of_row(self, seconds: float, target: str) -> float:
        if self._has_crossed:
            return self.unwrap(seconds)
        step = 0.0 if self._last is None else seconds - self._last
        if abs(step) > _JITTER:
            is_in_order = self._directions <= {step < 0} and (self._has_several or target == self._target)
            if is_in_order and DAY - _CROSSING < abs(step) < DAY and 0 <= seconds <= DAY:
                self._warn(f"the times step from {self._last:g} to {seconds:g} s, which is taken as midnight")
                self._has_crossed = True
                return self.unwrap(seconds)
            self._directions.add(step > 0)
        if target != self._target:
            self._has_several, self._target = bool(self._target), target
        self._last = seconds
        return seconds
