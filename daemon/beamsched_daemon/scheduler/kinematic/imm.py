"""The interacting multiple model (IMM) filter: from one fix of a target, and a plot, to the next fix."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel

from .height import Height, plotted_height
from .kalman import correct
from .motion import MOMENTS, Motion
from .plots import Errors, Plot, ground_range, in_plane

# A plot is outside the gate if it is more than ten standard deviations from every mode's prediction.
GATE = 100.0
# With no stated velocity, a track starts at rest, to within this many m/s.
UNKNOWN_SPEED = 300.0
# A plot leaves every mode at least this chance, so that none is ruled out for good.
_LEAST_CHANCE = 1e-12
# A mode whose weight has decayed below this has lost the digits of its moments.
NO_WEIGHT = 1e-150
_NO_MOMENTS = [0.0] * MOMENTS


class Fix(Struct, frozen=True, array_like=True, gc=False):
    """What is known of a target at `time`.

    `moments` are little-endian float64, 15 for each mode. Their origin is at `east` and `north`, near the
    target, so that a small variance is never the difference of two large squares.
    """

    time: float
    east: float
    north: float
    moments: bytes
    height: Height | None


class Estimate(NamedTuple):
    """The mean and the covariance of position over all modes, in metres and seconds."""

    east: float
    north: float
    velocity_east: float
    velocity_north: float
    variance_east: float
    covariance: float
    variance_north: float
    height: Height | None
    # The moments that it came from, a row for each mode.
    modes: Array

    @property
    def belief(self) -> list[float]:
        weights = self.modes[:, 0].tolist()
        total = math.fsum(weights)
        return [weight / total for weight in weights]


class Imm:
    def __init__(self, model: KinematicModel, step_seconds: float, sensor: Errors, spi: Errors) -> None:
        self.motion = Motion(model, step_seconds)
        self._climb_noise, self._errors = model.climb_noise, (sensor, spi)
        self._pack = struct.Struct(f"<{model.size * MOMENTS}d").pack
        self._ones = np.ones(model.size)

    def start(
        self,
        plot: Plot,
        belief: list[float],
        velocity: Sequence[float] = (0, 0),
        error: float = UNKNOWN_SPEED,
    ) -> Fix:
        """A first fix. `error` is that of each part of the velocity."""
        errors = self._errors[plot.from_spi]
        east, north, ee, en, nn = in_plane(*ground_range(plot, errors, 0), plot.azimuth, errors)
        u, v = velocity
        mode = [1, 0, 0, u, v, ee, en, 0, 0, nn, 0, 0, u * u + error**2, u * v, v * v + error**2]
        height = None
        if plot.elevation is not None:
            height = Height.first(*plotted_height(plot.range, plot.elevation, errors))
        return Fix(plot.time, east, north, self.weighted([mode] * len(belief), belief), height)

    def weighted(self, modes: list[list[float]], weights: list[float]) -> bytes:
        """The moments of a fix, from each mode's moments and a factor for it."""
        return self._pack(
            *[weight * moment for weight, mode in zip(weights, modes, strict=True) for moment in mode]
        )

    def _predict(self, fix: Fix, time: float) -> tuple[Array, Height | None]:
        seconds = time - fix.time
        moments = self.motion.advance(np.frombuffer(fix.moments, "<f8"), seconds)
        return moments.reshape(-1, MOMENTS), fix.height and fix.height.after(seconds, self._climb_noise)

    def estimate(self, fix: Fix, time: float) -> Estimate:
        modes, height = self._predict(fix, time)
        weight, x, y, u, v, xx, xy, _, _, yy = self._ones.dot(modes).tolist()[:10]
        x, y = x / weight, y / weight
        return Estimate(
            fix.east + x, fix.north + y, u / weight, v / weight,
            abs(xx / weight - x * x), xy / weight - x * y, abs(yy / weight - y * y), height, modes,
        )  # fmt: skip

    def update(self, fix: Fix, plot: Plot, gate: float = GATE) -> Fix | None:
        """The fix after a plot that is no older than this one, or None if the plot is outside the gate."""
        modes, height = self._predict(fix, plot.time)
        errors = self._errors[plot.from_spi]
        # A track with no height has taken slant ranges as level, and so it takes this one.
        distance, variance = (
            (plot.range, errors.range) if height is None else ground_range(plot, errors, height.metres)
        )
        east, north, *noise = in_plane(distance, variance, plot.azimuth, errors)
        moments = self._corrected(modes.tolist(), east - fix.east, north - fix.north, noise, gate)
        if moments is None:
            return None
        if plot.elevation is None:
            return Fix(plot.time, east, north, moments, height)
        seen = plotted_height(plot.range, plot.elevation, errors)
        if height is None:
            level = math.cos(plot.elevation)
            return Fix(plot.time, east * level, north * level, moments, Height.first(*seen))
        height, distance = height.corrected(*seen)
        return Fix(plot.time, east, north, moments, height) if distance <= gate else None

    def _corrected(
        self, modes: list[list[float]], east: float, north: float, noise: list[float], gate: float
    ) -> bytes | None:
        """Each mode's Kalman update, and Bayes' rule for the chances of the modes."""
        weights, nearest = [], math.inf
        for at, mode in enumerate(modes):
            if mode[0] < NO_WEIGHT:
                weights.append(0.0)
                modes[at] = _NO_MOMENTS
                continue
            try:
                distance, determinant, modes[at] = correct(mode, east, north, noise)
                weights.append(mode[0] * math.exp(-distance / 2) / math.sqrt(determinant))
            except (ArithmeticError, ValueError):
                # Rounding has spoilt the covariance. As after any outliers, the track will start afresh.
                return None
            nearest = min(nearest, distance)
        if not 0 <= nearest <= gate:
            return None
        total = math.fsum(weights)
        return self.weighted(modes, [weight / total + _LEAST_CHANCE for weight in weights])
