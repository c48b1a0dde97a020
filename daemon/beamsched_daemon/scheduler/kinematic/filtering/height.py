"""Height above the radar's horizontal plane: a Kalman filter of its own, with a steady rate of climb."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from .imm import Plots
from .plots import Errors, Plot, ground_range, in_plane

# Before a second plot, the rate of climb is taken as zero to within this many m/s.
_UNKNOWN_CLIMB = 30.0


class Height(Struct, frozen=True, array_like=True, gc=False):
    metres: float
    climb: float
    variance: float
    covariance: float
    climb_variance: float

    @classmethod
    def first(cls, metres: float, variance: float) -> "Height":
        return cls(metres, 0.0, variance, 0.0, _UNKNOWN_CLIMB**2)

    def after(self, seconds: float, noise: float) -> "Height":
        """F P F' + Q, for white acceleration of `noise` m^2/s^3."""
        t, spread = max(seconds, 0), self.climb_variance
        return Height(
            self.metres + t * self.climb,
            self.climb,
            self.variance + t * (2 * self.covariance + t * (spread + t * noise / 3)),
            self.covariance + t * (spread + t * noise / 2),
            spread + t * noise,
        )

    def corrected(self, metres: float, variance: float) -> tuple["Height", float]:
        """The estimate after a plot, and that plot's squared distance in standard deviations."""
        total, surprise = self.variance + variance, metres - self.metres
        corrected = Height(
            metres - variance / total * surprise,
            self.climb + self.covariance / total * surprise,
            self.variance * variance / total,
            self.covariance * variance / total,
            self.climb_variance - self.covariance**2 / total,
        )
        return corrected, surprise**2 / total


def plotted_height(distance: float, elevation: float, errors: Errors) -> tuple[float, float]:
    """The height that a plot shows, and its variance."""
    sine, cosine = math.sin(elevation), math.cos(elevation)
    arc = errors.elevation * ((distance * cosine) ** 2 + errors.range)
    return distance * sine, errors.range * sine**2 + arc


def levelled(plots: Sequence[Plot], errors: Sequence[Errors], heights: Sequence[Height | None]) -> Plots:
    """The plots in the plane. A track with no height takes slant ranges as level."""
    ranges, variances = [plot.range for plot in plots], [one.range for one in errors]
    for at, height in enumerate(heights):
        if height is not None:
            ranges[at], variances[at] = ground_range(plots[at], errors[at], height.metres)
    return in_plane(*np.array([ranges, variances, [p.azimuth for p in plots], [e.azimuth for e in errors]]))
