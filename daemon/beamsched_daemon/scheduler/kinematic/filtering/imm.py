"""The interacting multiple model (IMM) filter: from one fix of a target, and a plot, to the next fix."""

import math
import struct
from collections.abc import Sequence
from itertools import repeat
from operator import mul

import numpy as np
from msgspec import Struct

from beamsched_protocol.scenario.kinematic import KinematicModel

from .height import Height, plotted_height
from .kalman import correct
from .motion import FINE, MOMENTS, Motion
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
_RECENT = 4
# The means and the covariance of position over all modes, as in `Estimate`, and the moments of each mode.
_Predicted = tuple[float, float, float, float, float, float, float, list[Sequence[float]]]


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


class Estimate(Struct, gc=False):
    """The mean and the covariance of position over all modes, in metres and seconds."""

    east: float
    north: float
    velocity_east: float
    velocity_north: float
    variance_east: float
    covariance: float
    variance_north: float
    height: Height | None
    # The moments that it came from, a row for each mode, and their origin.
    origin: tuple[float, float]
    modes: list[Sequence[float]]

    @property
    def belief(self) -> list[float]:
        weights = [mode[0] for mode in self.modes]
        total = math.fsum(weights)
        return [weight / total for weight in weights]


class Imm:
    def __init__(self, model: KinematicModel, step_seconds: float, sensor: Errors, spi: Errors) -> None:
        self.motion = Motion(model, step_seconds)
        self._climb_noise, self._errors = model.climb_noise, (sensor, spi)
        self._layout = struct.Struct(f"<{model.size * MOMENTS}d")
        self._parts = [slice(at * MOMENTS, (at + 1) * MOMENTS) for at in range(model.size)]
        # The last few predictions, so that those made while the daemon was idle are not made again.
        self._recent: dict[tuple[int, int], tuple[Fix, _Predicted]] = {}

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

    def weighted(self, modes: list[Sequence[float]], weights: list[float]) -> bytes:
        """The moments of a fix, from each mode's moments and a factor for it."""
        flat: list[float] = []
        for weight, mode in zip(weights, modes, strict=True):
            flat += map(mul, repeat(weight), mode)
        return self._layout.pack(*flat)

    def _summed(self, flat: Sequence[float]) -> _Predicted:
        modes = [flat[part] for part in self._parts]
        weight = x = y = u = v = xx = xy = yy = 0.0
        for mode in modes:
            weight, x, y, u, v = weight + mode[0], x + mode[1], y + mode[2], u + mode[3], v + mode[4]
            xx, xy, yy = xx + mode[5], xy + mode[6], yy + mode[9]
        x, y, u, v = x / weight, y / weight, u / weight, v / weight
        return x, y, u, v, abs(xx / weight - x * x), xy / weight - x * y, abs(yy / weight - y * y), modes

    def _predicted(self, fix: Fix, units: int) -> _Predicted:
        # An entry holds on to its fix, so no other fix can come by the same id.
        found = self._recent.get(key := (id(fix), units))
        if found is None:
            if len(self._recent) == _RECENT:
                del self._recent[next(iter(self._recent))]
            moments = self.motion.advance(np.frombuffer(fix.moments, "<f8"), units)
            found = self._recent[key] = fix, self._summed(moments.tolist())
        return found[1]

    def estimate(self, fix: Fix, time: float, digits: int = FINE) -> Estimate:
        """The sliver of time that rounding to `digits` leaves over is crossed at the mean velocity."""
        seconds, sliver = time - fix.time, 0.0
        if seconds > 0:
            units, sliver = self.motion.units(seconds, digits)
            x, y, u, v, ee, en, nn, modes = self._predicted(fix, units)
        else:
            x, y, u, v, ee, en, nn, modes = self._summed(self._layout.unpack(fix.moments))
        east, north = fix.east + u * sliver, fix.north + v * sliver
        height = fix.height and fix.height.after(seconds, self._climb_noise)
        return Estimate(east + x, north + y, u, v, ee, en, nn, height, (east, north), modes)

    def update(self, fix: Fix, plot: Plot, gate: float = GATE) -> Fix | None:
        """The fix after a plot that is no older than this one, or None if the plot is outside the gate."""
        predicted, errors = self.estimate(fix, plot.time), self._errors[plot.from_spi]
        height, origin = predicted.height, predicted.origin
        # A track with no height has taken slant ranges as level, and so it takes this one.
        distance, variance = (
            (plot.range, errors.range) if height is None else ground_range(plot, errors, height.metres)
        )
        east, north, *noise = in_plane(distance, variance, plot.azimuth, errors)
        moments = self._corrected(predicted.modes, east - origin[0], north - origin[1], noise, gate)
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
        self, modes: list[Sequence[float]], east: float, north: float, noise: list[float], gate: float
    ) -> bytes | None:
        """Each mode's Kalman update, and Bayes' rule for the chances of the modes."""
        weights, nearest, modes = [], math.inf, modes.copy()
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
