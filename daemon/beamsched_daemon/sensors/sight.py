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
    """`distance` is over the ground and `range` is slant. With no height they are the same.

    `along` and `across` are the variances in the plane, and `upward` is that along the beam's height.
    """

    def __init__(self, east: float, north: float, up: float, has_height: bool) -> None:
        """The place is counted from the sensor."""
        self.up, self.has_height, self.azimuth = up, has_height, math.atan2(east, north)
        level = length(east, north)
        self.sine, self.cosine = east / level if level else 0.0, north / level if level else 1.0
        self.distance = max(level, _NEAREST)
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

    def rates(self, east: float, north: float, climb: float) -> tuple[float, float, float]:
        """Those of range, azimuth and elevation, for this velocity."""
        opening, sideways = east * self.sine + north * self.cosine, east * self.cosine - north * self.sine
        return (
            (self.distance * opening + self.up * climb) / self.range,
            sideways / self.distance,
            (self.distance * climb - self.up * opening) / (self.range * self.range),
        )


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
