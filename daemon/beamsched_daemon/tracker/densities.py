"""How likely each plot is if it is of no track: as a false one, and as a new target's."""

import math

from beamsched_protocol.scenario.radar import Search

from ..filters.imm import Filter
from ..parameters import FALSE_IDENTITY, STILL, STRONG_FALSE
from ..sensors.clutter import Echo
from ..sensors.plot import Plot
from ..sensors.sensor import Beam
from ..sensors.sight import Sight
from .maps import RadarMaps

# No speed is taken as less likely than this, for each m/s.
_LEAST_DENSITY = 1e-15


def _normal(value: float, variance: float) -> float:
    return math.exp(-0.5 * value * value / variance) / math.sqrt(math.tau * variance)


def _of_false_echo(echo: Echo) -> float:
    """The density of its strength z. Noise passes the threshold T by e^(T - z), and clutter by T / z^2."""
    strength, threshold = echo.plot.strength, echo.plot.sensor.threshold
    if not strength:
        return 1.0
    noise = 0.0 if echo.flood else (1 - STRONG_FALSE) * echo.even_share
    return noise * math.exp(threshold - strength) + (1 - noise) * threshold / (strength * strength)


class Densities:
    def __init__(self, search: Search, reach: float, by: Filter) -> None:
        # The targets in a square metre, if they were spread over the whole picture.
        self._spread = search.new_targets * search.lifetime / (math.pi * reach * reach)
        self._sizes, classes = by.sizes, by.classes
        self._speeds = [
            (share, block.speed) for share, block in zip(classes.shares, classes.blocks, strict=True)
        ]
        self.fastest = max(block.speed for block in classes.blocks)

    def weigh(
        self, plots: list[Plot], beam: Beam, maps: RadarMaps | None, confirmed: list[Sight]
    ) -> list[Echo]:
        """A radar's plots get their densities from its `maps`. The `confirmed` tracks explain one each."""
        own = [plot for plot in plots if plot.has_range and not plot.is_position] if maps else []
        mapped = iter(maps.clutter.weigh(own, beam, confirmed) if maps else ())
        echoes = []
        for plot in plots:
            echo: Echo = (
                next(mapped) if own and plot.has_range and not plot.is_position else self._unmapped(plot)
            )
            if maps is not None and echo.is_mapped:
                echo.new = maps.undetected.density(plot, beam)
                if self._sizes is not None and plot.unit_echo:
                    echo.new *= self._sizes.unknown.likelihood(plot)
                    echo.false *= _of_false_echo(echo)
                else:
                    echo.new *= beam.detection.at(plot.range)
            if plot.has_rate:
                variance = plot.sensor.rate_error**2
                moving = _LEAST_DENSITY
                for share, speed in self._speeds:
                    moving += share * _normal(plot.rate, speed * speed / 2 + variance)
                echo.new *= moving
                echo.false *= (moving + _normal(plot.rate, STILL**2 + variance)) / 2
            if plot.identity is not None:
                echo.false *= FALSE_IDENTITY
            if plot.frame.angle_error or echo.flood:
                # Its track would be in a place that may be far off, or among a thousand like it.
                echo.false, echo.new = echo.false + echo.new, 0.0
            if not 0 < echo.false + echo.new < math.inf:
                raise FloatingPointError("the density of false and new plots is not a positive number")
            echoes.append(echo)
        return echoes

    def _unmapped(self, plot: Plot) -> Echo:
        """A position is as likely false as new. Of bearings, one in each message may be false."""
        echo = Echo(plot)
        if plot.has_range:
            echo.false = echo.new = self._spread
        else:
            echo.false = 1 / (2 * plot.sensor.half)
        return echo
