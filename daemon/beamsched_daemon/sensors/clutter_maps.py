"""Where a radar's false plots have been: each cell's looks, and the plots that no confirmed track claimed.

A radar that stands has polar cells, which all the ranges of a beam cross together. On a platform the cells
are squares that lie on the ground. Each map has one layer for each band of elevation.
"""

import math
from typing import Any

import numpy as np

from ..kernels import Index
from ..parameters import CLEARED, MAP_LOOKS
from .grid import cell, cell_around
from .plot import Plot
from .sensor import Beam, Sensor

# The rings of range, and how many of them clear together.
RINGS, _BLOCK = 128, 16
# The columns to each side that count toward a place, and how far their weight reaches, in depths of a ring.
_BESIDE, _REACH = 4, 0.8
# The map on the ground reaches so many squares beyond the farthest range.
_SPARE = 4


class ClutterMap:
    """A polar cell is `width` radians by `depth` metres."""

    def __init__(self, sensor: Sensor, columns: Index) -> None:
        self.sensor, self.columns = sensor, columns
        self.width, self.depth = math.tau / columns, (sensor.farthest - sensor.nearest) / RINGS

    def around(self, plot: Plot, band: Index) -> tuple[float, float]:
        """The plots near this one, and the looks at polar cells of its size that those took."""
        raise NotImplementedError

    def count_look(self, beam: Beam, band: Index) -> None:
        raise NotImplementedError

    def count_plot(self, plot: Plot, band: Index, unclaimed: float, counted: float) -> None:
        """Of a plot that is `unclaimed` with some chance, which shows that its place has not cleared."""
        raise NotImplementedError

    def by_polar_cell(self) -> tuple[Any, Any]:
        """For a display: the plots and the looks by band, column and ring."""
        raise NotImplementedError


class PolarMap(ClutterMap):
    def __init__(self, sensor: Sensor, bands: Index, columns: Index) -> None:
        ClutterMap.__init__(self, sensor, columns)
        # An empty ring lies at each end.
        self.counts: Any = np.zeros((bands, columns, RINGS + 2), np.float32).data
        self.looks: Any = np.zeros((bands, columns)).data
        # For each block of rings: its plots, and those that it should have given since its last one.
        self.totals: Any = np.zeros((bands, columns, RINGS // _BLOCK)).data
        self.overdue: Any = np.zeros((bands, columns, RINGS // _BLOCK)).data

    def _cell(self, plot: Plot) -> tuple[Index, Index]:
        ring = cell((plot.range - self.sensor.nearest) / self.depth, RINGS)
        return cell_around(plot.azimuth / self.width, self.columns), ring + 1

    def around(self, plot: Plot, band: Index) -> tuple[float, float]:
        column, ring = self._cell(plot)
        arc = (self.sensor.nearest + (ring - 0.5) * self.depth) * self.width / self.depth / _REACH
        count, exposure, around = 0.0, 0.0, math.exp(-0.5 / (_REACH * _REACH))
        for step in range(-_BESIDE, _BESIDE + 1):
            at, weight = (column + step) % self.columns, math.exp(-0.5 * arc * step * arc * step)
            below = self.counts[band, at, ring - 1]
            here = self.counts[band, at, ring]
            above = self.counts[band, at, ring + 1]
            count += weight * (here + around * below + around * above)
            exposure += weight * self.looks[band, at] * (1 + 2 * around)
        return count, exposure

    def count_look(self, beam: Beam, band: Index) -> None:
        begin = (beam.azimuth - beam.half_width) / self.width
        end = (beam.azimuth + beam.half_width) / self.width
        edge = float(math.floor(begin))
        while edge < end:
            self._count_column(band, cell_around(edge, self.columns), min(end, edge + 1) - max(begin, edge))
            edge += 1

    def _count_column(self, band: Index, column: Index, share: float) -> None:
        """Forgets by half after many looks, and at once where plots that are overdue have not come."""
        looks = self.looks[band, column] + share
        fading = 0.5 if looks > MAP_LOOKS else 1.0
        self.looks[band, column] = fading * looks
        for block in range(RINGS // _BLOCK):
            overdue, total = self.overdue[band, column, block], self.totals[band, column, block]
            kept = 0.0 if overdue > CLEARED else fading
            self.overdue[band, column, block] = overdue + share * total / (looks + 1) if kept else 0.0
            if kept < 1:
                self.totals[band, column, block] *= kept
                for ring in range(1 + block * _BLOCK, 1 + (block + 1) * _BLOCK):
                    self.counts[band, column, ring] *= kept

    def count_plot(self, plot: Plot, band: Index, unclaimed: float, counted: float) -> None:
        column, ring = self._cell(plot)
        self.counts[band, column, ring] += counted
        self.totals[band, column, (ring - 1) // _BLOCK] += counted
        self.overdue[band, column, (ring - 1) // _BLOCK] *= 1 - unclaimed

    def by_polar_cell(self) -> tuple[Any, Any]:
        return np.asarray(self.counts)[:, :, 1:-1], np.asarray(self.looks)[:, :, None]


class GroundMap(ClutterMap):
    """A square is `size` metres wide, and a look counts by the share of it that the beam covers.

    The map wraps round like a torus. As the radar moves, the squares that it leaves behind come in ahead,
    empty.
    """

    def __init__(self, sensor: Sensor, bands: Index, columns: Index) -> None:
        ClutterMap.__init__(self, sensor, columns)
        self.size, self._side = sensor.farthest / RINGS, 2 * (RINGS + _SPARE)
        shape = bands, self._side, self._side
        self.counts: Any = np.zeros(shape, np.float32).data
        self.looks: Any = np.zeros(shape, np.float32).data
        # The plots that each should have given since its last one.
        self.overdue: Any = np.zeros(shape, np.float32).data
        # The radar's own square, counted east and north from the site.
        self.middle: Any = np.zeros(2).data

    def _place(self, plot: Plot) -> tuple[float, float]:
        """In squares."""
        origin, bearing = plot.frame.origin, plot.azimuth + plot.frame.heading
        east, north = origin.x + plot.range * math.sin(bearing), origin.y + plot.range * math.cos(bearing)
        return east / self.size, north / self.size

    def around(self, plot: Plot, band: Index) -> tuple[float, float]:
        east, north = self._place(plot)
        count = exposure = 0.0
        for across in range(-1, 2):
            for along in range(-1, 2):
                x, y = math.floor(east) + across + 0.5, math.floor(north) + along + 0.5
                weight = math.exp(-0.5 * ((x - east) * (x - east) + (y - north) * (y - north)) / _REACH**2)
                i, j = cell_around(x, self._side), cell_around(y, self._side)
                count += weight * self.counts[band, i, j]
                exposure += weight * self.looks[band, i, j]
        return count, exposure * self.size * self.size / (
            self.depth * self.width * max(plot.range, self.depth)
        )

    def _follow(self, east: float, north: float) -> None:
        for axis in range(2):
            old, new = self.middle[axis], float(math.floor((north if axis else east) / self.size))
            if new != old:
                lines = min(old, new) + np.arange(min(abs(new - old), self._side)) + self._side // 2
                for name in ("counts", "looks", "overdue"):
                    np.asarray(getattr(self, name)).swapaxes(1, 1 + axis)[
                        :, (lines % self._side).astype(int)
                    ] = 0
                self.middle[axis] = new

    def count_look(self, beam: Beam, band: Index) -> None:
        """Along rays that are at most a square apart, at points that are a square apart."""
        origin, size = beam.frame.origin, self.size
        self._follow(origin.x, origin.y)
        rays = cell(2 * beam.half_width * RINGS, 8 * RINGS) + 1
        between, first = 2 * beam.half_width / rays, cell(self.sensor.nearest / size + 0.5, RINGS)
        for ray in range(rays):
            bearing = beam.azimuth + beam.frame.heading - beam.half_width + (ray + 0.5) * between
            sine, cosine = math.sin(bearing), math.cos(bearing)
            for ring in range(first, RINGS):
                i = cell_around(origin.x / size + (ring + 0.5) * sine, self._side)
                j = cell_around(origin.y / size + (ring + 0.5) * cosine, self._side)
                self._count_square(band, i, j, (ring + 0.5) * between)

    def _count_square(self, band: Index, i: Index, j: Index, share: float) -> None:
        looks, count = self.looks[band, i, j] + share, self.counts[band, i, j]
        fading = 0.5 if looks > MAP_LOOKS else 1.0
        self.looks[band, i, j] = fading * looks
        if count > 0:
            overdue = self.overdue[band, i, j] + share * count / (looks + 1)
            is_kept = overdue <= CLEARED
            self.counts[band, i, j], self.overdue[band, i, j] = fading * count * is_kept, overdue * is_kept

    def count_plot(self, plot: Plot, band: Index, unclaimed: float, counted: float) -> None:
        east, north = self._place(plot)
        i, j = cell_around(east, self._side), cell_around(north, self._side)
        self.counts[band, i, j] += counted
        self.overdue[band, i, j] *= 1 - unclaimed

    def by_polar_cell(self) -> tuple[Any, Any]:
        ranges = (self.sensor.nearest + (np.arange(RINGS) + 0.5) * self.depth) / self.size
        azimuths = (np.arange(self.columns)[:, None] + 0.5) * self.width
        i, j = (
            np.floor(middle + 0.5 + ranges * part).astype(int) % self._side
            for middle, part in zip(self.middle, (np.sin(azimuths), np.cos(azimuths)), strict=True)
        )
        in_cells = self.size / (self.depth * self.width * ranges)
        return np.asarray(self.counts)[:, i, j], np.asarray(self.looks)[:, i, j] * in_cells
