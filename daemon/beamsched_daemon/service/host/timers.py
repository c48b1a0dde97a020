"""Work that falls due by the clock."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class _Timer:
    due: float
    seconds: float
    action: Callable[[int], object]


class Timers:
    """Each timer keeps to its own grid of times, so it does not drift however late one run is."""

    def __init__(self) -> None:
        self._timers: list[_Timer] = []
        self.due = math.inf
        # When the action that is running first fell due.
        self.was_due = 0.0

    def every(self, seconds: float, action: Callable[[int], object]) -> None:
        """The action is told how many periods have passed, which is more than 1 after an overrun."""
        self._timers.append(_Timer(time.monotonic() + seconds, seconds, action))
        self.due = min(self.due, self._timers[-1].due)

    def run(self) -> None:
        for timer in self._timers:
            late = time.monotonic() - timer.due
            if late >= 0:
                periods = int(late / timer.seconds) + 1
                self.was_due = timer.due
                timer.due += periods * timer.seconds
                timer.action(periods)
        self.due = min(timer.due for timer in self._timers)
