"""A sensor's map of false plots: an even level, the places that have more, and floods that pass.

Each cell counts the plots that no confirmed track claimed, and each azimuth counts its looks. A place is
either even, or dense with a rate drawn from an exponential distribution. A plot's density is the posterior
mean over those two, given the counts around it. So one stray plot changes little, and a few settle the
matter. Where a look's own plots far outnumber that, as in rain or jamming, they give the density themselves.

On a platform the map does not turn, and each cell's count also has a place on the ground, where it stays.
"""

import math
from math import lgamma
from typing import Any

import numpy as np

from ..kernels import Index
from ..parameters import (
    CLEARED,
    DENSE_RATE,
    DENSE_SHARE,
    FLOOD_FACTOR,
    JAMMING_PLOTS,
    LEVEL_LOOKS,
    LEVEL_WORTH,
    LONGEST_FLOOD,
    MAP_LOOKS,
    SHOWER_PLOTS,
)
from .grid import cell, cell_around
from .plot import Plot
from .sensor import Beam, Sensor
from .sight import Sight, turn

# The rings of range, how many of them clear together, and the stretches in which floods are counted.
RINGS, _BLOCK, _STRETCHES = 128, 16, 32
# The lowest beam, the next and all above have a map each, since clutter is mostly low.
_BANDS, _FEWEST_COLUMNS, _MOST_COLUMNS = 3, 64, 720
# The columns to each side that count toward a place, and how far their weight reaches, in depths of a ring.
_BESIDE, _REACH = 4, 0.8
_LEAST_LEVEL, _MOST_EXPONENT, _NEVER, _NOTHING = 1e-3, 50.0, math.inf, 0.01


class Echo:
    """A plot, and what may have made it. `false` and `new` are densities of plots, for each square metre."""

    def __init__(self, plot: Plot) -> None:
        self.plot, self.false, self.new, self.is_mapped = plot, 0.0, 0.0, False
        # The share of `false` that is the even level's, and the density of a flood there.
        self.even_share = self.flood = 0.0
        # Its chance of being of no track, and of no confirmed track.
        self.free = self.unclaimed = 1.0

    def chance_new(self) -> float:
        return self.free * self.new / (self.false + self.new)


class Clutter:
    def __init__(self, sensor: Sensor, guess: float) -> None:
        self._sensor, self._guess, self.even_plots, self.even_looks = sensor, guess, 0.0, 0.0
        self._columns = min(max(round(2 * math.tau / sensor.width), _FEWEST_COLUMNS), _MOST_COLUMNS)
        self._width, self._depth = math.tau / self._columns, (sensor.farthest - sensor.nearest) / RINGS
        shape = _BANDS if sensor.has_elevations else 1, self._columns
        # An empty ring lies at each end.
        self.counts: Any = np.zeros((*shape, RINGS + 2), np.float32).data
        self.looks: Any = np.zeros(shape).data
        # For each block of rings: its plots, and those that it should have given since its last one.
        self.totals: Any = np.zeros((*shape, RINGS // _BLOCK)).data
        self.overdue: Any = np.zeros((*shape, RINGS // _BLOCK)).data
        # When each azimuth's present run of flooded looks began.
        self.flooded_since: Any = np.full(shape, np.inf).data
        # On a platform: where the map's middle is, and the mean place of each cell's plots, as east + i
        # north.
        self.centre, self.places = (
            0j,
            np.zeros((*shape, RINGS + 2) if sensor.frame.moves else 0, np.complex64),
        )
        # The share of a look's even false plots that falls in one cell.
        self.cell_share = self._width / sensor.width / RINGS

    def level(self) -> float:
        """The mean number of false plots in a look, outside the dense places."""
        mean = (self._guess * LEVEL_WORTH + self.even_plots) / (LEVEL_WORTH + self.even_looks)
        return max(mean, _LEAST_LEVEL)

    def _band(self, beam: Beam) -> Index:
        above = 0.0 if beam.is_fan else beam.map_elevation - self._sensor.lowest
        return cell(above / self._sensor.height, self.looks.shape[0])

    def _cell(self, plot: Plot) -> tuple[Index, Index]:
        ring = cell((plot.range - self._sensor.nearest) / self._depth, RINGS)
        return cell_around((plot.azimuth + plot.frame.swing) / self._width, self._columns), ring + 1

    def weigh(self, plots: list[Plot], beam: Beam, tracks: list[Sight]) -> list[Echo]:
        """Each plot with the density of false ones there. The confirmed `tracks` explain a plot each."""
        echoes = [self._mapped(plot, self._band(beam)) for plot in plots]
        if len(echoes) > SHOWER_PLOTS:
            self._find_floods(echoes, beam, tracks)
        return echoes

    def _mapped(self, plot: Plot, band: Index) -> Echo:
        column, ring = self._cell(plot)
        arc = (self._sensor.nearest + (ring - 0.5) * self._depth) * self._width / self._depth / _REACH
        count, exposure, around = 0.0, 0.0, math.exp(-0.5 / (_REACH * _REACH))
        for step in range(-_BESIDE, _BESIDE + 1):
            at, weight = (column + step) % self._columns, math.exp(-0.5 * arc * step * arc * step)
            below = self.counts[band, at, ring - 1]
            here = self.counts[band, at, ring]
            above = self.counts[band, at, ring + 1]
            count += weight * (here + around * below + around * above)
            exposure += weight * self.looks[band, at] * (1 + 2 * around)
        even, seen = self.level() * self.cell_share, exposure + 1 / DENSE_RATE
        as_dense = lgamma(count + 1) - math.log(DENSE_RATE) - (count + 1) * math.log(seen)
        as_even = count * math.log(even) - even * exposure
        odds = DENSE_SHARE * math.exp(min(as_dense - as_even, _MOST_EXPONENT))
        rate, echo = (even + odds * max((count + 1) / seen, even)) / (1 + odds), Echo(plot)
        echo.false = rate / (self._depth * self._width * max(plot.range, self._depth))
        echo.even_share, echo.is_mapped = even / (1 + odds) / rate, True
        return echo

    def _bin(self, beam: Beam, sectors: Index, distance: float, azimuth: float) -> tuple[Index, Index]:
        sector = cell((turn(azimuth - beam.azimuth) / (2 * beam.half_width) + 0.5) * sectors, sectors)
        return sector, 3 + cell(
            (distance - self._sensor.nearest) / self._depth * _STRETCHES / RINGS, _STRETCHES
        )

    def _find_floods(self, echoes: list[Echo], beam: Beam, tracks: list[Sight]) -> None:
        """The look is cut into beams, and each into stretches of range, with three empty ones at each end.

        Jamming fills a beam. A shower fills three stretches in a row, and reaches one more to each side.
        """
        sectors = max(cell(2 * beam.half_width / self._sensor.width + 0.5, _MOST_COLUMNS), 1)
        size = 2 * beam.half_width / sectors * self._depth * RINGS / _STRETCHES
        counts: Any = np.zeros((sectors, _STRETCHES + 6)).data
        usual: Any = np.zeros((sectors, _STRETCHES + 6)).data
        for echo in echoes:
            sector, at = self._bin(beam, sectors, echo.plot.range, echo.plot.azimuth)
            counts[sector, at] += 1
            usual[sector, at] = max(usual[sector, at], echo.false * size * max(echo.plot.range, self._depth))
        for track in tracks:
            sector, at = self._bin(beam, sectors, track.range, track.azimuth)
            counts[sector, at] -= 1
        for echo in echoes:
            sector, at = self._bin(beam, sectors, echo.plot.range, echo.plot.azimuth)
            total = expected = 0.0
            for other in range(3, _STRETCHES + 3):
                total, expected = total + counts[sector, other], expected + usual[sector, other]
            flood = total / _STRETCHES if total > JAMMING_PLOTS + FLOOD_FACTOR * expected else 0.0
            for middle in range(at - 2, at + 3):
                total = expected = 0.0
                for other in range(middle - 1, middle + 2):
                    total, expected = (
                        total + counts[sector, other],
                        expected + max(usual[sector, other], flood),
                    )
                flood = total / 3 if total > SHOWER_PLOTS + FLOOD_FACTOR * expected else flood
            echo.flood = flood / (size * max(echo.plot.range, self._depth))
            echo.false = max(echo.false, echo.flood)

    def learn(self, echoes: list[Echo], beam: Beam) -> bool:
        """Returns whether the look was flooded. A flood passes, and must leave no blindness behind."""
        band, is_flooded, even = self._band(beam), False, 0.0
        for echo in echoes:
            is_flooded |= echo.flood > 0
            even += (echo.free - echo.chance_new()) * echo.even_share * (echo.flood == 0)
        self.even_plots += even
        self.even_looks += beam.share_of_ranges() * 2 * beam.half_width / self._sensor.width
        if self.even_looks > LEVEL_LOOKS:
            self.even_plots, self.even_looks = self.even_plots / 2, self.even_looks / 2
        # The map counts looks over all rings, so it learns nothing from one over a few.
        if beam.share_of_ranges() > 1 - 1 / RINGS:
            begin = (beam.map_azimuth - beam.half_width) / self._width
            end = (beam.map_azimuth + beam.half_width) / self._width
            edge = float(math.floor(begin))
            while edge < end:
                column = cell_around(edge, self._columns)
                self._count_look(band, column, min(end, edge + 1) - max(begin, edge))
                since = min(self.flooded_since[band, column], beam.time)
                self.flooded_since[band, column], edge = since if is_flooded else _NEVER, edge + 1
            for echo in echoes:
                column, ring = self._cell(echo.plot)
                if echo.flood == 0 or beam.time > self.flooded_since[band, column] + LONGEST_FLOOD:
                    self.counts[band, column, ring] += echo.unclaimed
                    if beam.frame.moves and echo.unclaimed > _NOTHING:
                        self._move_mean(band, column, ring, echo)
                    self.totals[band, column, (ring - 1) // _BLOCK] += echo.unclaimed
                self.overdue[band, column, (ring - 1) // _BLOCK] *= 1 - echo.unclaimed
        return is_flooded

    def _move_mean(self, band: Index, column: Index, ring: Index, echo: Echo) -> None:
        plot, share = echo.plot, echo.unclaimed / self.counts[band, column, ring]
        azimuth, origin = plot.azimuth + plot.frame.swing, plot.frame.origin
        place = origin.x + plot.range * math.sin(azimuth) + 1j * (origin.y + plot.range * math.cos(azimuth))
        self.places[band, column, ring] += share * (place - self.places[band, column, ring])

    def follow(self, east: float, north: float) -> None:
        """After a move of a third of a ring, each count goes to the cell that now holds its place.

        It is scaled by the looks of its new azimuth over those of its old one, so that its rate stays.
        """
        if abs(complex(east, north) - self.centre) < self._depth / 3:
            return
        self.centre, counts, looks = complex(east, north), np.asarray(self.counts), np.asarray(self.looks)
        bands, columns, rings = (counts > _NOTHING).nonzero()
        places = self.places[bands, columns, rings].astype(complex)
        apart = places - self.centre
        to_ring = (
            np.floor((np.abs(apart) - self._sensor.nearest) / self._depth).clip(-1, RINGS).astype(int) + 1
        )
        to_column = np.floor(np.arctan2(apart.real, apart.imag) / self._width).astype(int) % self._columns
        moved = counts[bands, columns, rings] * (looks[bands, to_column] + 1) / (looks[bands, columns] + 1)
        counts[:], sums = 0, np.zeros(counts.shape, complex)
        np.add.at(counts, (bands, to_column, to_ring), moved)
        np.add.at(sums, (bands, to_column, to_ring), moved * places)
        self.places[:] = sums / np.where(counts > 0, counts, 1)
        counts[:, :, 0] = counts[:, :, -1] = 0
        totals = np.asarray(self.totals)
        totals[:] = counts[:, :, 1:-1].reshape(*totals.shape, _BLOCK).sum(axis=3)

    def _count_look(self, band: Index, column: Index, share: float) -> None:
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
