"""Which of the tracks that search has found, if any, a cue from the SPI belongs to."""

import math

import numpy as np

from beamsched_protocol.scenario import Array

from ..filters import imm
from ..filters.posterior import Filter, Fix
from ..scheduler.estimator import Target
from ..sensors.grid import Grid
from ..sensors.polar import in_polar
from .table import Forecasts

# A cue may join a track within this squared distance, in standard deviations of position and velocity.
_GATE = 25.0


def _at_first(fixes: list[Fix], by: Filter) -> tuple[Array, Array]:
    """The mean and the covariance of each, over its modes, at the time of the first."""
    lags = np.array([min(fixes[0].time - fix.time, 0) for fix in fixes])
    tracks = imm.shifted(by.predict(fixes, [fixes[0].time] * len(fixes))[0], lags)
    means = np.einsum("amk,mk->ak", tracks.mean, tracks.weight)
    off = tracks.mean - means[:, None]
    if None in (heights := [fix.height for fix in fixes]):
        # A plot with no elevation gives slant range, so all are compared by that.
        level = np.hypot(means[0], means[1]) + 1
        means[:2] *= np.hypot(level, [height.metres if height else 0 for height in heights]) / level
    return means.T, np.einsum("abmk,mk->kab", tracks.covariance + off[:, None] * off, tracks.weight)


def track_of(cue: Target, forecasts: Forecasts, by: Filter, grid: Grid) -> Target | None:
    """The likeliest of those that have no name from the SPI yet."""
    polar = in_polar(by.estimates([fix := cue.state.fix], fix.time)[0])
    beam = grid.footprint(polar.azimuth, None)
    beam = beam._replace(half_width=beam.half_width + math.sqrt(_GATE) * polar.azimuth_error)
    free = [t for t in forecasts.in_beam(beam, fix.time) if t.state.is_found and t.state.alias is None]
    if not free:
        return None
    means, covariances = _at_first([fix, *(target.state.fix for target in free)], by)
    gaps, spreads = means[1:] - means[0], covariances[1:] + covariances[0] + 1e-6 * np.eye(4)
    distances = np.einsum("ka,ka->k", gaps, np.linalg.solve(spreads, gaps[..., None])[..., 0])
    existences = np.array([target.state.existence for target in free]) + imm.NO_WEIGHT
    costs = distances + np.linalg.slogdet(spreads)[1] - 2 * np.log(existences)
    best = int(np.where(distances < _GATE, costs, np.inf).argmin())
    return free[best] if distances[best] < _GATE else None
