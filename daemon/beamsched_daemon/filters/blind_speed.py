"""A radar that filters out the ground also loses a target whose own speed along the beam is too low."""

import math

from ..sensors.sensor import Sensor
from ..sensors.sight import Sight
from .classes import Classes
from .gaussian import Axis, Gaussian, axis, merged
from .posterior import Posterior

# A mode is at rest if its root mean square speed is below so many m/s.
_LEAST_VARIANCE, _STILL = 1e-12, 0.3


def normal_share(low: float, high: float) -> float:
    """Of a standard normal."""
    return max(math.erf(high / math.sqrt(2.0)) - math.erf(low / math.sqrt(2.0)), 0.0) / 2


def blind_share(rate: float, variance: float, sensor: Sensor) -> float:
    """The chance that it is inside the blind speed, for a speed along the beam that has these moments."""
    deviation = math.sqrt(variance + _LEAST_VARIANCE)
    return normal_share((-sensor.blind_speed - rate) / deviation, (sensor.blind_speed - rate) / deviation)


class Outward:
    """The speed along a line of sight: h's in the plane, and the moments of what climbing adds."""

    def __init__(self, posterior: Posterior, sine: float, cosine: float, rise: float) -> None:
        """The line has this direction in the plane, and climbs by this share of its length."""
        level, height = math.sqrt(max(1 - rise * rise, 0.0)), merged(posterior.vertical)
        self.h: Axis = axis(0.0, 0.0, level * sine, level * cosine)
        self.climb, self.of_climb = rise * height.u, rise * rise * abs(height.uu)

    def mean(self, mode: Gaussian) -> float:
        return mode.mean(self.h) + (0.0 if _hovers(mode) else self.climb)

    def variance(self, mode: Gaussian) -> float:
        return mode.variance(self.h) + (0.0 if _hovers(mode) else self.of_climb)


def _hovers(mode: Gaussian) -> bool:
    """Then it holds its height too, whatever the filter of that says."""
    return mode.u * mode.u + mode.v * mode.v + mode.uu + mode.vv < _STILL * _STILL


def blind_after(
    posterior: Posterior, classes: Classes, sight: Sight, sensor: Sensor, seconds: float
) -> float:
    """Roughly the same chance for a whole track, so much later. Each mode is taken to last."""
    outward, total = Outward(posterior, sight.sine, sight.cosine, sight.up / sight.range), 0.0
    for block in classes.blocks:
        for at in range(block.first, block.last):
            mode, noise = posterior.plane[at], classes.modes[at].noise
            variance = outward.variance(mode) + noise * seconds
            total += mode.weight * blind_share(outward.mean(mode), variance, sensor)
        if block.hover:
            total += posterior.plane[block.last].weight * math.exp(-seconds / block.hover)
    return total
