"""The map of new targets: how many appear in a second, and where.

It is the first guess, spread over the coverage and its edges, and a kernel around each place where a lasting
track began or ended. Targets come where others have gone, as at an airport or the edge of a shadow.
"""

import math

import numpy as np

from beamsched_protocol.scenario import Array

from ..parameters import AT_EDGE, AT_SIDES, LESSON_WIDTHS, PLACES_WORTH, RATE_WORTH
from ..sensors.grid import Grid
from ..sensors.sight import Sight

RINGS, COLUMNS = 48, 180
# What was learned is halved when it rests on so many targets.
_MOST_TARGETS = 2000.0


class Births:
    def __init__(self, grid: Grid, guess: float) -> None:
        self._grid, self._guess, sensor = grid, guess, grid.sensor
        self.depth, self.width = (sensor.farthest - sensor.nearest) / RINGS, math.tau / COLUMNS
        self.ranges = sensor.nearest + (np.arange(RINGS) + 0.5) * self.depth
        self.azimuths = (np.arange(COLUMNS) + 0.5) * self.width
        self._places = np.outer(np.exp(1j * self.azimuths), self.ranges)
        # The grid's column at each azimuth.
        self.columns = [grid.column_of(azimuth) for azimuth in self.azimuths.tolist()]
        middles = grid.azimuths[grid.searched] + grid.width / 2
        searched = np.bincount((middles / self.width).astype(int) % COLUMNS, minlength=COLUMNS) > 0
        self.is_searched = searched = grid.searched[self.columns] if grid.columns < COLUMNS else searched
        by_range = np.sqrt(self.ranges) * ((1 - AT_EDGE) / np.sqrt(self.ranges).sum())
        by_range[-1] += AT_EDGE
        self._guessed = np.outer(searched / searched.sum(), by_range)
        if (sides := searched & ~(np.roll(searched, 1) & np.roll(searched, -1))).any():
            self._guessed += AT_SIDES * (sides[:, None] / (sides.sum() * RINGS) - self._guessed)
        self.learned, self.rows = np.zeros((COLUMNS, RINGS), np.float32), np.zeros(grid.rows)
        # The targets that have been found, and the seconds' worth of arrivals that the looks have swept up.
        self.found = self.seconds = 0.0

    @property
    def rate(self) -> float:
        return (RATE_WORTH + self.found) / (RATE_WORTH / self._guess + self.seconds)

    def shares(self) -> tuple[Array, Array]:
        """Of all new targets: the share of each cell by azimuth and range, and of each row of the grid."""
        places, rows = PLACES_WORTH * self._guessed + self.learned, PLACES_WORTH / len(self.rows) + self.rows
        return places / places.sum(), rows / rows.sum()

    def count_one(self) -> None:
        self.found += 1
        if self.found > _MOST_TARGETS:
            self.found, self.seconds = self.found / 2, self.seconds / 2

    def learn(self, sight: Sight, weight: float) -> None:
        grid, sensor = self._grid, self._grid.sensor
        squares = np.abs(self._places - sight.range * np.exp(1j * sight.azimuth)) ** 2
        for width in LESSON_WIDTHS:
            kernel = np.exp(squares * (-0.5 / (width * sensor.farthest) ** 2)) * self.ranges
            kernel *= self.is_searched[:, None]
            if (total := kernel.sum()) > 0:
                self.learned += (kernel * (weight / len(LESSON_WIDTHS) / total)).astype(np.float32)
        if sight.has_height and grid.rows > 1:
            elevations = sensor.lowest + (np.arange(grid.rows) + 0.5) * grid.height
            off = (elevations - sight.elevation) / sensor.height
            self.rows += weight * np.exp(-0.5 * off**2) / (math.sqrt(math.tau) * grid.beam_rows)
        if self.learned.sum() > _MOST_TARGETS:
            self.learned /= 2
            self.rows /= 2
