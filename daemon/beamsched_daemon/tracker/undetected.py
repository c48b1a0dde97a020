"""The targets that have not been seen yet.

Their Poisson intensity is the map of new targets times an age: the seconds' worth of arrivals that a cell
holds. The age grows with time up to the lifetime, and a look multiplies it by 1 - d, for a chance d of
detection.
"""

from typing import Any

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.radar import Search

from ..kernels import Index
from ..parameters import LEAST_AGE
from ..sensors.grid import Grid, cell, cell_around
from ..sensors.plot import Plot
from ..sensors.sensor import Beam
from ..sensors.sight import Sight
from .births import COLUMNS, RINGS, Births

# The rate is taken anew once it has fallen to this share of the one in use.
_OUTDATED, _LEAST_ARRIVALS = 0.95, 1e-30


class Undetected:
    def __init__(self, grid: Grid, search: Search) -> None:
        self.grid, self._lifetime, self.births = grid, search.lifetime, Births(grid, search.new_targets)
        self._depth, self._width, self.edition = self.births.depth, self.births.width, 0
        self._detections = np.array([grid.sensor.detection.at(one) for one in self.births.ranges.tolist()])
        # The moment at which each cell would have been empty, and the most that its age can be.
        self.emptied: Any = np.full((grid.rows, grid.columns), -np.inf).data
        self._oldest: Any = (search.lifetime * grid.searched.astype(float)).data
        self.renew(self.births.rate)

    def by_cell(self, weights: Array | float) -> Array:
        """The arrivals a second in each cell of the grid, with a weight for each ring of the map."""
        births, grid = self.births, self.grid
        coarse, known = (self.arrivals * weights).sum(axis=1), births.is_searched
        middles = grid.azimuths + grid.width / 2
        fine = np.interp(middles, births.azimuths[known], coarse[known], period=2 * np.pi)
        return np.asarray(np.outer(self._row_shares, fine * (grid.width / births.width)))

    def renew(self, rate: float) -> None:
        """Take in a change to the map of new targets or to their rate. Each makes a new `edition`."""
        places, row_shares = self.births.shares()
        self.rate, self.arrivals, self.edition = rate, rate * places, self.edition + 1
        self._row_shares: Any = row_shares.data
        arriving = self.by_cell(1.0) + _LEAST_ARRIVALS
        self.detection: Any = (self.by_cell(self._detections)[0] / arriving[0]).data
        self._arriving: Any = (arriving * self.grid.searched).data
        areas = self._depth * self._width * self.births.ranges
        self._plots: Any = (self.arrivals * self._detections / areas).data

    def learn(self, sight: Sight, weight: float) -> None:
        """A lasting track has begun or ended there."""
        self.births.learn(sight, weight)
        self.renew(self.births.rate)

    def age(self, row: Index, column: Index, time: float) -> float:
        """0 where nobody searches."""
        return float(min(max(time - self.emptied[row, column], 0.0), self._oldest[column]))

    def age_at(self, plot: Plot, beam: Beam) -> float:
        first, last = self.grid.rows_in(beam)
        row = min((first + last) // 2, self.grid.rows - 1)
        emptied = self.emptied[row, self.grid.column_of(plot.azimuth)]
        return float(min(max(beam.time - emptied, LEAST_AGE * self._lifetime), self._lifetime))

    def density(self, plot: Plot, beam: Beam) -> float:
        """The plots of undetected targets that this look gives there, in a square metre."""
        first, last = self.grid.rows_in(beam)
        share = 0.0
        for row in range(first, last):
            share += self._row_shares[row]
        ring = cell((plot.range - self.grid.sensor.nearest) / self._depth, RINGS)
        column = cell_around(plot.azimuth / self._width, COLUMNS)
        return float(self._plots[column, ring] * share * self.age_at(plot, beam))

    def thin(self, beam: Beam, is_flooded: bool) -> None:
        """A look over some of the ranges finds that share of the targets.

        A flooded look finds none, but the next one there would do no better, so it counts as made.
        """
        first_row, last_row = self.grid.rows_in(beam)
        first, last = self.grid.columns_in(beam)
        share, swept = beam.share_of_ranges(), 0.0
        for row in range(first_row, last_row):
            for at in range(first, last):
                column = at % self.grid.columns
                age = min(beam.time - self.emptied[row, column], self._lifetime)
                found = max(age, 0.0) * share * self.detection[column]
                self.emptied[row, column] = beam.time - age + found
                swept += found * self._arriving[row, column]
        self.births.seconds += 0.0 if is_flooded else swept / self.rate
        if self.births.rate < self.rate * _OUTDATED:
            self.renew(self.births.rate)

    def ages(self, time: float) -> Array:
        return np.asarray(np.clip(time - np.asarray(self.emptied), 0, self._oldest))

    def expected(self, time: float) -> float:
        return float((self.ages(time) * self._arriving).sum())

    def places(self, time: float) -> Array:
        """For a display, in the cells of the map of new targets: the undetected ones in a square metre."""
        ages = (np.asarray(self._row_shares) @ self.ages(time))[self.births.columns]
        return np.asarray(ages[:, None] * self.arrivals / (self._depth * self._width * self.births.ranges))
