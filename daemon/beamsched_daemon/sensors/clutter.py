"""A sensor's map of false plots: an even level, the places that have more, and floods that pass.

Its map counts the plots that no confirmed track claimed, and the looks that gave them. A place is
either even, or dense with a rate drawn from an exponential distribution. A plot's density is the posterior
mean over those two, given the counts around it. So one stray plot changes little, and a few settle the
matter. Where a look's own plots far outnumber that, as in rain or jamming, they give the density themselves.
"""

import math
from math import lgamma
from typing import Any

import numpy as np

from ..kernels import Index
from ..parameters import (
    DENSE_RATE,
    DENSE_SHARE,
    FLOOD_FACTOR,
    JAMMING_PLOTS,
    LEVEL_LOOKS,
    LEVEL_WORTH,
    LONGEST_FLOOD,
    SHOWER_PLOTS,
)
from .clutter_maps import ClutterMap, GroundMap, PolarMap
from .grid import cell, cell_around
from .plot import Plot
from .sensor import Beam, Sensor
from .sight import Sight, turn

# The stretches of range in which floods are counted.
_STRETCHES = 32
# The lowest beam, the next and all above have a map each, since clutter is mostly low.
_BANDS, _FEWEST_COLUMNS, _MOST_COLUMNS = 3, 64, 720
_LEAST_LEVEL, _MOST_EXPONENT, _NEVER = 1e-3, 50.0, math.inf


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
        bands, kind = _BANDS if sensor.has_elevations else 1, GroundMap if sensor.frame.moves else PolarMap
        self.map: ClutterMap = kind(sensor, bands, self._columns)
        self._width, self._depth = self.map.width, self.map.depth
        self._span = sensor.farthest - sensor.nearest
        # When each azimuth's present run of flooded looks began.
        self.flooded_since: Any = np.full((bands, self._columns), np.inf).data
        # The share of a look's even false plots that falls in one cell.
        self.cell_share = self._width / sensor.width * self._depth / self._span

    def level(self) -> float:
        """The mean number of false plots in a look, outside the dense places."""
        mean = (self._guess * LEVEL_WORTH + self.even_plots) / (LEVEL_WORTH + self.even_looks)
        return max(mean, _LEAST_LEVEL)

    def _band(self, beam: Beam) -> Index:
        above = 0.0 if beam.is_fan else beam.map_elevation - self._sensor.lowest
        return cell(above / self._sensor.height, self.flooded_since.shape[0])

    def weigh(self, plots: list[Plot], beam: Beam, tracks: list[Sight]) -> list[Echo]:
        """Each plot with the density of false ones there. The confirmed `tracks` explain a plot each."""
        echoes = [self._mapped(plot, self._band(beam)) for plot in plots]
        if len(echoes) > SHOWER_PLOTS:
            self._find_floods(echoes, beam, tracks)
        return echoes

    def _mapped(self, plot: Plot, band: Index) -> Echo:
        count, exposure = self.map.around(plot, band)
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
        return sector, 3 + cell((distance - self._sensor.nearest) / self._span * _STRETCHES, _STRETCHES)

    def _find_floods(self, echoes: list[Echo], beam: Beam, tracks: list[Sight]) -> None:
        """The look is cut into beams, and each into stretches of range, with three empty ones at each end.

        Jamming fills a beam. A shower fills three stretches in a row, and reaches one more to each side.
        """
        sectors = max(cell(2 * beam.half_width / self._sensor.width + 0.5, _MOST_COLUMNS), 1)
        size = 2 * beam.half_width / sectors * self._span / _STRETCHES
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
        if beam.share_of_ranges() > 1 - self._depth / self._span:
            self.map.count_look(beam, band)
            self._time_flood(beam, band, is_flooded)
            for echo in echoes:
                column = cell_around((echo.plot.azimuth + echo.plot.frame.swing) / self._width, self._columns)
                is_lasting = echo.flood == 0 or beam.time > self.flooded_since[band, column] + LONGEST_FLOOD
                self.map.count_plot(echo.plot, band, echo.unclaimed, echo.unclaimed * is_lasting)
        return is_flooded

    def _time_flood(self, beam: Beam, band: Index, is_flooded: bool) -> None:
        edge = float(math.floor((beam.map_azimuth - beam.half_width) / self._width))
        while edge < (beam.map_azimuth + beam.half_width) / self._width:
            column = cell_around(edge, self._columns)
            since = min(self.flooded_since[band, column], beam.time)
            self.flooded_since[band, column], edge = since if is_flooded else _NEVER, edge + 1
