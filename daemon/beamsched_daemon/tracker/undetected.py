"""The targets that have not been seen yet, and what a look in each direction is worth for finding them.

Their Poisson intensity is the map of new targets times an age: the seconds' worth of arrivals that a cell
holds. The age grows with time up to the lifetime, and a look multiplies it by 1 - d, for a chance d of
detection.

Each unseen target costs its threat times half the cutoff. So a cell's cost C rises at a steady rate G, and
the price at which looking and waiting tie is C^2 d (2 - d) / (2 G).
"""

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.radar import Search, Sensor
from beamsched_protocol.tables.kinematic import Threat

from ..sensors.grid import Footprint, Grid
from ..sensors.look import Plots
from .births import RINGS, Births

# Targets also fly into a direction from beside it, so it never holds less than this share of a lifetime's.
_LEAST_AGE = 0.005
# The rate is taken anew once it has fallen to this share of the one in use.
_OUTDATED = 0.95
# What a search look finds must still be confirmed by another, so it is worth this share of its price. On real
# skies, GOSPA hardly changes from 0.45 to 0.65, and is 7% worse at 1.
_DISCOUNT = 0.65
_LEAST_GROWTH = 1e-30


class Unseen:
    def __init__(self, grid: Grid, sensor: Sensor, search: Search, threat: Threat) -> None:
        self._grid, self._lifetime = grid, search.lifetime
        self.births = births = Births(grid, search.new_targets)
        self._detections = sensor.detection_at(births.ranges)
        self._costs = threat.each(births.ranges) * (search.cutoff / 2)
        # The moment at which each cell would have been empty.
        self.emptied = np.full((grid.rows, grid.columns), -np.inf)
        self._oldest = search.lifetime * grid.searched
        self.renew()

    def renew(self, rate: float | None = None) -> None:
        """Take in a change to the map of new targets, and to their rate unless that is given."""
        grid, births = self._grid, self.births
        self.rate = rate = births.rate if rate is None else rate
        places, self._row_shares = births.shares()
        self._arrivals = rate * places
        middles, seen = grid.azimuths + grid.width / 2, self._arrivals * self._detections

        def by_column(coarse: Array) -> Array:
            known = births.is_searched
            return np.asarray(np.interp(middles, births.azimuths[known], coarse[known], period=2 * np.pi))

        arriving = by_column(self._arrivals.sum(axis=1)) + _LEAST_GROWTH
        self._detection = by_column(seen.sum(axis=1)) / arriving
        share = self._row_shares[:, None] * (grid.width / births.width)
        self._arriving = share * (arriving * grid.searched)
        self._shares = self._arriving / rate
        growth = share * by_column(np.einsum("ar,r->a", self._arrivals, self._costs))
        self._weights = growth * (self._detection * (2 - self._detection) / 2 * grid.searched) * _DISCOUNT
        # A track may stray where nobody searches. A growth of 0 there would make its price infinite.
        self.beam_growth = np.maximum(growth * grid.beam_cells, _LEAST_GROWTH)

    def ages(self, time: float) -> Array:
        """0 where nobody searches."""
        return np.asarray(np.minimum(np.maximum(time - self.emptied, 0), self._oldest))

    def prices(self, ages: Array) -> Array:
        """In km seconds."""
        return np.asarray(ages * ages * self._weights)

    def expected(self, time: float) -> Array:
        """The number of unseen targets in each cell."""
        return np.asarray(self.ages(time) * self._arriving)

    def places(self, time: float) -> Array:
        """For a display, in the cells of the map of new targets: the unseen ones in a square metre."""
        births = self.births
        ages = (self._row_shares @ self.ages(time))[self._grid.column_of(births.azimuths)]
        return np.asarray(ages[:, None] * self._arrivals / (births.depth * births.width * births.ranges))

    def density(self, plots: Plots, beam: Footprint, time: float) -> tuple[Array, list[float]]:
        """At each plot: the plots of unseen targets in a square metre, and the age of its cell."""
        grid, births, rows = self._grid, self.births, self._grid.cells(beam)[0]
        share, emptied = self._row_shares[rows].sum(), self.emptied[min(rows.start or 0, grid.rows - 1)]
        if rows.stop:
            emptied = self.emptied[min((rows.start + rows.stop) // 2, grid.rows - 1)]
        densities, ages = [], []
        for plot in plots.plots:
            column = int((plot.azimuth - grid.first) // grid.width) % grid.columns
            ages.append(min(max(time - emptied.item(column), _LEAST_AGE * self._lifetime), self._lifetime))
            ring = min(max(int((plot.range - grid.coverage.nearest) / births.depth), 0), RINGS - 1)
            arrivals = self._arrivals.item(int(plot.azimuth / births.width) % len(births.azimuths), ring)
            area = births.depth * births.width * births.ranges.item(ring)
            densities.append(arrivals * share * ages[-1] * self._detections.item(ring) / area)
        return np.array(densities), ages

    def thin(self, beam: Footprint, time: float, is_jammed: bool) -> None:
        """A look over some of the ranges finds that share of the targets.

        A jammed look finds none, but the next one there would do no better, so it counts as made.
        """
        coverage, (rows, columns) = self._grid.coverage, self._grid.cells(beam)
        share = max(beam.farthest - beam.nearest, 0) / (coverage.farthest - coverage.nearest)
        ages = np.minimum(time - self.emptied[rows, columns], self._lifetime)
        found = np.maximum(ages, 0) * (share * self._detection[columns])
        self.emptied[rows, columns] = time - ages + found
        self.births.count(0, 0.0 if is_jammed else float((found * self._shares[rows, columns]).sum()))
        if self.births.rate < self.rate * _OUTDATED:
            self.renew()
