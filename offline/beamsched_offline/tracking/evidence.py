"""How likely some plots are as one target's path, and as plots of no target."""

import math

import numpy as np
from scipy.spatial import KDTree

from beamsched_daemon.filters import imm
from beamsched_daemon.filters.motion import Motion, long_run_belief
from beamsched_daemon.sensors.plot import in_plane
from beamsched_protocol.scenario import Array

from .plots import Indices, Plots
from .setting import Setting

# The density of stray plots at a place comes from so many of the nearest, in space and time.
_NEIGHBOURS = 8
# In a square metre. No plot counts as less likely than this, so that one wild plot does not rule a sum.
_LEAST_DENSITY = 1e-18
_BATCH = 4096


class Paths:
    """Some lists of plots side by side, longest first. Each array has a row for each step."""

    def __init__(self, plots: Plots, paths: list[Indices]) -> None:
        lengths = np.array([len(path) for path in paths])
        self._order = np.argsort(-lengths, kind="stable")
        self._live = (-lengths[self._order]).searchsorted(-np.arange(lengths.max())).tolist()
        which = np.array(
            [np.pad(paths[at], (0, lengths.max() - lengths[at]), "edge") for at in self._order]
        ).T
        self._times, self._azimuths = plots.times[which], np.radians(plots.azimuths[which])
        slant = 1e3 * plots.ranges[which]
        up = slant * np.sin(np.radians(plots.elevations[which]))
        # A plot with no elevation has the height of the one before it, or else of the one after.
        for row, other in [(at, at - 1) for at in range(1, len(up))] + [
            (at - 1, at) for at in range(len(up) - 1, 0, -1)
        ]:
            up[row] = np.where(np.isnan(up[row]), up[other], up[row])
        self._ranges = np.sqrt(np.maximum(slant**2 - np.nan_to_num(up) ** 2, 0))

    def log_densities(self, setting: Setting, least: float = _LEAST_DENSITY) -> Array:
        """A row for each path: of each plot after the first, given those before it. The rest is 0."""
        motion, found = Motion(setting.model), np.zeros(self._times.shape)
        arcs = np.radians(setting.azimuth_errors(self._ranges)) ** 2

        def seen(step: int, live: int) -> imm.Plots:
            along = np.full(live, setting.range_error**2)
            return in_plane(self._ranges[step, :live], along, self._azimuths[step, :live], arcs[step, :live])

        plots = seen(0, self._live[0])
        belief = np.outer(long_run_belief(setting.model), np.ones(self._live[0]))
        tracks = imm.start(plots, belief, np.zeros((2, 1)), setting.speed / math.sqrt(2)).moments(plots.place)
        for step, live in list(enumerate(self._live))[1:]:
            plots, seconds = seen(step, live), self._times[step, :live] - self._times[step - 1, :live]
            predicted = imm.predict(
                imm.Moments(tracks.origin[:, :live], tracks.values[:live]), seconds, motion
            )
            scored = imm.score(predicted, plots)
            tracks = imm.update(predicted, plots, scored).moments(plots.place)
            found[step, :live] = np.log(scored.likelihood + least)
        return found.T[np.argsort(self._order)]


def log_waits(times: Array, setting: Setting) -> float:
    """Of plots coming at just these times. Fades last, so the chance of m misses in a row goes as 1 / m^2."""
    misses = np.rint(np.diff(times) / setting.scans.period) - 1
    hit = min(setting.detection * setting.scans.period / setting.scans.look_period, 0.95)
    return float(np.log(np.where(misses > 0, 0.6 * (1 - hit) / np.maximum(misses, 1) ** 2, hit)).sum())


def log_likelihoods(plots: Plots, paths: list[Indices], setting: Setting) -> Array:
    """Of each path, given its first plot."""
    found = np.array([log_waits(plots.times[path], setting) if len(path) > 1 else 0.0 for path in paths])
    order = np.argsort([len(path) for path in paths], kind="stable")
    for some in np.split(order, range(_BATCH, len(order), _BATCH)) if paths else ():
        with np.errstate(all="ignore"):
            found[some] += Paths(plots, [paths[at] for at in some]).log_densities(setting).sum(axis=1)
    return np.asarray(np.nan_to_num(found, nan=-1e9))


def log_stray_densities(plots: Plots, strays: Indices, setting: Setting) -> Array:
    """At every plot: how many of the `strays` come in a square metre in a period, itself apart."""
    places, period, pace = plots.places(), setting.scans.period, setting.speed / 2
    points = np.column_stack([places.real, places.imag, pace * (plots.times - plots.times[0])])
    even = 1 / (math.pi * setting.reach**2 * (np.ptp(plots.times) / period + 1))
    if len(strays) <= _NEIGHBOURS:
        return np.full(len(plots), math.log(even * _NEIGHBOURS))
    distances = KDTree(points[strays]).query(points, [_NEIGHBOURS + 1])[0][:, 0] + setting.range_error
    return np.asarray(np.log(_NEIGHBOURS * pace * period / (4 / 3 * math.pi * distances**3) + even))
