"""One source's offsets from the radar, from targets that both have seen.

The source's raw plots of a target are joined by a straight line, which is read at the time of a radar's plot.
With the offsets a, r and t, and the rates A and R of that line, the differences are

    in azimuth: a - A t        in range: r - R t

That is a linear regression, solved with weights that fall for pairs that fit badly. No filter takes part, so
the offsets are found even while they make the tracks wrong.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from beamsched_protocol.scenario.radar import Sensor, Spi

from ...journal.notes import Bias

_MOST_PAIRS, _FEWEST_PAIRS = 600, 3
# A line is drawn between plots up to so many seconds apart. A manoeuvre of so many km/s^2 is allowed for.
_LONGEST_GAP, _ACCELERATION = 40.0, 1e-3
# How far a source is expected to be off, in degrees, km and seconds.
_EXPECTED = np.array([5.0, 2.0, 5.0])
# A pair has half its weight at so many standard deviations. The fit is repeated so often.
_HALF_WEIGHT, _ROUNDS = 3.0, 8
# An offset is applied once it is so many standard errors from zero, and large enough to matter beside a
# plot's error.
_SIGNIFICANT, _MATTERS, _LEAST_SECONDS = 4.0, 0.25, 0.02
_MEDIAN_OF_NORMAL = 0.6745
# If the pairs miss the fit by so many standard deviations, more than an offset is wrong, such as a unit.
_WORST_FIT = 10.0
# Before so many pairs, finding no offset does not undo one that was known before a restart.
_SETTLED = 50


class Sighting(NamedTuple):
    """In seconds, km and degrees."""

    time: float
    range: float
    azimuth: float


class Registration:
    def __init__(self, bias: Bias) -> None:
        self.estimate = self.applied = bias
        self._rows: deque[tuple[float, ...]] = deque(maxlen=_MOST_PAIRS)
        self._unsolved = 0

    @property
    def pairs(self) -> int:
        return len(self._rows)

    def pair(self, radar: Sighting, before: Sighting, after: Sighting, sensor: Sensor, spi: Spi) -> None:
        if not 0 < (gap := after.time - before.time) <= _LONGEST_GAP:
            return
        turning, opening = (
            math.remainder(after.azimuth - before.azimuth, 360) / gap,
            (after.range - before.range) / gap,
        )
        lag, bend = radar.time - before.time, _ACCELERATION * gap**2 / 8
        sideways = math.remainder(before.azimuth + turning * lag - radar.azimuth, 360)
        across = math.hypot(
            sensor.azimuth_error, spi.azimuth_error, math.degrees(bend / max(radar.range, bend))
        )
        along = math.hypot(sensor.range_error, spi.range_error, bend)
        self._rows.append(
            (sideways, before.range + opening * lag - radar.range, turning, opening, across, along)
        )
        self._unsolved += 1

    def solve(self, sensor: Sensor) -> None:
        """It waits for a tenth more pairs than last time, since a source may send one plot at a time."""
        if self._unsolved <= len(self._rows) // 10 or len(self._rows) < _FEWEST_PAIRS:
            return
        self._unsolved = 0
        differences, rates, errors = np.array(self._rows).T.reshape(3, 2, -1)
        design = np.zeros((*rates.shape, 3))
        design[0, :, 0], design[1, :, 1], design[..., 2] = 1, 1, -rates
        design, seen = (design / errors[..., None]).reshape(-1, 3), (differences / errors).ravel()
        offsets, weights = np.array([*np.median(differences, axis=1), 0]), np.ones(len(seen))
        for _ in range(_ROUNDS):
            misfits = np.abs(seen - design @ offsets)
            scale = max(float(np.median(misfits)) / _MEDIAN_OF_NORMAL, 1)
            weights = 1 / (scale**2 + (misfits / _HALF_WEIGHT) ** 2)
            covariance = np.linalg.inv(design.T @ (design * weights[:, None]) + np.diag(_EXPECTED**-2.0))
            offsets = covariance @ (design.T @ (seen * weights))
        if scale > _WORST_FIT or not np.isfinite(offsets).all():
            return
        least = _MATTERS * sensor.azimuth_error, _MATTERS * sensor.range_error, _LEAST_SECONDS
        is_real = np.abs(offsets) > np.maximum(_SIGNIFICANT * np.sqrt(np.diag(covariance)), least)
        self.estimate = Bias(self.estimate.source, *offsets.tolist())
        is_kept = len(self._rows) < _SETTLED and not is_real.any()
        self.applied = (
            self.applied if is_kept else Bias(self.estimate.source, *(offsets * is_real.any()).tolist())
        )
