"""How likely some plots are as one target's path, and as plots of no target."""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.special import betaln

from beamsched_daemon.filters.classes import Classes
from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.filters.likelihood import densities
from beamsched_protocol.scenario import Array

from .plots import Indices, Plots
from .setting import Setting, angle_errors

# The density of stray plots at a place comes from so many of the nearest, in space and time.
_NEIGHBOURS = 8
# No plot counts as less likely than this share of one anywhere in reach, so that a wild one does not rule.
_WILDEST = 1e-7
# Fades last, so the chance of a plot in a look is itself drawn, from a beta distribution of this first shape.
_FADING = 1.2
# What it is worth, as a logarithm, that two identities agree.
_IDENTITY = math.log(1e3)
# This share of plots has a height, a range rate or a strength that is no more like the last than any other.
_UNLIKE, _BINS = 0.05, 16


def traits_of(plots: Plots) -> dict[str, Array]:
    """Those that the recording has, of what changes slowly along a track."""
    traits = {"height": plots.heights(), "range rate": plots.rates, "strength": plots.strengths}
    return {
        name: values for name, values in traits.items() if np.ptp(np.r_[0, values[~np.isnan(values)]]) > 0
    }


class Paths:
    """Some lists of plots, one after another. `which` are those plots, and `owners` their lists."""

    def __init__(self, plots: Plots, paths: list[Indices]) -> None:
        lengths, self.which = np.array([len(path) for path in paths]), np.concatenate(paths)
        self.owners, self._own = np.repeat(np.arange(len(paths)), lengths), np.arange(len(self.which))
        self._last = np.cumsum(lengths)[self.owners] - 1
        self._first, self.plots = self._last + 1 - lengths[self.owners], plots[self.which]
        self.is_later = self._own > self._first
        # A plot with no elevation has the height of the one before it, or else of the one after.
        up = self.plots.heights()
        after = np.minimum.accumulate(np.where(np.isnan(up), self._last, self._own)[::-1])[::-1]
        before = self._latest(~np.isnan(up))
        self.places = self.plots.places(np.where(np.isnan(up[before]), up[after], up[before]))

    def _latest(self, has: NDArray[np.bool_]) -> Indices:
        return np.maximum.accumulate(np.where(has, self._own, self._first))

    def steps(self, has: NDArray[np.bool_]) -> tuple[Indices, Indices]:
        """Each plot that `has` something, after the last one of its path that had it too."""
        before = np.roll(self._latest(has), 1)
        later = (self.is_later & has & has[before]).nonzero()[0]
        return before[later], later

    def sums(self, values: Array) -> Array:
        """For each path, over all plots but its first."""
        return np.asarray(np.bincount(self.owners, np.where(self.is_later, values, 0)), float)

    def rows(self, range_error: Array | float, azimuth_error: Array | float) -> Array:
        """As `densities` takes them."""
        level, azimuths = np.abs(self.places - 1e3 * self.plots.origins), np.radians(self.plots.azimuths)
        angle, variance = angle_errors(azimuth_error, range_error, level) ** 2, np.square(range_error)
        arc, places = (
            level**2 * angle,
            (self.places.imag, self.places.real, np.sin(azimuths), np.cos(azimuths)),
        )
        errors = variance + 0.75 * arc * angle, arc + variance * angle
        return np.column_stack([self.is_later, self.plots.times, *places, *errors])

    def log_densities(self, setting: Setting, by: Filter, least: float) -> Array:
        """Of each plot's place, given those before it."""
        found = densities(by, self.rows(setting.range_error, setting.azimuth_error), 0.0)
        return np.asarray(np.log(np.nan_to_num(found) + least))


def filter_of(setting: Setting) -> Filter:
    return Filter(Classes(setting.models()))


class Evidence:
    """For one sensor's plots. Densities are for each square metre and each look."""

    def __init__(self, plots: Plots, looks: Indices, setting: Setting) -> None:
        self._plots, self._looks, self._setting, self._filter = plots, looks, setting, filter_of(setting)
        self._even = 1 / (math.pi * setting.reach**2)
        self._traits = {name: values for name, values in traits_of(plots).items() if name in setting.changes}

    @functools.cached_property
    def _backgrounds(self) -> dict[str, Array]:
        """The density of each plot's value among all plots'."""
        found = {}
        for name, values in self._traits.items():
            edges = np.nanquantile(values, np.linspace(0, 1, _BINS + 1))
            widths = np.maximum(np.diff(edges), self._setting.changes[name])
            found[name] = 1 / (_BINS * widths[edges[1:-1].searchsorted(values)])
        return found

    def _log_waits(self, paths: Paths) -> Array:
        """Of each plot coming after just so many empty looks, which is a beta-geometric number."""
        misses, hit = (np.diff(self._looks[paths.which], prepend=0) - 1).clip(0), self._setting.detection
        other = _FADING * (1 - hit) / hit
        return np.asarray(betaln(_FADING + 1, other + misses) - betaln(_FADING, other))

    def log_likenesses(self, paths: Paths) -> Array:
        """How much likelier each plot's identity and traits are after those of its path than in any plot."""
        found, names = np.zeros(len(paths.which)), paths.plots.identities
        before, later = paths.steps(names >= 0)
        found[later] = np.where(names[before] == names[later], _IDENTITY, -_IDENTITY)
        for name, values in self._traits.items():
            before, later = paths.steps(~np.isnan(own := values[paths.which]))
            # A target keeps its size, while its height and its course drift.
            waits = (paths.plots.times[later] - paths.plots.times[before]) / self._setting.timing.interval
            scale = self._setting.changes[name] * (1 if name == "strength" else waits.clip(1))
            cauchy = scale / (math.pi * (scale**2 + (own[later] - own[before]) ** 2))
            found[later] += np.log(
                _UNLIKE + (1 - _UNLIKE) * cauchy / self._backgrounds[name][paths.which[later]]
            )
        return found

    def of_paths(self, lists: list[Indices]) -> Array:
        """The logarithm of each one's density, given its first plot."""
        paths = Paths(self._plots, lists)
        places = paths.log_densities(self._setting, self._filter, _WILDEST * self._even)
        return paths.sums(places + self._log_waits(paths) + self.log_likenesses(paths))

    def of_strays(self, strays: Indices) -> Array:
        """At every plot: the logarithm of the density of these, itself apart."""
        places, setting = self._plots.places(), self._setting
        pace, even = setting.speed * setting.look_seconds / 2, self._even / (np.ptp(self._looks) + 1)
        if len(strays) <= _NEIGHBOURS:
            return np.full(len(places), math.log(even * _NEIGHBOURS))
        points = np.column_stack([places.real, places.imag, pace * self._looks])
        distances = KDTree(points[strays]).query(points, [_NEIGHBOURS + 1])[0][:, 0] + setting.range_error
        return np.asarray(np.log(_NEIGHBOURS * pace / (4 / 3 * math.pi * distances**3) + even))
