"""The likelihood of recorded plots under a kinematic model: the IMM filter, on many tracks at once."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from beamsched_daemon.scheduler.kinematic.filtering.kalman import correct
from beamsched_daemon.scheduler.kinematic.filtering.motion import MOMENTS, generator, long_run_belief
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel

# Tracks are cut into pieces of at most this many plots, which are filtered side by side.
_PIECE = 48
# Intervals are rounded to this share of the usual one. The rest is crossed at the mean velocity.
_GRID = 1 / 8
_UNKNOWN_SPEED = 300.0
# The first plots of a piece only find its velocity, and are not scored.
_UNSCORED = 2
# The density for each square metre of a plot that no mode explains, so that no such plot rules the fit.
_CLUTTER = 1e-12
_LEAST_CHANCE = 1e-12


class PlotErrors(NamedTuple):
    """The recording's own errors, in metres, radians and seconds. They are fitted, but not kept.

    An error of time moves a plot along the track. It is the largest error of most ADS-B feeds.
    """

    position: float
    azimuth: float
    time: float


class Pieces:
    """Arrays of time, east and north, with a row for each plot and a column for each piece, longest first."""

    def __init__(self, paths: list[Array], interval: float) -> None:
        cut = [part for path in paths for part in np.array_split(path, -(-len(path) // _PIECE) or 1)]
        cut = sorted((part for part in cut if len(part) > _UNSCORED), key=len, reverse=True)
        self._live = [sum(len(part) > at for part in cut) for at in range(len(cut[0]) if cut else 0)]
        self.scored = sum(self._live[_UNSCORED:])
        self._unit = interval * _GRID
        self._plots, self._velocities = (
            np.zeros((len(self._live), len(cut), 3)),
            np.zeros((len(self._live), len(cut), 2)),
        )
        for column, part in enumerate(cut):
            self._plots[: len(part), column] = part
            spans = np.gradient(part, axis=0)
            self._velocities[: len(part), column] = spans[:, 1:] / spans[:, :1]

    def _noise(self, at: int, errors: PlotErrors) -> list[Array]:
        """The covariance (ee, en, nn) of each plot in a row, as columns."""
        live = self._live[at]
        _, east, north = self._plots[at, :live].T[:, :, None] * errors.azimuth
        u, v = self._velocities[at, :live].T[:, :, None] * errors.time
        return [
            errors.position**2 + north**2 + u * u,
            u * v - east * north,
            errors.position**2 + east**2 + v * v,
        ]

    def _first_moments(self, model: KinematicModel, errors: PlotErrors) -> Array:
        ee, en, nn = self._noise(0, errors)
        moments = np.zeros((self._live[0], 1, MOMENTS))
        moments[..., 0], moments[..., 5], moments[..., 6], moments[..., 9] = 1, ee, en, nn
        moments[..., 12] = moments[..., 14] = _UNKNOWN_SPEED**2
        return np.asarray(moments * np.array(long_run_belief(model))[:, None])

    def log_likelihood(self, model: KinematicModel, errors: PlotErrors) -> float:
        """The mean over the plots of the logarithm of their predicted density, for each square metre."""
        one_unit, operators = expm(generator(model) * self._unit).T, {}
        moments, total = self._first_moments(model, errors), 0.0
        for at, live in list(enumerate(self._live))[1:]:
            seconds, east, north = (self._plots[at, :live] - self._plots[at - 1, :live]).T
            units, flat = np.rint(seconds / self._unit).astype(int), moments[:live].reshape(live, -1)
            for count in np.unique(units).tolist():
                if count not in operators:
                    operators[count] = np.linalg.matrix_power(one_unit, count)
                flat[units == count] = flat[units == count] @ operators[count]
            predicted = flat.reshape(live, -1, MOMENTS).transpose(2, 0, 1).copy()
            sliver = (seconds - units * self._unit) * predicted[3:5].sum(axis=2)
            east, north = (np.array([east, north]) - sliver)[:, :, None]
            distances, determinants, corrected = correct(
                list(predicted), east, north, self._noise(at, errors)
            )
            densities = predicted[0] * (np.exp(-distances / 2) / (2 * np.pi * np.sqrt(determinants)))
            density = densities.sum(axis=1, keepdims=True)
            total += np.log(density + _CLUTTER).sum() if at >= _UNSCORED else 0
            chances = (densities + 1e-300) / (density + model.size * 1e-300) + _LEAST_CHANCE
            moments = np.stack([chances * moment for moment in corrected], axis=2)
        return float(total / self.scored)
