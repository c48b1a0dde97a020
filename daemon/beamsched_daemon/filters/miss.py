"""What it says of a target if a look gives no plot of it.

Across the beam, each mode is a Gaussian, of which the look takes the share d between the beam's edges. Those
lie a and b standard deviations from the mean. What is left has the weight Z = 1 - d (Phi(b) - Phi(a)), the
mean d (phi(b) - phi(a)) / Z and the second moment 1 + d (b phi(b) - a phi(a)) / Z. The rest of the state
follows by its regression on that coordinate. The modes of height only change their weights.
"""

import math

from ..parameters import BEST_DETECTION
from ..sensors.sensor import Beam
from ..sensors.sight import Sight, turn
from .gaussian import Gaussian, toward
from .loft import Loft
from .posterior import Estimate, Posterior

_LEAST_VARIANCE, _FAR = 1e-6, math.inf


def _share(low: float, high: float) -> float:
    """Of a standard normal."""
    return max(math.erf(high / math.sqrt(2.0)) - math.erf(low / math.sqrt(2.0)), 0.0) / 2


def _density(at: float) -> float:
    return math.exp(-0.5 * at * at) / math.sqrt(2 * math.pi)


class Miss:
    """The `posterior` after a miss, the chance that the target was `inside` the beam, and of a plot then.

    `visible` is the chance that this sensor can see this target at all.
    """

    def __init__(self, predicted: Posterior, beam: Beam, visible: float = 1.0) -> None:
        lag = predicted.time - beam.time
        self.sight = sight = Estimate(predicted).sight(beam.frame, lag)
        self.detection = visible * min(beam.sensor.detection.at(sight.range), BEST_DETECTION)
        if not beam.tells_misses:
            self.posterior, self.inside = predicted, 0.0
            return
        deviation = math.sqrt(sight.along)
        reach = _share((beam.nearest - sight.range) / deviation, (beam.farthest - sight.range) / deviation)
        if beam.sensor.half < math.pi:
            # A beam at the edge of a sector may report nothing from beyond that.
            inward = (beam.sensor.half - abs(turn(sight.azimuth - beam.sensor.middle))) * sight.distance
            reach *= _share(-_FAR, inward / math.sqrt(sight.across))
        plane: list[Gaussian] = [mode.copy() for mode in predicted.plane]
        vertical: list[Gaussian] = [mode.copy() for mode in predicted.vertical]
        upward: float = 0.0 if vertical else _share_of_loft(predicted.loft, sight, beam)
        for mode in vertical:
            upward += mode.weight * _share_of_height(mode, sight, beam, lag)
        sideways: float = 0.0
        for mode in plane:
            weight = mode.weight
            sideways += weight * _thin(mode, sight, beam, lag, self.detection * reach * upward)
        self.inside = reach * upward * sideways
        for mode in vertical:
            mode.weight *= 1 - self.detection * reach * sideways * _share_of_height(mode, sight, beam, lag)
        self.posterior = Posterior(predicted.time, _normalised(plane), _normalised(vertical), predicted.loft)


def _normalised(modes: list[Gaussian]) -> list[Gaussian]:
    total = 0.0
    for mode in modes:
        total += mode.weight
    for mode in modes:
        mode.weight /= total
    return modes


def _share_of_height(mode: Gaussian, sight: Sight, beam: Beam, lag: float) -> float:
    if beam.is_fan:
        return 1.0
    upward = toward(1.0, 0.0, lag)
    off = math.atan2(sight.up + (mode.mean(upward) - sight.height), sight.distance) - beam.elevation
    deviation = math.sqrt(sight.upward_for(mode.variance(upward))) / sight.range
    return _share((-beam.half_height - off) / deviation, (beam.half_height - off) / deviation)


def _share_of_loft(loft: Loft | None, sight: Sight, beam: Beam) -> float:
    """A target with no measured height is as likely at one elevation as at another, up to the ceiling."""
    if beam.is_fan or loft is None:
        return 1.0
    surface = sight.up - math.sqrt(loft.square)
    low, high = math.atan2(surface, sight.distance), math.atan2(surface + loft.ceiling, sight.distance)
    inside = min(high, beam.elevation + beam.half_height) - max(low, beam.elevation - beam.half_height)
    return max(inside, 0.0) / max(high - low, _LEAST_VARIANCE)


def _thin(mode: Gaussian, sight: Sight, beam: Beam, lag: float, detection: float) -> float:
    """Take the share `detection` from between the beam's sides. Returns the share that lay there."""
    if beam.half_width >= math.pi:
        mode.weight *= 1 - detection
        return 1.0
    across = toward(sight.cosine, -sight.sine, lag)
    deviation = math.sqrt(mode.variance(across) + _LEAST_VARIANCE)
    aside = mode.mean(across) - (beam.frame.origin.x * sight.cosine - beam.frame.origin.y * sight.sine)
    middle = (turn(beam.azimuth - sight.azimuth) * sight.distance - aside) / deviation
    half = beam.half_width * sight.distance / deviation
    a, b = middle - half, middle + half
    inside = _share(a, b)
    left = 1 - detection * inside
    shift = detection * (_density(b) - _density(a)) / left
    widening = detection * (b * _density(b) - a * _density(a)) / left - shift * shift
    mode.regress(across, shift / deviation, widening / (deviation * deviation))
    mode.weight *= left
    return inside
