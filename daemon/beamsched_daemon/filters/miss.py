"""What it says of a target if a look gives no plot of it.

Across the beam, each mode is a Gaussian, of which the look takes the share d between the beam's edges. Those
lie a and b standard deviations from the mean. What is left has the weight Z = 1 - d (Phi(b) - Phi(a)), the
mean d (phi(b) - phi(a)) / Z and the second moment 1 + d (b phi(b) - a phi(a)) / Z. The rest of the state
follows by its regression on that coordinate. The modes of height only change their weights.

A radar that states its `snr` has a Gaussian lobe. That is taken as a beam with soft edges, which lie where
this target's chance of a plot has halved: soft edges are sharp ones for a coordinate that has more noise.
What a blind speed hides is put back by the same formulas, along the speed, with d below zero.
"""

import math

from ..parameters import BEST_DETECTION, NO_WEIGHT
from ..sensors.sensor import Beam, lobe_gain
from ..sensors.sight import Sight, turn
from .blind_speed import Outward, blind_share, normal_share
from .gaussian import Axis, Gaussian, toward
from .loft import Loft
from .posterior import Estimate, Posterior

_LEAST_VARIANCE, _FAR = 1e-6, math.inf
# A soft edge is half way down at the edge, and at this share one standard deviation beyond it.
_BEYOND = 0.16
# A look that was less likely to give a plot says nothing of a target's size.
_GRAZED = 1e-3


def _density(at: float) -> float:
    return math.exp(-0.5 * at * at) / math.sqrt(2 * math.pi)


def _falls_to(share: float, echo: float, threshold: float) -> float:
    """The angle off a lobe's middle, in half widths, at which the chance of a plot has this share left."""
    gain = (threshold / (threshold / (1 + echo) - math.log(share)) - 1) / echo
    return math.sqrt(math.log(min(max(gain, _LEAST_VARIANCE), 0.5)) / math.log(0.5))


class Miss:
    """The `posterior` after a miss, the chance that the target was `inside` the beam, and of a plot then.

    `visible` is the chance that this sensor can see this target at all. A target that the blind speed hides
    does not count as inside.
    """

    def __init__(self, predicted: Posterior, beam: Beam, visible: float = 1.0) -> None:
        lag, sensor, size = predicted.time - beam.time, beam.sensor, predicted.size
        self.sight = sight = Estimate(predicted).sight(beam.frame, lag)
        self._half, self._softness = beam.half_width, 0.0
        echo: float = 0.0
        if size is not None and sensor.strength:
            echo = beam.echo_at(sight.range) * _gain_in_elevation(sight, beam)
            self.detection = size.detection(echo, sensor.threshold)
            if not beam.is_swept:
                self._soften(echo * size.area, sensor.threshold)
        else:
            self.detection = beam.detection.at(sight.range)
        self.detection = visible * min(self.detection, BEST_DETECTION)
        self.posterior, self.inside = predicted, 0.0
        if not beam.tells_misses:
            return
        reach = _share_in_reach(sight, beam)
        plane: list[Gaussian] = [mode.copy() for mode in predicted.plane]
        vertical: list[Gaussian] = [mode.copy() for mode in predicted.vertical]
        upward: float = 0.0 if vertical else _share_of_loft(predicted.loft, sight, beam)
        for mode in vertical:
            upward += mode.weight * (1.0 if echo else _share_of_height(mode, sight, beam, lag))
        rise = sight.up / sight.range
        outward = Outward(predicted, sight.sine, sight.cosine, rise) if sensor.blind_speed else None
        sideways: float = 0.0
        for mode in plane:
            weight = mode.weight
            sideways += weight * self._thin(mode, beam, lag, self.detection * reach * upward, outward)
        self.inside = reach * upward * sideways
        if not echo:
            for mode in vertical:
                mode.weight *= 1 - self.detection * reach * sideways * _share_of_height(
                    mode, sight, beam, lag
                )
        _normalise(plane)
        _normalise(vertical)
        if size is not None and echo and self.detection * self.inside > _GRAZED:
            off = 0.0 if beam.is_swept else turn(sight.azimuth - beam.azimuth)
            echo *= lobe_gain(off, sight.across / (sight.distance * sight.distance), beam.half_width)
            size = size.after_miss(beam.time, echo, sensor.threshold, self.detection * self.inside, plane)
        self.posterior = Posterior(predicted.time, plane, vertical, predicted.loft, size)

    def _soften(self, echo: float, threshold: float) -> None:
        """For this mean `echo` in the middle of the lobe, where the chance of a plot stays what it was."""
        edge = _falls_to(0.5, echo + _LEAST_VARIANCE, threshold)
        softness = max(_falls_to(_BEYOND, echo + _LEAST_VARIANCE, threshold) - edge, _LEAST_VARIANCE)
        self.detection /= normal_share(-edge / softness, edge / softness)
        self._half, self._softness = min(self._half * edge, math.pi), self._half * softness

    def _thin(
        self, mode: Gaussian, beam: Beam, lag: float, detection: float, outward: Outward | None
    ) -> float:
        """Take the share `detection` from between the beam's sides. Returns the share that it could see."""
        sight, blind, inside = self.sight, 0.0, 1.0
        if outward is not None:
            rate, of_rate = outward.mean(mode), outward.variance(mode) + _LEAST_VARIANCE
            blind = blind_share(rate, of_rate, beam.sensor)
        if self._half < math.pi:
            across, soft = toward(sight.cosine, -sight.sine, lag), self._softness * sight.distance
            origin = beam.frame.origin.x * sight.cosine - beam.frame.origin.y * sight.sine
            middle = turn(beam.azimuth - sight.azimuth) * sight.distance - (mode.mean(across) - origin)
            variance = mode.variance(across) + soft * soft + _LEAST_VARIANCE
            inside = _take(
                mode, across, middle, self._half * sight.distance, variance, detection * (1 - blind)
            )
        if outward is not None:
            seen = detection * inside
            _take(mode, outward.h, -rate, beam.sensor.blind_speed, of_rate, -seen / (1 - seen))
        mode.weight *= 1 - detection * inside * (1 - blind)
        return inside * (1 - blind)


def _take(mode: Gaussian, h: Axis, middle: float, half: float, variance: float, share: float) -> float:
    """Take a `share` of what has h's within `half` of its mean plus `middle`. Returns how much lay there."""
    deviation = math.sqrt(variance)
    a, b = (middle - half) / deviation, (middle + half) / deviation
    inside = normal_share(a, b)
    left = 1 - share * inside
    shift = share * (_density(b) - _density(a)) / left
    widening = share * (b * _density(b) - a * _density(a)) / left - shift * shift
    mode.regress(h, shift / deviation, widening / variance)
    return inside


def _share_in_reach(sight: Sight, beam: Beam) -> float:
    deviation = math.sqrt(sight.along)
    reach = normal_share((beam.nearest - sight.range) / deviation, (beam.farthest - sight.range) / deviation)
    if beam.sensor.half < math.pi:
        # A beam at the edge of a sector may report nothing from beyond that.
        inward = (beam.sensor.half - abs(turn(sight.azimuth - beam.sensor.middle))) * sight.distance
        reach *= normal_share(-_FAR, inward / math.sqrt(sight.across))
    return reach


def _gain_in_elevation(sight: Sight, beam: Beam) -> float:
    if beam.is_fan or not sight.has_height:
        return 1.0
    variance = sight.upward / (sight.range * sight.range)
    return max(lobe_gain(sight.elevation - beam.elevation, variance, beam.half_height), NO_WEIGHT)


def _normalise(modes: list[Gaussian]) -> None:
    total = 0.0
    for mode in modes:
        total += mode.weight
    for mode in modes:
        mode.weight /= total


def _share_of_height(mode: Gaussian, sight: Sight, beam: Beam, lag: float) -> float:
    if beam.is_fan:
        return 1.0
    upward = toward(1.0, 0.0, lag)
    off = math.atan2(sight.up + (mode.mean(upward) - sight.height), sight.distance) - beam.elevation
    deviation = math.sqrt(sight.upward_for(mode.variance(upward))) / sight.range
    return normal_share((-beam.half_height - off) / deviation, (beam.half_height - off) / deviation)


def _share_of_loft(loft: Loft | None, sight: Sight, beam: Beam) -> float:
    """A target with no measured height is as likely at one elevation as at another, up to the ceiling."""
    if beam.is_fan or loft is None:
        return 1.0
    surface = sight.up - math.sqrt(loft.square)
    low, high = math.atan2(surface, sight.distance), math.atan2(surface + loft.ceiling, sight.distance)
    inside = min(high, beam.elevation + beam.half_height) - max(low, beam.elevation - beam.half_height)
    return max(inside, 0.0) / max(high - low, _LEAST_VARIANCE)
