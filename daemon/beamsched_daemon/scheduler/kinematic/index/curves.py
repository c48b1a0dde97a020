"""Every target's index as a function of time, in arrays that a decision reads all at once."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

Rows = NDArray[np.intp]
_FIRST_ROOM = 64


class Curves:
    """A row for each target, with a straight line for each stretch of the ladder: level + slope * wait.

    The wait is the time since the target last changed. A wait of zero is the first rung, since the next look
    is one step later. Beyond the ladder, the last line goes on.
    """

    def __init__(self, ages: Array) -> None:
        self._waits, self._spans = ages[:-1] - ages[0], np.diff(ages)
        self._listed_waits: list[float] = self._waits.tolist()
        self._lines: Array = np.zeros((0, len(ages), 2))
        self._times: Array = np.zeros(0)
        self.make_room(_FIRST_ROOM)

    def make_room(self, rows: int) -> None:
        used, rungs, _ = self._lines.shape
        if rows > used:
            lines, times = np.zeros((max(rows, 2 * used), rungs, 2)), np.zeros(max(rows, 2 * used))
            lines[:used], times[:used] = self._lines, self._times
            self._lines, self._times = lines, times
            self._flat = lines.reshape(-1, 2)

    def move(self, source: int, row: int) -> None:
        self._lines[row], self._times[row] = self._lines[source], self._times[source]

    def draw(self, rows: list[int], times: list[float], indices: Array) -> None:
        """Set these rows from their index at each rung."""
        lines = np.zeros((*indices.shape, 2))
        lines[:, 1:, 1] = slopes = (indices[:, 1:] - indices[:, :-1]) / self._spans
        lines[:, 0, 0], lines[:, 1:, 0] = indices[:, 0], indices[:, :-1] - slopes * self._waits
        self._lines[rows], self._times[rows] = lines, times

    def one_at(self, row: int, now: float) -> float:
        """The same bits as `at` gives, and sooner for a few rows."""
        wait = now - self._times.item(row)
        stretch = bisect_left(self._listed_waits, wait)
        return wait * self._lines.item(row, stretch, 1) + self._lines.item(row, stretch, 0)

    def at(self, rows: Rows, now: float) -> Array:
        waits = now - self._times.take(rows)
        lines = self._flat.take(self._waits.searchsorted(waits) + rows * self._lines.shape[1], axis=0)
        waits *= lines[:, 1]
        waits += lines[:, 0]
        return waits
