"""Where a rotating antenna points at any time, by its north and sector messages."""

import math
import statistics
from collections import deque

# No antenna turns faster or slower than in so many seconds. Two messages this close are of one crossing.
_QUICKEST, _SLOWEST, _SAME_MOMENT = 0.2, 60.0, 0.1
# The period is the median over so many steps from one message to another.
_STEPS, _FEWEST_TURNS = 9, 0.2


class Antenna:
    """An angle is in turns, clockwise from north, and counts on from one turn to the next."""

    def __init__(self) -> None:
        # The last crossing, and the one from which the next period is measured.
        self.time: float | None = None
        self.angle, self._began = 0.0, (0.0, 0.0)
        self.period: float | None = None
        self._periods: deque[float] = deque(maxlen=_STEPS)

    def cross(self, time: float, azimuth: float) -> None:
        step = (azimuth / 360 - self.angle) % 1
        if self.time is None or not -_SLOWEST < (seconds := time - self.time) < _SLOWEST:
            self.time, self.angle = time, self.angle + step + 1
            self._began = time, self.angle
            return
        if seconds <= 0 or (seconds < _SAME_MOMENT and not 0 < step < 0.5):
            return
        # Messages may have been lost, or the first guess at the period may have spanned several turns.
        step += max(round(seconds / self.period - step), 0) if self.period else 0
        self.time, self.angle = time, self.angle + (step or 1)
        if (turns := self.angle - self._began[1]) >= _FEWEST_TURNS:
            if _QUICKEST < (period := (time - self._began[0]) / turns) < _SLOWEST:
                self._periods.append(period)
                self.period = statistics.median_low(self._periods)
            self._began = time, self.angle

    def angle_at(self, time: float) -> float:
        assert self.time is not None
        return self.angle + (time - self.time) / (self.period or math.inf)

    def time_at(self, angle: float) -> float:
        assert self.time is not None
        return self.time + (angle - self.angle) * (self.period or 0)
