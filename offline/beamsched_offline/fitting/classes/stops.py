"""Where the targets of a class stand still, and for how long."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from beamsched_daemon.parameters import SLOW
from beamsched_protocol.scenario import Array

from ...recordings.flights import FEWEST_PLOTS

# A halt that is shorter than this many seconds, or than this many intervals, is part of a manoeuvre.
_SHORTEST, _FEWEST_INTERVALS = 5.0, 3
# The plots of a target at rest stay within so many standard deviations of their middle.
_SCATTER = 3.5
# A class that stands still for less than this share of its time does not hover.
_RARE = 0.01
# The median length of a second difference of errors whose deviation is 1 along each axis.
_MEDIAN_BEND = math.sqrt(6 * 2 * math.log(2))
_LEAST_SPEED = 0.01


class Stops(NamedTuple):
    """`hover` is in seconds, or None if the plots cannot show it.

    `moving` are the paths between stops. `leaving` are the same, each with the end of the stop before it.
    """

    hover: float | None
    moving: list[Array]
    leaving: list[Array]


def speed_of(paths: list[Array], position_error: float, azimuth_error: float = 0.0) -> float:
    """The root mean square, less what errors of so many metres and radians add to it."""
    squares = []
    for path in paths:
        seconds, east, north = np.diff(path, axis=0).T
        scatter = 2 * position_error**2 + azimuth_error**2 * (path[1:, 1:] ** 2).sum(axis=1)
        squares.append((east**2 + north**2 - 2 * scatter).sum() / (seconds**2).sum())
    return math.sqrt(max(float(np.mean(squares)), _LEAST_SPEED**2))


def error_of(paths: list[Array]) -> float:
    """In metres along each axis. Manoeuvres count as errors too, so it errs on the large side."""
    bends = np.vstack([np.diff(path[:, 1:], 2, axis=0) for path in paths])
    return float(np.median(np.hypot(*bends.T))) / _MEDIAN_BEND


def _is_still(path: Array, steps: int, speed: float) -> NDArray[np.bool_]:
    """For each step: whether it is among so many in a row that keep closer together than this speed would.

    Going by all plots between, and not by the two ends, tells a stop from a full circle.
    """
    if len(path) <= steps:
        return np.zeros(len(path) - 1, bool)
    windows = sliding_window_view(path[:, 1] + 1j * path[:, 2], steps + 1)
    radii = np.abs(windows - windows.mean(axis=1, keepdims=True)).max(axis=1)
    is_close = radii < speed * (path[steps:, 0] - path[:-steps, 0]) / 2
    return np.asarray(np.convolve(is_close, np.ones(steps)) > 0)


def stops_of(paths: list[Array], interval: float) -> Stops:
    """The filter takes the length of a stop as exponential.

    Its mean is then the time by which stops outlast the shortest that would show, over the number that were
    seen to end. That allows both for those too short to show and for those that a track's end cuts off.
    """
    error = error_of(paths)
    slow = SLOW * speed_of(paths, error)
    steps = max(math.ceil(max(_SHORTEST, 2 * _SCATTER * error / slow) / interval), _FEWEST_INTERVALS)
    if 2 * steps > np.median([len(path) for path in paths]):
        return Stops(None, paths, paths)
    lengths, ended, moving, leaving = [], 0, [], []
    for path in paths:
        is_still = _is_still(path, steps, slow)
        edges = [0, *(np.diff(is_still).nonzero()[0] + 1), len(is_still)]
        for first, last in itertools.pairwise(edges):
            if is_still[first]:
                lengths.append(path[last, 0] - path[first, 0])
                ended += last < len(is_still)
            elif last - first + 1 >= FEWEST_PLOTS:
                moving.append(path[first : last + 1])
                leaving.append(path[max(first - _FEWEST_INTERVALS, 0) : last + 1])
    if sum(lengths) <= _RARE * sum(path[-1, 0] - path[0, 0] for path in paths):
        return Stops(0.0, paths, paths)
    beyond = sum(lengths) - len(lengths) * steps * interval
    return Stops(max(float(beyond / max(ended, 1)), interval), moving or paths, leaving or paths)
