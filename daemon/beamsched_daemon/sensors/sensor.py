"""A sensor: where it stands, how well it measures, what it covers, and how often it sees a target."""

import math
from array import array

from beamsched_protocol.scenario import Array, radar
from beamsched_protocol.scenario.coverage import LEAST_COSINE, Coverage

from .sight import Sight, length, turn


class Polyline:
    """Straight lines between points of a range and a value, and level beyond them."""

    def __init__(self, points: Array | float) -> None:
        """A scenario states the ranges in km."""
        rows = [[0.0, points]] if isinstance(points, float | int) else points.tolist()
        self._metres = array("d", [1e3 * km for km, _ in rows])
        self._values = array("d", [value for _, value in rows])

    def at(self, metres: float) -> float:
        near, value = self._metres[0], self._values[0]
        for at in range(1, len(self._metres)):
            far, further = self._metres[at], self._values[at]
            if metres < far:
                return value + (further - value) * (metres - near) / (far - near) if metres > near else value
            near, value = far, further
        return value


class Sensor:
    """In metres and radians. An SPI has its own `errors`, and a beam that never broadens."""

    def __init__(self, stated: radar.Sensor, searches: bool = False, errors: radar.Spi | None = None) -> None:
        self.east = self.north = 0.0
        own, self.coverage = errors or stated, Coverage(stated, searches)
        self.range_error, self.rate_error = 1e3 * own.range_error, 1e3 * (stated.range_rate_error or 0)
        self.azimuth_error = math.radians(own.azimuth_error)
        self.elevation_error = math.radians(own.elevation_error)
        self.detection, coverage = Polyline(stated.detection), self.coverage
        self.nearest, self.farthest = coverage.nearest, coverage.farthest
        self.lowest, self.highest = coverage.lowest, coverage.highest
        self.width, self.height = coverage.width, coverage.height
        self.middle, self.half = coverage.middle, coverage.half
        self.is_limited, self.has_elevations = coverage.is_limited, coverage.has_elevations
        self._is_flat = stated.boresight is not None and errors is None
        self._boresight, self._blanked = math.radians(stated.boresight or 0), coverage.blanked

    def sight(self, east: float, north: float, up: float, has_height: bool) -> Sight:
        return Sight(east - self.east, north - self.north, up, has_height)

    def broadening(self, azimuth: float) -> float:
        """1 / cos a at an angle a from boresight, by which the beam's width and the error of azimuth grow."""
        return 1 / max(math.cos(azimuth - self._boresight), LEAST_COSINE) if self._is_flat else 1.0

    def beyond(self, sight: Sight) -> float:
        """How many metres a place lies outside the slant ranges and the sector, which is negative inside."""
        beyond = max(self.nearest - sight.range, sight.range - self.farthest)
        if self.half >= math.pi:
            return beyond
        return max(beyond, (abs(turn(sight.azimuth - self.middle)) - self.half) * sight.distance)

    def is_blanked(self, azimuth: float) -> bool:
        return any([abs(turn(azimuth - middle)) <= half for middle, half in self._blanked])  # noqa: C419


class Beam:
    """What a sensor covered at one time. Until it is given an elevation, it is a fan that covers them all."""

    def __init__(self, sensor: Sensor, time: float, azimuth: float, elevation: float | None = None) -> None:
        self.sensor, self.time, self.azimuth = sensor, time, azimuth
        self.is_fan, self.elevation = elevation is None, elevation or 0.0
        self.half_width = min(sensor.width / 2 * sensor.broadening(azimuth), math.pi)
        self.half_height, self.nearest, self.farthest = sensor.height / 2, sensor.nearest, sensor.farthest
        self._sine, self._cosine = math.sin(self.azimuth), math.cos(self.azimuth)
        self.widen(self.half_width)

    def widen(self, half_width: float) -> None:
        self.half_width = half_width
        self._edge_sine, self._edge_cosine = math.sin(half_width), math.cos(half_width)

    def share_of_ranges(self) -> float:
        return max(self.farthest - self.nearest, 0.0) / (self.sensor.farthest - self.sensor.nearest)

    def beside(self, east: float, north: float) -> float:
        """At most the metres by which a place lies outside the beam's sides: d sin(a - h), a off its axis."""
        x, y = east - self.sensor.east, north - self.sensor.north
        ahead, aside = x * self._sine + y * self._cosine, abs(x * self._cosine - y * self._sine)
        return aside * self._edge_cosine - ahead * self._edge_sine

    def above(self, east: float, north: float, up: float) -> float:
        """The metres by which a place lies above or below the beam."""
        if self.is_fan:
            return 0.0
        level = length(east - self.sensor.east, north - self.sensor.north)
        return (abs(math.atan2(up, level) - self.elevation) - self.half_height) * length(level, up)
