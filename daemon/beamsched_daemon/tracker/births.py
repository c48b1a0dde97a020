"""The map of new targets: how many appear in a second, and where.

It is the first guess, spread over the coverage and its edges, and a kernel around each place where a lasting
track began or ended. Targets come where others have gone, as at an airport or the edge of a shadow.
"""

import math

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from ..sensors.grid import Grid

RINGS, _COLUMNS = 48, 180
# The first guess is worth so many targets, for where they appear and for how often.
_GUESS_PLACES, _GUESS_COUNT = 5, 10
# The share of the first guess that comes in over the far edge, and over the sides of a sector.
_AT_EDGE, _AT_SIDES = 0.15, 0.25
# The widths of the kernel's two parts, as shares of the farthest range, and the weight of the narrow one.
_NARROW, _WIDE, _NARROW_SHARE = 0.02, 0.1, 0.5
# What was learned is halved when it rests on so many targets.
_MOST_TARGETS = 2000.0


class StoredBirths(Struct, array_like=True):
    places: bytes
    rows: list[float]
    count: float
    seconds: float


class Births:
    def __init__(self, grid: Grid, guess: float) -> None:
        self._grid, self._guess, coverage = grid, guess, grid.coverage
        self.depth, self.width = (coverage.farthest - coverage.nearest) / RINGS, math.tau / _COLUMNS
        self.ranges = coverage.nearest + (np.arange(RINGS) + 0.5) * self.depth
        self.azimuths = (np.arange(_COLUMNS) + 0.5) * self.width
        self._places = np.outer(np.exp(1j * self.azimuths), self.ranges)
        searched = grid.azimuths[grid.searched] + grid.width / 2
        self.is_searched = np.bincount((searched / self.width).astype(int) % _COLUMNS, minlength=_COLUMNS) > 0
        if grid.columns < _COLUMNS:
            self.is_searched = grid.searched[grid.column_of(self.azimuths)]
        by_range = np.sqrt(self.ranges) * ((1 - _AT_EDGE) / np.sqrt(self.ranges).sum())
        by_range[-1] += _AT_EDGE
        self._guessed = np.outer(self.is_searched / self.is_searched.sum(), by_range)
        if (sides := self._sides()).any():
            self._guessed += _AT_SIDES * (sides[:, None] / (sides.sum() * RINGS) - self._guessed)
        self._learned, self._rows = np.zeros((_COLUMNS, RINGS), np.float32), np.zeros(grid.rows)
        # The targets that have been found, and the seconds' worth of arrivals that the looks have swept up.
        self._count = self._seconds = 0.0

    def _sides(self) -> NDArray[np.bool_]:
        """The azimuths that are searched, beside one that is not."""
        searched = self.is_searched
        return np.asarray(searched & ~(np.roll(searched, 1) & np.roll(searched, -1)))

    @property
    def rate(self) -> float:
        return (_GUESS_COUNT + self._count) / (_GUESS_COUNT / self._guess + self._seconds)

    def shares(self) -> tuple[Array, Array]:
        """Of all new targets: the share of each cell by azimuth and range, and of each row of the grid."""
        places, rows = (
            _GUESS_PLACES * self._guessed + self._learned,
            _GUESS_PLACES / len(self._rows) + self._rows,
        )
        return places / places.sum(), rows / rows.sum()

    def count(self, targets: float, seconds: float) -> None:
        self._count, self._seconds = self._count + targets, self._seconds + seconds
        if self._count > _MOST_TARGETS:
            self._count, self._seconds = self._count / 2, self._seconds / 2

    def learn(self, distance: float, azimuth: float, elevation: float | None, weight: float) -> None:
        squares = np.abs(self._places - distance * np.exp(1j * azimuth)) ** 2
        for width, share in ((_NARROW, _NARROW_SHARE), (_WIDE, 1 - _NARROW_SHARE)):
            kernel = np.exp(squares * (-0.5 / (width * self._grid.coverage.farthest) ** 2)) * self.ranges
            kernel *= self.is_searched[:, None]
            if (total := kernel.sum()) > 0:
                self._learned += (kernel * (weight * share / total)).astype(np.float32)
        if elevation is not None and (grid := self._grid).rows > 1:
            off = (
                grid.coverage.lowest + (np.arange(grid.rows) + 0.5) * grid.height - elevation
            ) / grid.coverage.height
            self._rows += weight * np.exp(-0.5 * off**2) / (math.sqrt(math.tau) * grid.beam_rows)
        if self._learned.sum() > _MOST_TARGETS:
            self._learned /= 2
            self._rows /= 2

    def store(self) -> StoredBirths:
        return StoredBirths(
            self._learned.astype("<f4").tobytes(), self._rows.tolist(), self._count, self._seconds
        )

    def restore(self, stored: StoredBirths) -> None:
        self._learned[:] = np.frombuffer(stored.places, "<f4").reshape(self._learned.shape)
        self._rows[:], self._count, self._seconds = stored.rows, stored.count, stored.seconds
