"""Where a sensor may look, and how wide its beam is there. Angles are in radians, and ranges in metres."""

import math

import numpy as np
from numpy.typing import NDArray

from ..errors import Refused
from ..limits import MAX_RANGE_KM
from .radar import Sensor
from .reading import Array

# With no stated sector, a flat array scans this far to each side. Its beam is never taken as over five times
# as wide as at boresight, so it never scans beyond the second angle.
_USUAL_SCAN, LEAST_COSINE = 60.0, 0.2
# A beam keeps this clear of a blanked sector, so that no rounding can make it touch.
_CLEARANCE = 1e-6
_MOST_BEAMS = 2**15
_SEARCHED_KM = [0.0, 250.0]


def turn(angle: Array | float) -> Array:
    """The same angle, from -pi to pi."""
    return np.asarray(angle - np.rint(angle / math.tau) * math.tau)


def _middle_and_half(sector: list[float]) -> tuple[float, float]:
    width = (sector[1] - sector[0]) % 360 or 360
    return math.radians(sector[0] + width / 2), math.radians(width / 2)


class Coverage:
    def __init__(self, sensor: Sensor, searches: bool = False) -> None:
        self.is_limited = any((sensor.ranges, sensor.sector, sensor.elevations, sensor.blanked))
        self.is_limited |= sensor.boresight is not None
        self.nearest, self.farthest = (
            km * 1e3 for km in sensor.ranges or (_SEARCHED_KM if searches else (0, 2 * MAX_RANGE_KM))
        )
        self.lowest, self.highest = map(math.radians, sensor.elevations or (-90, 90))
        self.has_elevations = sensor.elevations is not None
        self.width, self.height = math.radians(sensor.beamwidth), math.radians(sensor.elevation_beamwidth)
        self._boresight = None if sensor.boresight is None else math.radians(sensor.boresight)
        usual = [0.0, 360.0]
        if sensor.boresight is not None:
            usual = [sensor.boresight - _USUAL_SCAN, sensor.boresight + _USUAL_SCAN]
        self.middle, self.half = _middle_and_half(sensor.sector or usual)
        self.blanked = [_middle_and_half(sector) for sector in sensor.blanked or ()]

    def broadening(self, azimuth: Array | float) -> Array | float:
        """1 / cos a at an angle a from boresight, by which the beam's width and the error of azimuth grow."""
        if self._boresight is None:
            return 1.0
        return np.asarray(1 / np.maximum(np.cos(azimuth - self._boresight), LEAST_COSINE))

    def beyond(self, distance: Array, azimuth: Array) -> Array:
        """How many metres each place lies outside the ranges and the sector, which is negative inside."""
        beyond = np.maximum(self.nearest - distance, distance - self.farthest)
        if self.half < math.pi:
            beyond = np.maximum(beyond, (abs(turn(azimuth - self.middle)) - self.half) * distance)
        return np.asarray(beyond)

    def is_blanked(self, azimuth: Array) -> NDArray[np.bool_]:
        blanked = np.zeros(azimuth.shape, bool)
        for middle, half in self.blanked:
            blanked |= abs(turn(azimuth - middle)) <= half
        return blanked

    def allows(self, azimuth: Array | float) -> NDArray[np.bool_]:
        """Whether the beam may be aimed there: inside the sector, and with no part of it blanked."""
        allowed = abs(turn(azimuth - self.middle)) <= self.half + _CLEARANCE**2
        for middle, half in self.blanked:
            reach = half + self.width / 2 * self.broadening(azimuth) + _CLEARANCE
            allowed &= abs(turn(azimuth - middle)) > reach
        return np.asarray(allowed)

    def check(self, searches: bool) -> None:
        if self._boresight is not None:
            farthest = abs(turn(self.middle - self._boresight)) + self.half
            if farthest > (limit := math.acos(LEAST_COSINE)):
                raise Refused(f"the sector must stay within {math.degrees(limit):.0f} degrees of boresight")
        rows = max((self.highest - self.lowest) / self.height, 1) if self.has_elevations else 1
        if searches and (beams := rows * math.tau / self.width) > _MOST_BEAMS:
            raise Refused(
                f"a search all round would take {beams:,.0f} beams, and the limit is {_MOST_BEAMS:,}: "
                "widen the beam, or narrow the elevations"
            )
        if not self.allows(self.middle + np.linspace(-self.half, self.half, 2**15)).any():
            raise Refused("the blanked sectors leave no room for the beam")
