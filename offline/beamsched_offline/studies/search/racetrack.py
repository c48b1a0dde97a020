"""A simulated platform. It goes clockwise round a level racetrack, whose size follows its sensors' reach."""

import cmath
import math

import numpy as np

from ..steering.radar import Fields
from .geometry import Frame, World

# As shares of the reach: the length of a straight leg, the radius of a turn, and how far the tracks of
# further platforms lie from the site.
_LEG, _RADIUS, _APART = 0.16, 0.04, 0.4
# It would cover its reach in so many seconds, which suits both a boat and an aircraft, at up to so many m/s.
_CROSSING, _FASTEST = 1600.0, 250.0
# Steps of this angle never bring two platforms to one place.
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Racetrack:
    """That of the first platform is centred on the site. It starts eastward, halfway along a leg."""

    def __init__(self, world: World, reach: float, number: int) -> None:
        self._world, self._leg, self._radius = world, _LEG * reach, _RADIUS * reach
        self._speed = min(reach / _CROSSING, _FASTEST)
        self._centre = cmath.rect(_APART * reach, number * _GOLDEN_ANGLE) if number else 0j

    def frame(self, time: float) -> Frame:
        """Places here are east + i north. The second half of a lap is the first, turned about the centre."""
        halves, along = divmod(self._speed * time + self._leg / 2, self._leg + math.pi * self._radius)
        way = cmath.rect(1, -max(along - self._leg, 0) / self._radius)
        side = -1 if halves % 2 else 1
        place = self._centre + side * (min(along, self._leg) - self._leg / 2 + 1j * way * self._radius)
        velocity = side * self._speed * np.array([way.real, way.imag, 0])
        return self._world.frame(place.real, place.imag).under_way(velocity)

    def pose(self, time: float) -> Fields:
        frame = self.frame(time)
        if self._world.earth:
            place = dict(
                zip(("latitude", "longitude", "height"), self._world.on_earth(frame.origin), strict=True)
            )
        else:
            place = {"east": frame.origin.item(0) / 1e3, "north": frame.origin.item(1) / 1e3}
        velocity = [self._speed * math.sin(frame.heading), self._speed * math.cos(frame.heading)]
        return place | {"heading": math.degrees(frame.heading) % 360, "velocity": velocity}
