"""The tracks that several sensors have of one target are made one.

Sensors disagree by offsets that last, so their plots are not weighed one by one. Two tracks are one target's
if they keep close for as long as both last. The further they go together, the less is that chance.
"""

from dataclasses import replace

import numpy as np

from beamsched_protocol.scenario import Array

from .plots import Indices, Plots
from .setting import Setting
from .smoothing import EAST, EASTWARD, NORTH, NORTHWARD

# They may be so many of both sensors' errors apart, at least and at most, and otherwise this share of their
# way.
_APART, _OF_WAY = (3.0, 30.0), 0.2
# A track is carried on past its ends for so many of its long waits.
_BEYOND = 2.0


def fused(plots: Plots, paths: list[Indices], states: Array, settings: dict[int, Setting]) -> list[Indices]:
    """The closest pairs go first. Two tracks that one sensor has at once are never one target's."""
    times, sensors = plots.times, np.array([plots.sensors[path[0]] for path in paths])
    places, velocities = (
        states[:, NORTH] + 1j * states[:, EAST],
        states[:, NORTHWARD] + 1j * states[:, EASTWARD],
    )
    own = [settings[sensor] for sensor in sensors.tolist()]
    errors = [
        np.hypot(one.range_error, one.azimuth_error * 1e3 * plots.ranges[path].mean())
        for one, path in zip(own, paths, strict=True)
    ]
    starts, ends = (np.array([times[path[at]] for path in paths]) for at in (0, -1))
    margins = _BEYOND * np.array([one.long_wait for one in own])

    def distance(first: int, second: int) -> float:
        """As a share of the most that is allowed."""
        path, other = paths[first], paths[second]
        other = other[np.abs(times[other] - times[other].clip(starts[first], ends[first])) <= margins[first]]
        if not len(other):
            return np.inf
        beyond = times[other] - times[other].clip(starts[first], ends[first])
        expected = np.interp(times[other], times[path], places[path])
        ways = places[other] - expected - beyond * velocities[np.where(beyond > 0, path[-1], path[0])]
        error, way = np.hypot(errors[first], errors[second]), np.abs(expected - expected[0]).max()
        return float(
            np.sqrt(np.mean(np.abs(ways) ** 2)) / np.clip(_OF_WAY * way, *np.multiply(_APART, error))
        )

    def others(first: int) -> list[int]:
        overlaps = (starts < ends[first] + margins[first]) & (ends > starts[first] - margins[first])
        return list((overlaps & (sensors > sensors[first])).nonzero()[0])

    pairs = [(distance(one, other), one, other) for one in range(len(paths)) for other in others(one)]
    groups = [[number] for number in range(len(paths))]
    for _, first, second in sorted(pair for pair in pairs if pair[0] < 1):
        ours, theirs = groups[first], groups[second]
        if ours is not theirs and not any(
            sensors[a] == sensors[b] and min(ends[a], ends[b]) - max(starts[a], starts[b]) > margins[a]
            for a in ours
            for b in theirs
        ):
            ours += theirs
            for number in theirs:
                groups[number] = ours
    joined = [
        np.concatenate([paths[one] for one in group]) for at, group in enumerate(groups) if group[0] == at
    ]
    return [path[np.argsort(times[path], kind="stable")] for path in joined]


def aligned(plots: Plots, paths: list[Indices], states: Array, lead: int) -> Plots:
    """With each sensor moved by its usual offset from the `lead`, on the tracks that they share."""
    places, offsets = states[:, NORTH] + 1j * states[:, EAST], np.full(len(plots), complex(np.nan))
    for path in paths:
        if len(own := path[plots.sensors[path] == lead]):
            expected = np.interp(plots.times[path], plots.times[own], places[own], np.nan, np.nan)
            offsets[path] = (places[path] - expected) / 1e3
    origins = plots.origins.copy()
    for sensor in np.unique(plots.sensors[~np.isnan(offsets)]):
        some = offsets[(plots.sensors == sensor) & ~np.isnan(offsets)]
        origins[plots.sensors == sensor] -= complex(np.median(some.real), np.median(some.imag))
    return replace(plots, origins=origins)
