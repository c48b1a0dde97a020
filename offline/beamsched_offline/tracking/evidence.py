"""How likely some plots are as one target's path, and as plots of no target."""

import functools
import math

import numpy as np
from scipy.spatial import KDTree

from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.filters.likelihood import densities
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel

from .plots import Indices, Plots
from .setting import Setting

# The density of stray plots at a place comes from so many of the nearest, in space and time.
_NEIGHBOURS = 8
# In a square metre. No plot counts as less likely than this, so that one wild plot does not rule a sum.
_LEAST_DENSITY = 1e-18


class Paths:
    """Some lists of plots, one after another."""

    def __init__(self, plots: Plots, paths: list[Indices]) -> None:
        lengths, which = np.array([len(path) for path in paths]), np.concatenate(paths)
        self._owners, places = np.repeat(np.arange(len(paths)), lengths), np.arange(len(which))
        first, last = (np.cumsum(lengths) - lengths)[self._owners], np.cumsum(lengths)[self._owners] - 1
        self._numbers = places - first
        self._times = plots.times[which]
        self._azimuths = np.radians(plots.azimuths[which])
        slant = 1e3 * plots.ranges[which]
        up = slant * np.sin(np.radians(plots.elevations[which]))
        # A plot with no elevation has the height of the one before it, or else of the one after.
        before = np.maximum.accumulate(np.where(np.isnan(up), first, places))
        after = np.minimum.accumulate(np.where(np.isnan(up), last, places)[::-1])[::-1]
        up = np.nan_to_num(np.where(np.isnan(up[before]), up[after], up[before]))
        self._ranges = np.sqrt(np.maximum(slant**2 - up**2, 0))

    def log_densities(self, setting: Setting, least: float = _LEAST_DENSITY) -> Array:
        """Of each path's plots, given its first."""
        angle, variance = np.radians(setting.azimuth_errors(self._ranges)) ** 2, setting.range_error**2
        arc, sine, cosine = self._ranges**2 * angle, np.sin(self._azimuths), np.cos(self._azimuths)
        places = self._ranges * sine, self._ranges * cosine, sine, cosine
        rows = self._numbers, self._times, *places, variance + 0.75 * arc * angle, arc + variance * angle
        found = densities(_filter_of(setting.model), np.column_stack(rows), setting.speed / math.sqrt(2))
        return np.asarray(np.bincount(self._owners, np.log(found + least) * (self._numbers > 0)), float)


@functools.lru_cache(1)
def _filter_of(model: KinematicModel) -> Filter:
    return Filter(model)


def log_waits(times: Array, setting: Setting) -> float:
    """Of plots coming at just these times. Fades last, so the chance of m misses in a row goes as 1 / m^2."""
    misses = np.rint(np.diff(times) / setting.scans.period) - 1
    hit = min(setting.detection * setting.scans.period / setting.scans.look_period, 0.95)
    return float(np.log(np.where(misses > 0, 0.6 * (1 - hit) / np.maximum(misses, 1) ** 2, hit)).sum())


def log_likelihoods(plots: Plots, paths: list[Indices], setting: Setting) -> Array:
    """Of each path, given its first plot."""
    found = np.array([log_waits(plots.times[path], setting) if len(path) > 1 else 0.0 for path in paths])
    if paths:
        found += Paths(plots, paths).log_densities(setting)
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
