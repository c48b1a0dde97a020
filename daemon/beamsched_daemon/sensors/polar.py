"""A prediction as the radar sees it: in range, azimuth and elevation, in metres and radians."""

import math

from msgspec import Struct

from ..filters.forecast import Estimate
from ..filters.imm import NO_WEIGHT
from ..filters.motion import MOMENTS

# Directions mean nothing at the radar itself, so a target is taken to be at least this many metres away.
_NEAREST = 1.0
_LEAST_VARIANCE = 1e-6


class PolarEstimate(Struct, gc=False):
    distance: float
    range: float
    range_rate: float
    azimuth: float
    azimuth_rate: float
    # Standard deviations. A track with no height has no elevation.
    azimuth_error: float
    elevation: float | None = None
    elevation_rate: float = 0.0
    elevation_error: float = 0.0

    @property
    def reach(self) -> float:
        """The metres across the line of sight for each radian that the beam turns."""
        return self.distance if self.elevation is None else self.range

    @property
    def sideways_error(self) -> float:
        """As an angle across the line of sight. Overhead that is far less than the error of azimuth."""
        return self.azimuth_error * (self.distance / self.reach)

    def offsets_of(self, azimuth: float, elevation: float | None) -> tuple[float, float | None]:
        if elevation is None or self.elevation is None:
            return math.remainder(azimuth - self.azimuth, math.tau) * (self.distance / self.reach), None
        return offsets(self.azimuth, self.elevation, azimuth, elevation)

    def turned(self, sideways: float, upward: float) -> tuple[float, float | None]:
        if self.elevation is None:
            return self.azimuth + sideways, None
        return turned(self.azimuth, self.elevation, sideways, upward)


def offsets(azimuth: float, elevation: float, to_azimuth: float, to_elevation: float) -> tuple[float, float]:
    """The angles from one direction to another, across the line of sight: to the right, and upward."""
    level, off = math.cos(to_elevation), to_azimuth - azimuth
    upward = math.atan2(math.sin(to_elevation), level * math.cos(off)) - elevation
    return math.asin(level * math.sin(off)), math.remainder(upward, math.tau)


def turned(azimuth: float, elevation: float, sideways: float, upward: float) -> tuple[float, float]:
    """The direction at those offsets, which may lie beyond the zenith."""
    right, ahead = math.sin(sideways), math.cos(sideways) * math.cos(elevation + upward)
    up = math.cos(sideways) * math.sin(elevation + upward)
    return azimuth + math.atan2(right, ahead), math.atan2(up, math.hypot(right, ahead))


def in_polar(estimate: Estimate) -> PolarEstimate:
    east, north, (u, v), (ee, en, nn), _, height, _, _ = estimate
    azimuth, level = math.atan2(east, north), math.hypot(east, north)
    distance, sine, cosine = max(level, _NEAREST), math.sin(azimuth), math.cos(azimuth)
    opening, turning = u * sine + v * cosine, (u * cosine - v * sine) / distance
    across = max(ee * cosine * cosine - 2 * en * sine * cosine + nn * sine * sine, _LEAST_VARIANCE)
    error = math.sqrt(across) / distance
    if height is None:
        return PolarEstimate(distance, level, opening, azimuth, turning, error)
    slant = math.hypot(distance, height.metres)
    upward = distance**2 * height.variance + height.metres**2 * max(ee + nn - across, 0)
    return PolarEstimate(
        distance,
        slant,
        (distance * opening + height.metres * height.climb) / slant,
        azimuth,
        turning,
        error,
        math.atan2(height.metres, distance),
        (distance * height.climb - height.metres * opening) / slant**2,
        math.sqrt(upward + _LEAST_VARIANCE) / slant**2,
    )


def modes_along(estimate: Estimate, bearing: float) -> list[tuple[float, float]]:
    """Each mode's offset from the whole mean along a bearing, and its variance there."""
    sine, cosine, found = math.sin(bearing), math.cos(bearing), []
    centre = (estimate.east - estimate.origin[0]) * sine + (estimate.north - estimate.origin[1]) * cosine
    for at in range(0, len(estimate.moments), MOMENTS):
        weight, x, y, _, _, xx, xy, _, _, yy = estimate.moments[at : at + 10]
        scale = 1 / weight if weight > NO_WEIGHT else 0.0
        mean = (x * sine + y * cosine) * scale
        square = (xx * sine * sine + 2 * xy * sine * cosine + yy * cosine * cosine) * scale
        found.append((mean - centre if scale else 0.0, abs(square - mean * mean) + _LEAST_VARIANCE))
    return found
