"""A place and its errors as a sensor sees them, in metres and radians."""

import math

TAU = math.tau
# Directions mean nothing at the sensor itself, so a target is taken to be at least this many metres away.
_NEAREST = 1.0
_LEAST_VARIANCE = 1e-6


def turn(angle: float) -> float:
    """The same angle, from -pi to pi."""
    return angle - math.floor(angle / TAU + 0.5) * TAU


def length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


class Sight:
    """`range` is slant. `distance` is its part in the sensor's own plane, and `up` its part above that.

    `sine` and `cosine` are those of its direction in the world's plane, and `height` is in the world's frame.
    `along` and `across` are the variances in that plane, and `upward` is that along the beam's height.
    """

    def place(self, right: float, forward: float, up: float, has_height: bool) -> None:
        self.up, self.has_height, self.azimuth = up, has_height, math.atan2(right, forward)
        self.sine = self.cosine = self.height = 0.0
        self.distance = max(length(right, forward), _NEAREST)
        self.range = length(self.distance, self.up)
        self.elevation = math.atan2(self.up, self.distance) if has_height else 0.0
        self.along = self.across = self.upward = _LEAST_VARIANCE

    def take_errors(self, ee: float, en: float, nn: float, of_height: float) -> None:
        sine, cosine = self.sine, self.cosine
        self.across = max(ee * cosine * cosine - 2 * en * sine * cosine + nn * sine * sine, _LEAST_VARIANCE)
        self.along = max(ee + nn - self.across, _LEAST_VARIANCE)
        self.upward = self.upward_for(of_height)

    def upward_for(self, of_height: float) -> float:
        both = of_height * self.distance * self.distance + self.along * self.up * self.up
        return both / (self.range * self.range) + _LEAST_VARIANCE


def offsets(azimuth: float, elevation: float, to_azimuth: float, to_elevation: float) -> tuple[float, float]:
    """The angles from one direction to another, across the line of sight: to the right, and upward."""
    level, off = math.cos(to_elevation), to_azimuth - azimuth
    upward = math.atan2(math.sin(to_elevation), level * math.cos(off)) - elevation
    return math.asin(level * math.sin(off)), turn(upward)


def turned(azimuth: float, elevation: float, sideways: float, upward: float) -> tuple[float, float]:
    """The direction at those offsets, which may lie beyond the zenith."""
    right, ahead = math.sin(sideways), math.cos(sideways) * math.cos(elevation + upward)
    up = math.cos(sideways) * math.sin(elevation + upward)
    return azimuth + math.atan2(right, ahead), math.atan2(up, length(right, ahead))
