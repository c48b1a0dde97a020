"""Height above the radar's horizontal plane: an IMM filter of its own, of two modes.

In one the rate of climb is nearly steady, and in the other the target pulls hard, upward or downward. They
differ only in their noise.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel

from ..sensors.plot import Errors, Plot, ground_range, in_plane
from .imm import Plots

# Before a second plot, the rate of climb is taken as zero to within so many m/s, in each mode.
_UNKNOWN_CLIMB, _UNKNOWN_PULL = 30.0, 150.0
# The noise of a pull, in m^2/s^3, is about that of 2 g for a second. Pulls begin and end at these rates.
_PULL_NOISE, _BEGINNING, _ENDING = 400.0, 1 / 300, 1 / 6
_PULLING, _SWITCHING = _BEGINNING / (_BEGINNING + _ENDING), _BEGINNING + _ENDING
_LEAST_CHANCE = 1e-9


class Climb(Struct, frozen=True, array_like=True, gc=False):
    """A mean and a covariance, of height and its rate."""

    metres: float
    climb: float
    variance: float
    covariance: float
    climb_variance: float

    def moved(self, t: float, noise: float) -> "Climb":
        """F P F' + Q, for white acceleration of `noise` m^2/s^3."""
        spread = self.climb_variance
        return Climb(
            self.metres + t * self.climb,
            self.climb,
            self.variance + t * (2 * self.covariance + t * (spread + t * noise / 3)),
            self.covariance + t * (spread + t * noise / 2),
            spread + t * noise,
        )

    def given(self, metres: float, variance: float) -> "Climb":
        """The Kalman update by a plotted height."""
        total, surprise = self.variance + variance, metres - self.metres
        return Climb(
            metres - variance / total * surprise,
            self.climb + self.covariance / total * surprise,
            self.variance * variance / total,
            self.covariance * variance / total,
            abs(self.climb_variance - self.covariance**2 / total),
        )

    def mixed(self, other: "Climb", share: float) -> tuple[float, float, float, float, float]:
        """The moments of a mixture in which the other has this share."""
        higher, faster, both = other.metres - self.metres, other.climb - self.climb, share * (1 - share)
        return (
            self.metres + share * higher,
            self.climb + share * faster,
            self.variance + share * (other.variance - self.variance) + both * higher * higher,
            self.covariance + share * (other.covariance - self.covariance) + both * higher * faster,
            self.climb_variance + share * (other.climb_variance - self.climb_variance) + both * faster**2,
        )


class Height(Climb, frozen=True, array_like=True, gc=False):
    """The moments over both modes, the chance of a pull, and the modes. Journals may lack the last two."""

    pulling: float = _PULLING
    parts: tuple[Climb, Climb] | None = None

    @classmethod
    def of(cls, steady: Climb, pull: Climb, pulling: float) -> "Height":
        pulling = min(max(pulling, _LEAST_CHANCE), 1 - _LEAST_CHANCE)
        return cls(*steady.mixed(pull, pulling), pulling, (steady, pull))

    @classmethod
    def first(cls, metres: float, variance: float) -> "Height":
        steady, pull = (Climb(metres, 0.0, variance, 0.0, v**2) for v in (_UNKNOWN_CLIMB, _UNKNOWN_PULL))
        return cls.of(steady, pull, _PULLING)

    @property
    def modes(self) -> list[tuple[float, Climb]]:
        return list(zip((1 - self.pulling, self.pulling), self.parts or (self, self), strict=True))

    def reweighed(self, of_steady: float, of_pull: float) -> "Height":
        """By Bayes' rule, given the likelihood of something in each mode."""
        (chance, steady), (pulling, pull) = self.modes
        total = chance * of_steady + pulling * of_pull
        return Height.of(steady, pull, pulling * of_pull / total if total > 0 else 1.0)

    def corrected(self, metres: float, variance: float) -> tuple["Height", float, float]:
        """The estimate after a plot, its least squared distance in standard deviations, and its density."""
        distances, densities, modes = [], [], self.modes
        for chance, mode in modes:
            total = mode.variance + variance
            distances.append((metres - mode.metres) ** 2 / total)
            densities.append(chance * math.exp(-distances[-1] / 2) / math.sqrt(math.tau * total))
        density, (steady, pull) = sum(densities), [mode.given(metres, variance) for _, mode in modes]
        return Height.of(steady, pull, densities[1] / density if density else 1.0), min(distances), density


class VerticalMotion:
    def __init__(self, model: KinematicModel) -> None:
        self._steady = model.climb_noise
        self._pull = max(_PULL_NOISE, self._steady) if model.pull_noise is None else model.pull_noise

    def advance(self, height: Height, seconds: float) -> Height:
        """The modes are mixed by the chances of a switch in this time, and then each moves by itself."""
        if seconds <= 0:
            return height
        switched, ((_, steady), (was, pull)) = -math.expm1(-_SWITCHING * seconds), height.modes
        ended, begun = was * switched * (1 - _PULLING), (1 - was) * switched * _PULLING
        pulling = was - ended + begun
        return Height.of(
            Climb(*steady.mixed(pull, ended / (1 - pulling))).moved(seconds, self._steady),
            Climb(*pull.mixed(steady, begun / pulling)).moved(seconds, self._pull),
            pulling,
        )

    def paths(self, heights: Sequence[Height], ages: Array) -> tuple[Array, Array]:
        """The mean and the variance that `advance` gives, with a row for each height and a column an age."""
        metres, climb, variance, covariance, spread, was = np.array(
            [(h.metres, h.climb, h.variance, h.covariance, h.climb_variance, h.pulling) for h in heights]
        ).T[..., None]
        pulling = _PULLING + (was - _PULLING) * np.exp(-_SWITCHING * ages)
        noise = self._steady + (self._pull - self._steady) * pulling
        later = variance + ages * (2 * covariance + ages * (spread + ages * noise / 3))
        return metres + ages * climb, np.abs(later)


def plotted_height(distance: float, elevation: float, errors: Errors) -> tuple[float, float]:
    """The height that a plot shows, and its variance."""
    sine, cosine = math.sin(elevation), math.cos(elevation)
    arc = errors.elevation * ((distance * cosine) ** 2 + errors.range)
    return distance * sine, errors.range * sine**2 + arc


def levelled(plots: Sequence[Plot], errors: Sequence[Errors], heights: Sequence[Height | None]) -> Plots:
    """The plots in the plane. A track with no height takes slant ranges as level."""
    ranges, variances = [plot.range for plot in plots], [one.range for one in errors]
    arcs = [one.azimuth for one in errors]
    for at, height in enumerate(heights):
        if height is not None:
            ranges[at], variances[at] = ground_range(plots[at], errors[at], height.metres)
            # An error across the beam is as long overhead as anywhere, and so is more degrees of azimuth.
            arcs[at] *= max(plots[at].range ** 2 / (ranges[at] ** 2 + variances[at]), 1)
    return in_plane(*np.array([ranges, variances, [plot.azimuth for plot in plots], arcs]))
