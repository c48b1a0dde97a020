"""A sensor: how well it measures, what it covers, and how often it sees a target."""

import math
from array import array

from beamsched_protocol.scenario import Array, radar
from beamsched_protocol.scenario.coverage import LEAST_COSINE, Coverage

from .frame import Frame, level_frame
from .sight import Sight, length, turn

# The log of the gain that a lobe has lost at its edge, which is 3 dB.
_AT_EDGE = 0.3 * math.log(10)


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
    """In metres and radians. An SPI has its own `errors`, and a beam that never broadens.

    It stands alone at the origin until a `Network` says otherwise.
    """

    def __init__(self, stated: radar.Sensor, searches: bool = False, errors: radar.Spi | None = None) -> None:
        self.name, self.number, self.step, self.delay = "", 0, 0.0, stated.delay or 0.0
        self.frame, self.is_placed = level_frame(0.0, 0.0, 0.0), True
        self.is_radar, self.gives_positions = True, False
        # A target with no measured height lies up to so many metres above a surface of this curvature.
        self.ceiling = self.curvature = 0.0
        # How much too long its ranges are, and the variances of what is not yet known of its offsets.
        self.range_offset = self.range_doubt = self.azimuth_doubt = self.time_doubt = self.place_doubt = 0.0
        own, self.coverage = errors or stated, Coverage(stated, searches)
        self.range_error, self.rate_error = 1e3 * own.range_error, 1e3 * (stated.range_rate_error or 0)
        self.azimuth_error = math.radians(own.azimuth_error)
        self.elevation_error = math.radians(own.elevation_error)
        # With `snr`, as ratios: the mean echo of 1 m^2 at 1 m in one step, and the least that gives a plot.
        self.strength = 0.0 if stated.snr is None else 1e12 * 10 ** (stated.snr / 10)
        self.threshold, self.blind_speed = (
            10 ** ((stated.threshold or 0) / 10),
            1e3 * (stated.blind_speed or 0),
        )
        # The seconds that a look may take, and for each the chance of a plot from a target of any class.
        self.dwells, coverage = [0.0], self.coverage
        self.detection = Polyline(1.0 if stated.detection is None else stated.detection)
        self.detections = [self.detection]
        self.nearest, self.farthest = coverage.nearest, coverage.farthest
        self.lowest, self.highest = coverage.lowest, coverage.highest
        self.width, self.height = coverage.width, coverage.height
        self.middle, self.half = coverage.middle, coverage.half
        self.is_limited, self.has_elevations = coverage.is_limited, coverage.has_elevations
        self._is_flat = stated.boresight is not None and errors is None
        self._boresight, self._blanked = math.radians(stated.boresight or 0), coverage.blanked

    def broadening(self, azimuth: float) -> float:
        """1 / cos a at an angle a from boresight, by which the beam's width and the error of azimuth grow."""
        return 1 / max(math.cos(azimuth - self._boresight), LEAST_COSINE) if self._is_flat else 1.0

    def echo_at(self, distance: float) -> float:
        """The mean echo of 1 m^2 for each second of dwell."""
        square = max(distance * distance, 1.0)
        return self.strength / (square * square * self.step)

    def beyond(self, sight: Sight) -> float:
        """How many metres a place lies outside the slant ranges and the sector, which is negative inside."""
        beyond = max(self.nearest - sight.range, sight.range - self.farthest)
        if self.half >= math.pi:
            return beyond
        return max(beyond, (abs(turn(sight.azimuth - self.middle)) - self.half) * sight.distance)

    def covers(self, east: float, north: float, up: float, margin: float) -> bool:
        """To within so many metres. A platform may turn any way, so there only the ranges count."""
        x, y, z = east - self.frame.origin.x, north - self.frame.origin.y, up - self.frame.origin.z
        distance = math.sqrt(x * x + y * y + z * z)
        if not (self.is_placed and self.nearest - margin <= distance <= self.farthest + margin):
            return False
        if self.half >= math.pi or self.frame.moves:
            return True
        return self.beyond(self.frame.sight(east, north, up, False)) <= margin

    def is_blanked(self, azimuth: float) -> bool:
        return any([abs(turn(azimuth - middle)) <= half for middle, half in self._blanked])  # noqa: C419


def lobe_gain(off: float, variance: float, half_width: float) -> float:
    """The mean gain of a Gaussian lobe, 3 dB down at its edges, toward an angle that has these moments."""
    steepness = _AT_EDGE / (half_width * half_width)
    widening = 1 + 2 * steepness * variance
    return math.exp(-steepness * off * off / widening) / math.sqrt(widening)


class Beam:
    """What a sensor covered at one time. Until it is given an elevation, it is a fan that covers them all."""

    def __init__(
        self,
        sensor: Sensor,
        time: float,
        azimuth: float,
        elevation: float | None = None,
        frame: Frame | None = None,
    ) -> None:
        self.sensor, self.time, self.azimuth = sensor, time, azimuth
        self.frame = sensor.frame if frame is None else frame
        self.is_fan, self.elevation = elevation is None, elevation or 0.0
        self.half_width = min(sensor.width / 2 * sensor.broadening(azimuth), math.pi)
        self.half_height, self.nearest, self.farthest = sensor.height / 2, sensor.nearest, sensor.farthest
        # Whether it shows that a target which gave no plot may not be there.
        self.tells_misses = sensor.is_radar and self.frame.angle_error == 0
        # Its direction on the sensor's maps.
        self.map_azimuth = azimuth + self.frame.swing
        self.map_elevation = self.elevation + self.frame.slope(azimuth)
        sine, cosine = math.sin(azimuth), math.cos(azimuth)
        self._ahead, self._aside = (
            self.frame.in_world(sine, cosine, 0.0),
            self.frame.in_world(cosine, -sine, 0.0),
        )
        self.widen(self.half_width)
        # Whether a narrower beam has swept over it, so that every azimuth had the full gain.
        self.is_swept = False
        # Its seconds, the number of the nearest dwell that its sensor states, and that one's chance of a
        # plot.
        self.dwell, self.dwell_number, self.detection = sensor.dwells[0], 0, sensor.detection

    def last(self, seconds: float) -> None:
        misfits = [abs(math.log(seconds / dwell)) for dwell in self.sensor.dwells]
        self.dwell, self.dwell_number = seconds, misfits.index(min(misfits))
        self.detection = self.sensor.detections[self.dwell_number]

    def echo_at(self, distance: float) -> float:
        """The mean echo of 1 m^2 in its middle, as a ratio."""
        return self.sensor.echo_at(distance) * self.dwell

    def widened(self, factor: float) -> "Beam":
        """A copy that is so many times as wide and as high."""
        beam = Beam(self.sensor, self.time, self.azimuth, None if self.is_fan else self.elevation, self.frame)
        beam.widen(min(self.half_width * (1.0 if self.is_swept else factor), math.pi))
        beam.half_height, beam.nearest, beam.farthest = self.half_height * factor, self.nearest, self.farthest
        return beam

    def widen(self, half_width: float) -> None:
        self.half_width = half_width
        self._edge_sine, self._edge_cosine = math.sin(half_width), math.cos(half_width)

    def share_of_ranges(self) -> float:
        return max(self.farthest - self.nearest, 0.0) / (self.sensor.farthest - self.sensor.nearest)

    def beside(self, east: float, north: float, up: float) -> float:
        """At most the metres by which a place lies outside the beam's sides: d sin(a - h), a off its axis."""
        x, y, z = east - self.frame.origin.x, north - self.frame.origin.y, up - self.frame.origin.z
        return abs(self._aside.dot(x, y, z)) * self._edge_cosine - self._ahead.dot(x, y, z) * self._edge_sine

    def range_to(self, east: float, north: float, up: float) -> float:
        return length(
            length(east - self.frame.origin.x, north - self.frame.origin.y), up - self.frame.origin.z
        )

    def above(self, east: float, north: float, up: float) -> float:
        """The metres by which a place lies above or below the beam."""
        if self.is_fan:
            return 0.0
        x, y, z = east - self.frame.origin.x, north - self.frame.origin.y, up - self.frame.origin.z
        level, up = length(self._ahead.dot(x, y, z), self._aside.dot(x, y, z)), self.frame.upward.dot(x, y, z)
        return (abs(math.atan2(up, level) - self.elevation) - self.half_height) * length(level, up)
