"""A plot: where a sensor saw something, in seconds, metres and radians, and how well."""

import math

from .frame import Frame, Vector
from .sensor import Sensor
from .sight import length

# No angle's error is taken as above this, so that an arc stays shorter than its radius.
_WIDEST = 0.5


class Place:
    """A plot in the world's frame, with independent errors `along` and `across` one direction.

    `upward` is the variance of its height, and `level` and `rise` are the parts of its line of sight.
    """

    def __init__(self) -> None:
        self.east = self.north = self.sine = self.cosine = self.along = self.across = 0.0
        self.up = self.upward = self.level = self.rise = 0.0
        # A bearing says nothing `along` its direction.
        self.has_range = True


class Plot:
    """In its sensor's `frame`. Its errors are standard deviations, and by default the sensor's."""

    def __init__(
        self,
        sensor: Sensor,
        time: float,
        distance: float,
        azimuth: float,
        elevation: float | None = None,
        frame: Frame | None = None,
    ) -> None:
        self.sensor, self.time, self.range, self.azimuth = sensor, time, distance, azimuth
        self.frame = sensor.frame if frame is None else frame
        self.has_elevation, self.elevation = elevation is not None, elevation or 0.0
        self.range_error, self.elevation_error = sensor.range_error, sensor.elevation_error
        self.azimuth_error = sensor.azimuth_error * sensor.broadening(self.azimuth)
        # `rate` is as a sensor at rest would have measured it.
        self.has_range, self.has_rate, self.rate = True, False, 0.0
        # A position has a place in the plane even with no height, so its elevation is that of the surface.
        self.is_position = False
        self.identity: str | None = None
        # Under a radar that states its `snr`, as ratios: the mean echo of 1 m^2 here, and its own if it has
        # one.
        self.unit_echo = self.strength = 0.0
        # The likelihood of each class by name, from the sensor's own classifier.
        self.classes: dict[str, float] | None = None

    def repeats(self, other: "Plot") -> bool:
        return self.time == other.time and self.range == other.range and self.azimuth == other.azimuth

    def copy(self) -> "Plot":
        made = Plot(self.sensor, self.time, self.range, self.azimuth, None, self.frame)
        made.has_elevation, made.elevation, made.identity = self.has_elevation, self.elevation, self.identity
        made.range_error, made.azimuth_error = self.range_error, self.azimuth_error
        made.elevation_error, made.is_position = self.elevation_error, self.is_position
        made.has_range, made.has_rate, made.rate = self.has_range, self.has_rate, self.rate
        made.unit_echo, made.strength, made.classes = self.unit_echo, self.strength, self.classes
        return made

    def widen(self, along: float, across: float) -> None:
        """Add these variances, in square metres. A bearing has been given the range of its track."""
        self.range_error = math.sqrt(self.range_error * self.range_error + along)
        self.azimuth_error = min(
            length(self.azimuth_error, math.sqrt(across) / max(self.range, 1.0)), _WIDEST
        )

    def at_height(self, height: float) -> Place:
        """Its place if it is so far above the surface, whose own height depends a little on that place."""
        place = self.place(height, 0.0)
        for _ in range(2 if self.sensor.curvature and not self.has_elevation else 0):
            drop = self.sensor.curvature * (place.east * place.east + place.north * place.north) / 2
            place = self.place(height - drop, 0.0)
        return place

    def place(self, up: float, of_up: float) -> Place:
        """With no elevation, the height `up`, which has the variance `of_up`, stands in for one.

        The second-order terms matter beside the sensor, where the arc of error is short, and far away.
        """
        frame, place, square, elevation = self.frame, Place(), self.range * self.range, self.elevation
        if not (self.has_elevation or self.is_position):
            elevation = frame.elevation_to(self.azimuth, (up - frame.origin.z) / max(self.range, 1.0))
        line: Vector = frame.direction(self.azimuth, elevation)
        level, height = length(line.x, line.y), self.range * line.z
        distance, of_range = self.range * level, self.range_error * self.range_error
        angle, upward = self.azimuth_error * self.azimuth_error, self.elevation_error * self.elevation_error
        # A deck that leans across the line of sight turns some of each angle's error into the other's.
        lean = frame.right.z * math.cos(self.azimuth) - frame.forward.z * math.sin(self.azimuth)
        if self.has_elevation:
            angle, upward = angle + lean * lean * (upward - angle), upward + lean * lean * (angle - upward)
            variance = of_range * level * level + upward * height * height
        elif height == 0 or self.is_position:
            variance = of_range
        else:
            # Overhead, a slant range says little of the distance in the plane.
            spread = of_range * square + of_up * height * height
            variance = max(spread / (distance * distance + abs(height) * self.range_error), of_range)
        # An error across the beam is as long overhead as anywhere, and so is more degrees of azimuth.
        angle *= max(square / (distance * distance + variance), 1.0)
        arc = distance * distance * angle + (0.0 if self.has_elevation else lean * lean * of_up)
        place.sine, place.cosine = line.x / level if level else 0.0, line.y / level if level else 1.0
        place.east, place.north = frame.origin.x + self.range * line.x, frame.origin.y + self.range * line.y
        place.along, place.across = variance + 0.75 * arc * angle, arc + variance * angle
        place.up, place.level, place.rise = frame.origin.z + height, level, line.z
        place.upward = of_range * line.z * line.z + upward * (distance * distance + of_range)
        place.has_range = self.has_range
        return place
