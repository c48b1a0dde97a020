"""A plot: where a radar saw a target, in seconds, metres and radians, and how well."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from beamsched_protocol import Measurement, Refused, Reset
from beamsched_protocol.limits import MAX_RANGE_KM, MAX_SPEED
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.radar import Sensor, Spi

from ..filters.imm import Plots

_IDENTITY = np.eye(2)[..., None]


class Plot(Struct, frozen=True, array_like=True, gc=False):
    time: float
    range: float
    azimuth: float
    elevation: float | None
    from_spi: bool


class Errors(NamedTuple):
    """The variances of a plot's coordinates."""

    range: float
    azimuth: float
    elevation: float

    @classmethod
    def of(cls, radar: Sensor | Spi) -> "Errors":
        angles = math.radians(radar.azimuth_error), math.radians(radar.elevation_error)
        return cls((radar.range_error * 1e3) ** 2, angles[0] ** 2, angles[1] ** 2)

    def broadened(self, factor: float) -> "Errors":
        return Errors(self.range, self.azimuth * factor**2, self.elevation)


Polar = tuple[float, float, float | None]


def read_polar(message: Measurement | Reset) -> Polar:
    """The range, azimuth and elevation that a message states. Raises `Refused`."""
    distance, azimuth, elevation = message.range, message.azimuth, message.elevation
    if distance is None or azimuth is None:
        raise Refused("a plot of a kinematic target needs both range and azimuth", "invalid")
    if not 0 <= distance <= MAX_RANGE_KM:
        raise Refused(f"range must be from 0 to {MAX_RANGE_KM:,.0f} km, not {distance:g}", "invalid")
    if not -360 <= azimuth <= 720:
        raise Refused("azimuth must be a finite number of degrees, from -360 to 720")
    if elevation is not None and not abs(elevation) <= 90:
        raise Refused("elevation must be a number of degrees from -90 to 90")
    return distance * 1e3, math.radians(azimuth % 360), None if elevation is None else math.radians(elevation)


def check_velocity(velocity: list[float]) -> None:
    if len(velocity) != 2 or not math.hypot(*velocity) <= MAX_SPEED:
        raise Refused(f"velocity must be two numbers, east and north, of at most {MAX_SPEED:,.0f} m/s")


def ground_range(plot: Plot, errors: Errors, height: float) -> tuple[float, float]:
    """The plot's distance in the plane, and its variance. `height` stands in for a missing elevation."""
    if plot.elevation is not None:
        level, rise = math.cos(plot.elevation), plot.range * math.sin(plot.elevation)
        return plot.range * level, errors.range * level**2 + errors.elevation * rise**2
    if not height:
        return plot.range, errors.range
    # Overhead, a slant range says little of the distance in the plane.
    square = max(plot.range**2 - height**2, 0)
    variance = errors.range * plot.range**2 + errors.elevation * height**2 * square
    return math.sqrt(square), max(variance / (square + abs(height) * math.sqrt(errors.range)), errors.range)


def in_plane(distance: Array, variance: Array, azimuth: Array, azimuth_variance: Array) -> Plots:
    """The second-order terms matter beside the radar, where the arc of error is short, and far away."""
    outward, arc = np.array([np.sin(azimuth), np.cos(azimuth)]), distance * distance * azimuth_variance
    along, across = variance + 0.75 * arc * azimuth_variance, arc + variance * azimuth_variance
    return Plots(distance * outward, (along - across) * outward[:, None] * outward + across * _IDENTITY)
