"""The radar cross section of a class, from the echoes of its tracks."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import LEAST_RCS, MOST_RCS

from ...recordings.cleaning import Trajectory

_DECIBELS = 10 / math.log(10)
# Fewer echoes than this say too little of a track, and fewer tracks too little of how individuals differ.
_FEWEST_ECHOES, _FEWEST_TRACKS = 4, 3
# In dB. A few individuals that happen to be alike must not rule out all others.
_LEAST_DEVIATION = 1.0
# In dB. A track whose cross section is less sure than this is lost in the noise.
_MOST_ERROR = 5.0
_NEAREST_KM = 1e-3


class Budget(NamedTuple):
    """In dB: the mean echo of 1 m^2 at 1 km, and the least echo that gives a plot."""

    snr: float
    threshold: float

    def unit_echoes(self, track: Trajectory) -> Array:
        """As ratios: the mean echo of 1 m^2 at each plot."""
        return np.asarray(10 ** (self.snr / 10) / np.maximum(track.values, _NEAREST_KM) ** 4)

    def strengths(self, track: Trajectory) -> Array:
        """As ratios: each plot's echo, or NaN if it has none above the threshold."""
        found = np.full(len(track.times), np.nan)
        if track.snr is not None:
            found = 10 ** (track.snr / 10)
        elif track.rcs is not None:
            found = 1 + self.unit_echoes(track) * 10 ** (track.rcs / 10)
        return np.where(found >= 10 ** (self.threshold / 10), found, np.nan)


class _Size(NamedTuple):
    """An individual's cross section in dBsm, and the variance of that estimate."""

    level: float
    variance: float


def _of_areas(track: Trajectory) -> _Size | None:
    """The column may fluctuate from plot to plot or be smoothed already, so its own scatter is used."""
    if track.rcs is None or (level := track.cross_section()) is None:
        return None
    ratios = 10 ** ((track.rcs[~np.isnan(track.rcs)] - level) / 10)
    return _Size(level, _DECIBELS**2 * float(ratios.var()) / max(len(ratios) - 1, 1))


def _of_strengths(track: Trajectory, budget: Budget) -> _Size | None:
    """By maximum likelihood. What an echo has above the threshold is exponential with the mean 1 + S.

    The mean of the decibels would be 2.5 dB too low for a strong target, and too high for a faint one.
    """
    excess = budget.strengths(track) - 10 ** (budget.threshold / 10)
    if (is_known := ~np.isnan(excess)).sum() < _FEWEST_ECHOES:
        return None
    excess, units = excess[is_known], budget.unit_echoes(track)[is_known]

    def loss(level: float) -> float:
        means = 1 + units * 10 ** (level / 10)
        return float((excess / means + np.log(means)).sum())

    level = float(minimize_scalar(loss, bounds=(LEAST_RCS - MOST_RCS, 2 * MOST_RCS), method="bounded").x)
    signals = units * 10 ** (level / 10)
    variance = _DECIBELS**2 / float(((signals / (1 + signals)) ** 2).sum())
    return _Size(level, variance) if variance < _MOST_ERROR**2 else None


def cross_section_of(tracks: list[Trajectory], budget: Budget | None) -> list[float] | None:
    """The mean and the standard deviation over individuals, in dBsm.

    An estimate of the variance v is too low by v / (2 * 4.34) in decibels, and widens the spread by v.
    """
    sizes = [
        size for track in tracks if (size := _of_areas(track) or (budget and _of_strengths(track, budget)))
    ]
    if len(sizes) < _FEWEST_TRACKS:
        return None
    levels, variances = np.array(sizes).T
    levels = levels + variances / (2 * _DECIBELS)
    deviation = math.sqrt(max(levels.var(ddof=1) - variances.mean(), _LEAST_DEVIATION**2))
    return [float(levels.mean()), min(deviation, MOST_RCS)]
