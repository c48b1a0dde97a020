"""A plot: where a sensor saw something, in seconds, metres and radians, and how well."""

import math

from .sensor import Sensor


class Place:
    """A plot in the world's plane. Its errors are independent `along` and `across` one direction."""

    def __init__(self) -> None:
        self.east = self.north = self.sine = self.cosine = self.along = self.across = 0.0


class Plot:
    """Its errors are standard deviations. They are the sensor's, until a reader gives it its own."""

    def __init__(
        self, sensor: Sensor, time: float, distance: float, azimuth: float, elevation: float | None = None
    ) -> None:
        self.sensor, self.time, self.range, self.azimuth = sensor, time, distance, azimuth
        self.has_elevation, self.elevation = elevation is not None, elevation or 0.0
        self.range_error, self.elevation_error = sensor.range_error, sensor.elevation_error
        self.azimuth_error = sensor.azimuth_error * sensor.broadening(self.azimuth)
        self.has_rate, self.rate = False, 0.0
        self.identity: str | None = None

    def repeats(self, other: "Plot") -> bool:
        return self.time == other.time and self.range == other.range and self.azimuth == other.azimuth

    def height(self) -> float:
        return self.range * math.sin(self.elevation)

    def height_variance(self) -> float:
        rise, level = self.range_error * math.sin(self.elevation), self.range * math.cos(self.elevation)
        square = level * level + self.range_error * self.range_error
        return rise * rise + self.elevation_error * self.elevation_error * square

    def place(self, has_height: bool, height: float) -> Place:
        """A track with no height takes slant range as level. Its `height` stands in for an elevation.

        The second-order terms matter beside the sensor, where the arc of error is short, and far away.
        """
        distance, square = self.range, self.range * self.range
        variance, angle = self.range_error * self.range_error, self.azimuth_error * self.azimuth_error
        upward = self.elevation_error * self.elevation_error
        if has_height and self.has_elevation:
            level, height = math.cos(self.elevation), self.height()
            distance, variance = distance * level, variance * level * level + upward * height * height
        elif has_height and height != 0:
            # Overhead, a slant range says little of the distance in the plane.
            level = max(square - height * height, 0.0)
            spread = variance * square + upward * height * height * level
            distance = math.sqrt(level)
            variance = max(spread / (level + abs(height) * self.range_error), variance)
        # An error across the beam is as long overhead as anywhere, and so is more degrees of azimuth.
        angle *= max(square / (distance * distance + variance), 1.0)
        place, arc = Place(), distance * distance * angle
        place.sine, place.cosine = math.sin(self.azimuth), math.cos(self.azimuth)
        place.east = self.sensor.east + distance * place.sine
        place.north = self.sensor.north + distance * place.cosine
        place.along, place.across = variance + 0.75 * arc * angle, arc + variance * angle
        return place
