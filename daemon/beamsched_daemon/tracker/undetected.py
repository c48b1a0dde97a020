"""The targets that have not been seen yet, in one radar's directions.

Their Poisson intensity is the map of new targets times an age: the seconds' worth of arrivals that a cell
holds. The age grows with time up to the lifetime, and a look multiplies it by 1 - d, for a chance d of
detection. Among several radars, each direction has an age at each of a few ranges, and every radar's looks
thin those that they cross. So each holds samples of one intensity, finest where its own beam is narrowest.
"""

import math
from typing import Any

import numpy as np

from beamsched_protocol.scenario import Array

from ..kernels import Index
from ..parameters import LEAST_AGE
from ..sensors.grid import Grid, cell, cell_around
from ..sensors.plot import Plot
from ..sensors.sensor import Beam
from .births import COLUMNS, RINGS, Arrivals, Births

_LEAST_ARRIVALS = 1e-30
# A sample of a steep direction is taken as no higher than this many times its distance.
_STEEPEST = 2.0


class Undetected:
    """A cell is a row and a column on the sensor's maps, and one of its `stretches` of range."""

    def __init__(
        self, births: Births, grid: Grid, lifetime: float, arrivals: Arrivals, stretches: Index
    ) -> None:
        self.grid, self._lifetime, self._arrivals, self.stretches = grid, lifetime, arrivals, stretches
        self.births = births
        sensor, middles = grid.sensor, grid.azimuths + grid.width / 2
        self._depth, self._width, self.edition, self._made_for = births.depth, births.width, 0, (0.0, -1)
        self._stretch = (sensor.farthest - sensor.nearest) / stretches
        self._detections = [
            np.array([by.at(one) for one in births.ranges.tolist()]) for by in sensor.detections
        ]
        # The moment at which each cell would have been empty, and the most that its age can be.
        self.emptied: Any = np.full((grid.rows, grid.columns, stretches), -np.inf).data
        self._oldest: Any = (lifetime * (grid.searched | sensor.frame.moves).astype(float)).data
        # Each column's direction in the world, and where it lies between two searched ones of the map.
        north, known = sensor.frame.heading - sensor.frame.swing, births.is_searched.nonzero()[0]
        self._directions: Any = np.column_stack([np.sin(middles + north), np.cos(middles + north)]).data
        self._before = known[(after := births.azimuths[known].searchsorted(middles % math.tau)) - 1]
        self._after = known[after % len(known)]
        span = (births.azimuths[self._after] - births.azimuths[self._before]) % math.tau
        self._between = (
            (middles - births.azimuths[self._before]) % math.tau / np.where(span, span, math.tau)
        )[:, None]
        self._slopes: Any = (
            np.tan(sensor.lowest + (np.arange(grid.rows) + 0.5) * grid.height)
            .clip(-_STEEPEST, _STEEPEST)
            .data
        )

    def by_cell(self, weights: Array | float) -> Array:
        """The arrivals a second in each column and stretch, weighted by the cells of their map."""
        coarse = (self._arriving_on_map * weights).reshape(COLUMNS, self.stretches, -1).sum(axis=2)
        fine = coarse[self._before] + self._between * (coarse[self._after] - coarse[self._before])
        return np.asarray(fine * (self.grid.width / self._width))

    def renew(self) -> None:
        """Take in any change to the map of new targets or to their rate. Each makes a new `edition`."""
        if self._made_for == (self._arrivals.in_use, self.births.edition):
            return
        self._made_for, self.edition = (self._arrivals.in_use, self.births.edition), self.edition + 1
        places, row_shares = self.births.shares()
        self._arriving_on_map = self._arrivals.in_use * places
        # The share of each row by ring and by stretch, and the chance of a plot by dwell, column and stretch.
        self._ring_shares: Any = row_shares.data
        by_ring = (places.sum(axis=0) + _LEAST_ARRIVALS).reshape(self.stretches, -1)
        self.row_shares: Any = (
            (row_shares.reshape(-1, *by_ring.shape) * by_ring).sum(axis=2) / by_ring.sum(axis=1)
        ).data
        arriving = self.by_cell(1.0) + _LEAST_ARRIVALS
        self.detection: Any = np.array([self.by_cell(one) / arriving for one in self._detections]).data
        self._arriving: Any = (arriving * (np.asarray(self._oldest) > 0)[:, None]).data
        areas = self._depth * self._width * self.births.ranges
        self._densities: Any = (self._arriving_on_map / areas).data

    def stretch_of(self, distance: float) -> Index:
        return cell((distance - self.grid.sensor.nearest) / self._stretch, self.stretches)

    def age(self, row: Index, column: Index, stretch: Index, time: float) -> float:
        """0 where nobody searches."""
        return float(min(max(time - self.emptied[row, column, stretch], 0.0), self._oldest[column]))

    def _row_of(self, plot: Plot) -> Index:
        return self.grid.row_of(plot.elevation + plot.frame.slope(plot.azimuth))

    def age_at(self, plot: Plot, beam: Beam) -> float:
        row, column = self._row_of(plot), self.grid.column_of(plot.azimuth + plot.frame.swing)
        emptied = self.emptied[row, column, self.stretch_of(plot.range)]
        return float(min(max(beam.time - emptied, LEAST_AGE * self._lifetime), self._lifetime))

    def density(self, plot: Plot, beam: Beam) -> float:
        """The undetected targets in a square metre there, over the height of a beam."""
        ring = cell((plot.range - self.grid.sensor.nearest) / self._depth, RINGS)
        column = cell_around((plot.azimuth + plot.frame.swing) / self._width, COLUMNS)
        share = (
            self._ring_shares[self._row_of(plot), ring] * self.grid.beam_rows if plot.has_elevation else 1.0
        )
        return float(self._densities[column, ring] * share * self.age_at(plot, beam))

    def _take(self, row: Index, column: Index, stretch: Index, time: float, share: float) -> float:
        """Returns the seconds' worth that were taken."""
        age = min(time - self.emptied[row, column, stretch], self._lifetime)
        found = max(age, 0.0) * share
        self.emptied[row, column, stretch] = time - age + found
        return float(found)

    def thin(self, beam: Beam) -> float:
        """By a look of its own radar. Returns how many targets that should have found."""
        first_row, last_row = self.grid.rows_in(beam, beam.map_elevation)
        first, last = self.grid.columns_in(beam, beam.map_azimuth)
        swept: float = 0.0
        for stretch in range(self.stretches):
            near = self.grid.sensor.nearest + stretch * self._stretch
            share = (
                max(min(beam.farthest, near + self._stretch) - max(beam.nearest, near), 0.0) / self._stretch
            )
            for row in range(first_row, last_row):
                for at in range(first, last):
                    column = at % self.grid.columns
                    found = self._take(
                        row,
                        column,
                        stretch,
                        beam.time,
                        share * self.detection[beam.dwell_number, column, stretch],
                    )
                    swept += found * self._arriving[column, stretch] * self.row_shares[row, stretch]
        return swept

    def cross(self, beam: Beam, share_of_heights: float) -> None:
        """Thin it by another radar's look, which took in this share of what lies above each place.

        Around each ring, a sample that is some way outside the beam shows that the next few are too.
        """
        sensor = self.grid.sensor
        origin, upward = sensor.frame.origin, sensor.frame.upward
        for stretch in range(self.stretches):
            distance, column = sensor.nearest + (stretch + 0.5) * self._stretch, 0
            columns_a_metre = 1 / (distance * self.grid.width)
            while column < self.grid.columns:
                x, y = distance * self._directions[column, 0], distance * self._directions[column, 1]
                east, north = origin.x + x, origin.y + y
                up = origin.z - (0.0 if sensor.frame.moves else upward.x * x + upward.y * y)
                outside = beam.beside(east, north, up)
                if outside <= 0:
                    reach = beam.range_to(east, north, up)
                    outside = max(reach - beam.farthest, beam.nearest - reach)
                if outside <= 0:
                    detection = beam.detection.at(reach)
                    if self.grid.rows == 1:
                        self._take(0, column, stretch, beam.time, detection * share_of_heights)
                    for row in range(self.grid.rows if self.grid.rows > 1 else 0):
                        if beam.above(east, north, up + distance * self._slopes[row]) <= 0:
                            self._take(row, column, stretch, beam.time, detection)
                column += 1 + cell(outside * columns_a_metre, self.grid.columns)

    def _ages(self, time: float) -> Array:
        """For each column and stretch, over all rows."""
        self.renew()
        ages = np.clip(time - np.asarray(self.emptied), 0, np.asarray(self._oldest)[:, None])
        return np.asarray((np.asarray(self.row_shares)[:, None] * ages).sum(axis=0))

    def expected(self, time: float) -> float:
        return float((self._ages(time) * self._arriving).sum())

    def places(self, time: float) -> Array:
        """For a display, in the cells of the map of new targets: the undetected ones in a square metre."""
        ages = self._ages(time)[self.births.columns].repeat(RINGS // self.stretches, axis=1)
        return np.asarray(ages * self._arriving_on_map / (self._depth * self._width * self.births.ranges))
