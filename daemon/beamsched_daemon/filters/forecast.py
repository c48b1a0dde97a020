"""One track at one time, over all of its modes, in plain numbers."""

import math
from typing import NamedTuple

from msgspec.structs import replace

from beamsched_protocol import Update
from beamsched_protocol.earth import Earth

from .height import Height
from .motion import MOMENTS


class Estimate(NamedTuple):
    """In metres and seconds. `covariance` is (ee, en, nn), of position, and `belief` is over the modes."""

    east: float
    north: float
    velocity: list[float]
    covariance: tuple[float, float, float]
    belief: list[float]
    height: Height | None
    # The moments that it came from, and their origin.
    moments: list[float]
    origin: tuple[float, float]

    @classmethod
    def of(cls, origin: tuple[float, float], moments: list[float], height: Height | None) -> "Estimate":
        total = math.fsum(weights := moments[::MOMENTS])
        x, y, u, v, xx, xy, yy = [math.fsum(moments[at::MOMENTS]) / total for at in (1, 2, 3, 4, 5, 6, 9)]
        covariance, belief = (abs(xx - x * x), xy - x * y, abs(yy - y * y)), [one / total for one in weights]
        return cls(origin[0] + x, origin[1] + y, [u, v], covariance, belief, height, moments, origin)

    def described(
        self, name: str, index: float, time: float, earth: Earth | None
    ) -> tuple[Update, list[float]]:
        """In the units of the wire, with the covariance of position."""
        east, north, up = self.east / 1e3, self.north / 1e3, self.height.metres / 1e3 if self.height else None
        covariance = [square_metres / 1e6 for square_metres in self.covariance]
        distance, error = math.hypot(east, north, up or 0), math.sqrt(covariance[0] + covariance[2])
        update = Update(name, self.belief, index, distance, east, north, self.velocity, time, error, up)
        if self.height is not None:
            update = replace(update, climb=self.height.climb)
        if earth is not None:
            metres = self.height.metres if self.height else None
            latitude, longitude, altitude = earth.position(self.east, self.north, metres)
            update = replace(update, latitude=latitude, longitude=longitude, altitude=altitude)
        return update, covariance
