"""A sensor's own axes at one time, as they lie in the world's frame of metres east, north and up."""

import math

from .sight import Sight, length

# Directions mean nothing at the sensor itself.
_NEAREST = 1e-9


class Vector:
    def __init__(self) -> None:
        self.x = self.y = self.z = 0.0

    def dot(self, x: float, y: float, z: float) -> float:
        return self.x * x + self.y * y + self.z * z

    def numbers(self) -> tuple[float, float, float]:
        return self.x, self.y, self.z


def vector(x: float, y: float, z: float) -> Vector:
    made: Vector = Vector.__new__(Vector)
    made.x, made.y, made.z = x, y, z
    return made


def blend(a: Vector, of_a: float, b: Vector, of_b: float) -> Vector:
    return vector(of_a * a.x + of_b * b.x, of_a * a.y + of_b * b.y, of_a * a.z + of_b * b.z)


class Frame:
    """Azimuths run from `forward` toward `right`, and elevations from their plane toward `upward`.

    Once it is in use, a frame is never changed.
    """

    def __init__(self, origin: Vector, right: Vector, forward: Vector, upward: Vector) -> None:
        self.origin, self.right, self.forward, self.upward = origin, right, forward, upward
        self.heading, self.tilt = math.atan2(forward.x, forward.y), length(upward.x, upward.y)
        # On a platform: its velocity and its rate of turn, and the standard deviations of its angles and its
        # place, which are zero while its poses are fresh.
        self.velocity, self.turning, self.angle_error, self.place_error = Vector(), 0.0, 0.0, 0.0
        # A platform's maps do not turn with it. `swing` is the angle from their zero to `forward`.
        self.moves, self.swing = False, 0.0
        # What an azimuth on the wire has more than one in this frame, as a stabilised sensor's does.
        self.bow = 0.0

    def turned(self, heading: float, pitch: float, roll: float) -> "Frame":
        """To the right, then forward up, then right side down."""
        sine, cosine = math.sin(heading), math.cos(heading)
        right = blend(self.right, cosine, self.forward, -sine)
        level = blend(self.forward, cosine, self.right, sine)
        sine, cosine = math.sin(pitch), math.cos(pitch)
        forward, upward = blend(level, cosine, self.upward, sine), blend(self.upward, cosine, level, -sine)
        sine, cosine = math.sin(roll), math.cos(roll)
        return Frame(
            self.origin, blend(right, cosine, upward, -sine), forward, blend(upward, cosine, right, sine)
        )

    def in_world(self, right: float, forward: float, upward: float) -> Vector:
        return blend(blend(self.right, right, self.forward, forward), 1.0, self.upward, upward)

    def direction(self, azimuth: float, elevation: float) -> Vector:
        level = math.cos(elevation)
        return self.in_world(level * math.sin(azimuth), level * math.cos(azimuth), math.sin(elevation))

    def slope(self, azimuth: float) -> float:
        """The angle by which a platform's deck rises in that direction."""
        if not self.moves:
            return 0.0
        return self.right.z * math.sin(azimuth) + self.forward.z * math.cos(azimuth)

    def elevation_to(self, azimuth: float, rise: float) -> float:
        """That at which a line of sight climbs by this share of its length, or as near to that as it can.

        With the deck's slope s there and its normal's part n upward, s cos e + n sin e is that share.
        """
        slope = self.right.z * math.sin(azimuth) + self.forward.z * math.cos(azimuth)
        most = max(length(slope, self.upward.z), _NEAREST)
        return math.asin(min(max(rise / most, -1.0), 1.0)) - math.atan2(slope, self.upward.z)

    def sight(self, east: float, north: float, up: float, has_height: bool) -> Sight:
        x, y, z = east - self.origin.x, north - self.origin.y, up - self.origin.z
        sight: Sight = Sight.__new__(Sight)
        sight.place(self.right.dot(x, y, z), self.forward.dot(x, y, z), self.upward.dot(x, y, z), has_height)
        level = length(x, y)
        sight.height, sight.sine, sight.cosine = up, x / level if level else 0.0, y / level if level else 1.0
        return sight

    def rates(self, sight: Sight, east: float, north: float, climb: float) -> tuple[float, float, float]:
        """Those of range, azimuth and elevation, at this velocity. A deck's roll is left out."""
        x, y, z = east - self.velocity.x, north - self.velocity.y, climb - self.velocity.z
        right, forward, upward = self.right.dot(x, y, z), self.forward.dot(x, y, z), self.upward.dot(x, y, z)
        sine, cosine = math.sin(sight.azimuth), math.cos(sight.azimuth)
        opening, sideways = right * sine + forward * cosine, right * cosine - forward * sine
        return (
            (sight.distance * opening + sight.up * upward) / sight.range,
            sideways / sight.distance - self.turning,
            (sight.distance * upward - sight.up * opening) / (sight.range * sight.range),
        )


def level_frame(east: float, north: float, up: float) -> Frame:
    """With the world's own axes."""
    return Frame(vector(east, north, up), vector(1, 0, 0), vector(0, 1, 0), vector(0, 0, 1))
