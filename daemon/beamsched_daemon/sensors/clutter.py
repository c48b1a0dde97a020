"""The map of false plots: an even level, and the places that have more.

Each cell counts the plots that no confirmed track claimed, and each azimuth counts its looks. A place is
either even, or dense with a rate drawn from an exponential distribution. A plot's density is the posterior
mean over those two, given the counts around it. So one stray plot changes little, and a few settle the
matter.
"""

import math

import numpy as np
from msgspec import Struct

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import Coverage, turn

from .grid import Footprint
from .look import Plots

_RINGS, _FEWEST_COLUMNS, _MOST_COLUMNS = 128, 64, 720
# The lowest beam, the next and all above have a map each, since clutter is mostly low.
_BANDS = 3
# The neighbours that count toward a place, and how far their weight reaches, in depths of a ring.
_BESIDE, _AROUND, _REACH = np.arange(-4, 5), np.arange(-1, 2), 0.8
# The share of places that are dense, and their mean number of false plots in a cell and a look.
_DENSE_SHARE, _DENSE_RATE = 0.01, 0.1
# The first guess at the even level is worth so many looks. Counts are halved when the looks reach these.
_GUESS_LOOKS, _LEVEL_LOOKS, _MAP_LOOKS = 5.0, 2000.0, 400.0
_LEAST_LEVEL = 1e-3
# A flood is so many plots in one beam within so many rings of a plot, beyond so many times the usual.
_FLOODS, _FLOOD_FACTOR = ((12, 4), (64, _RINGS)), 4
# A cell is shown as dense once its plots pass so many times those of the even level, and so many more.
_SHOWN_TIMES, _SHOWN_PLOTS = 3, 2.5


class StoredClutter(Struct, array_like=True):
    counts: bytes
    looks: bytes
    even_plots: float
    even_looks: float


class Clutter:
    def __init__(self, coverage: Coverage, guess: float) -> None:
        self._coverage, self._guess = coverage, guess
        self._columns = min(max(round(2 * math.tau / coverage.width), _FEWEST_COLUMNS), _MOST_COLUMNS)
        self._width, self._depth = math.tau / self._columns, (coverage.farthest - coverage.nearest) / _RINGS
        bands = _BANDS if coverage.has_elevations else 1
        # An empty ring lies at each end.
        self.counts = np.zeros((bands, self._columns, _RINGS + 2), np.float32)
        self.looks = np.zeros((bands, self._columns))
        self._even_plots = self._even_looks = 0.0
        arcs = (coverage.nearest + (np.arange(_RINGS) + 0.5) * self._depth) * self._width / self._depth
        self._beside = np.exp(-0.5 * (np.outer(arcs, _BESIDE) / _REACH) ** 2)
        self._around = np.exp(-0.5 * (_AROUND / _REACH) ** 2)
        # The share of a look's even false plots that falls in one cell.
        self._cell_share = self._width / coverage.width / _RINGS

    @property
    def level(self) -> float:
        """The mean number of false plots in a look, outside the dense places."""
        mean = (self._guess * _GUESS_LOOKS + self._even_plots) / (_GUESS_LOOKS + self._even_looks)
        return max(mean, _LEAST_LEVEL)

    def _band(self, beam: Footprint) -> int:
        if beam.elevation is None:
            return 0
        return min(
            max(int((beam.elevation - self._coverage.lowest) / self._coverage.height), 0), len(self.looks) - 1
        )

    def _cells(self, plots: Plots) -> tuple[list[int], list[int]]:
        nearest, depth = self._coverage.nearest, self._depth
        columns = [int(plot.azimuth / self._width) % self._columns for plot in plots.plots]
        return columns, [min(max(int((plot.range - nearest) / depth), 0), _RINGS - 1) for plot in plots.plots]

    def density(self, plots: Plots, beam: Footprint) -> tuple[Array, list[float]]:
        """At each plot: the false plots of a look in a square metre, and the even level's share of them."""
        band, (columns, rings) = self._band(beam), np.array(self._cells(plots))
        beside, weights = (columns[:, None] + _BESIDE) % self._columns, self._beside[rings]
        near = self.counts[band][beside[:, :, None], (rings[:, None] + (_AROUND + 1))[:, None]]
        counts = np.einsum("pcr,pc,r->p", near, weights, self._around).tolist()
        exposures = (np.einsum("pc,pc->p", self.looks[band][beside], weights) * self._around.sum()).tolist()
        even, densities, chances = self.level * self._cell_share, [], []
        for count, exposure, plot in zip(counts, exposures, plots.plots, strict=True):
            seen = exposure + 1 / _DENSE_RATE
            as_dense = math.lgamma(count + 1) - math.log(_DENSE_RATE) - (count + 1) * math.log(seen)
            odds = _DENSE_SHARE * math.exp(min(as_dense - count * math.log(even) + even * exposure, 50))
            rate = (even + odds * max((count + 1) / seen, even)) / (1 + odds)
            densities.append(rate / (self._depth * self._width * max(plot.range, self._depth)))
            chances.append(even / (1 + odds) / rate)
        return np.array(densities), chances

    def flood(self, plots: Plots, mapped: Array, tracks: Array) -> Array:
        """At each plot: the density of this look's own plots if a flood is there, or else 0."""
        found, coverage = np.zeros(len(plots)), self._coverage
        if len(plots) < _FLOODS[0][0]:
            return found
        ranges, azimuths = np.r_[plots.range, np.abs(tracks)], np.r_[plots.azimuth, np.angle(tracks)]
        signs = np.r_[np.ones(len(plots)), -np.ones(len(tracks))]
        is_beside = np.abs(turn(plots.azimuth[:, None] - azimuths)) < coverage.width
        gaps = np.where(is_beside, np.abs(plots.range[:, None] - ranges), np.inf) / self._depth
        for fewest, rings in _FLOODS:
            area = (
                min(2 * rings, _RINGS) * self._depth * coverage.width * np.maximum(plots.range, self._depth)
            )
            counts = (gaps < rings) @ signs
            own = np.where(counts > fewest + _FLOOD_FACTOR * mapped * area, counts / area, 0)
            found = np.maximum(found, ((gaps[:, : len(plots)] < 2 * rings) * own).max(axis=1))
        return found

    def learn(self, plots: Plots, beam: Footprint, unclaimed: list[float], even_plots: float) -> None:
        """`unclaimed` is each plot's chance of being of no confirmed track."""
        band, coverage = self._band(beam), self._coverage
        share = max(beam.farthest - beam.nearest, 0) / (coverage.farthest - coverage.nearest)
        self._even_plots += even_plots
        self._even_looks += share * 2 * beam.half_width / coverage.width
        if self._even_looks > _LEVEL_LOOKS:
            self._even_plots, self._even_looks = self._even_plots / 2, self._even_looks / 2
        if share < 1 - 1 / _RINGS:
            # The map counts looks over all rings, so it learns nothing from one over a few.
            return
        counts, looks = self.counts[band], self.looks[band]
        for column, ring, weight in zip(*self._cells(plots), unclaimed, strict=True):
            counts[column, ring + 1] += weight
        begin, end = ((beam.azimuth + side * beam.half_width) / self._width for side in (-1, 1))
        for edge in range(math.floor(begin), math.ceil(end)):
            column = edge % self._columns
            looks[column] = total = looks.item(column) + min(end, edge + 1) - max(begin, edge)
            if total > _MAP_LOOKS:
                looks[column], counts[column] = total / 2, counts[column] / 2

    def dense_places(self) -> Array:
        """For a display, by azimuth and range: each cell's false plots, as a share of a dense place's."""
        looks = self.looks[:, :, None]
        excess = self.counts[:, :, 1:-1] - (
            _SHOWN_TIMES * self.level * self._cell_share * looks + _SHOWN_PLOTS
        )
        return np.asarray((excess / (_DENSE_RATE * looks + 1)).max(axis=0))

    def store(self) -> StoredClutter:
        counts, looks = self.counts.astype("<f4").tobytes(), self.looks.astype("<f8").tobytes()
        return StoredClutter(counts, looks, self._even_plots, self._even_looks)

    def restore(self, stored: StoredClutter) -> None:
        self.counts[:] = np.frombuffer(stored.counts, "<f4").reshape(self.counts.shape)
        self.looks[:] = np.frombuffer(stored.looks, "<f8").reshape(self.looks.shape)
        self._even_plots, self._even_looks = stored.even_plots, stored.even_looks
