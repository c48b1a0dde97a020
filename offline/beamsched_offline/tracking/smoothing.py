"""Where each track was at each of its plots, by the plots before and after.

The daemon's filter runs forward and backward. Its estimate from one side and its prediction from the other
are independent, so their information adds.
"""

from collections.abc import Iterator

import numpy as np

from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.filters.likelihood import densities
from beamsched_protocol.scenario import Array

from .evidence import Paths, filter_of
from .plots import Indices, Plots
from .setting import Setting, angle_errors

# The columns of the result, in metres and seconds.
EAST, NORTH, EASTWARD, NORTHWARD, EAST_EAST, EAST_NORTH, NORTH_NORTH, HEIGHT, CLIMB = range(9)
_BATCH = 20_000
# The places of a covariance's entries among a Gaussian's numbers, and what going backward does to a state.
_COVARIANCE = np.array([[5, 6, 7, 8], [6, 9, 10, 11], [7, 10, 12, 13], [8, 11, 13, 14]])
_BACKWARD = np.array([1, 1, -1, -1])


def _smoothed(by: Filter, rows: Array) -> tuple[Array, Array]:
    """The means and covariances, for rows as `densities` takes them."""
    back, states = rows[::-1].copy(), np.zeros((2, len(rows), 2, 15))
    back[:, 0], back[:, 1] = np.roll(back[:, 0], 1), -back[:, 1]
    for some, into in zip((rows, back), states, strict=True):
        densities(by, some, 0.0, into)
    forward, backward = states[0, :, 1], states[1, ::-1, 0]
    means, own, other = forward[:, 1:5], forward[:, _COVARIANCE], backward[:, _COVARIANCE]
    # A path's last plot has none after it.
    gains = (
        np.linalg.solve(own + other * np.outer(_BACKWARD, _BACKWARD), own).swapaxes(1, 2)
        * back[::-1, :1, None]
    )
    return means + (gains @ (backward[:, 1:5] * _BACKWARD - means)[..., None])[..., 0], own - gains @ own


def _batches(paths: list[Indices]) -> Iterator[list[Indices]]:
    numbers = np.cumsum([len(path) for path in paths]) // _BATCH
    for some in np.split(np.arange(len(paths)), np.diff(numbers).nonzero()[0] + 1) if paths else ():
        yield [paths[at] for at in some]


def smoothed(plots: Plots, paths: list[Indices], settings: dict[int, Setting], lead: Setting) -> Array:
    """A row for each plot, which is NaN if it has no track. Targets move as the `lead` has learned."""
    states, by, errors = np.full((len(plots), 9), np.nan), filter_of(lead), np.zeros((3, max(settings) + 1))
    for sensor, one in settings.items():
        errors[:, sensor] = one.range_error, one.azimuth_error, one.elevation_error or one.azimuth_error
    for batch in _batches(paths):
        some = Paths(plots, batch)
        along, across, upward = errors[:, some.plots.sensors]
        means, covariances = _smoothed(by, rows := some.rows(along, across))
        states[some.which, :HEIGHT] = np.column_stack([means, covariances[:, (0, 0, 1), (0, 1, 1)]])
        heights, metres = some.plots.heights(), 1e3 * some.plots.ranges
        if (has := ~np.isnan(heights)).any():
            # Height goes through the same filter, as a place on a line.
            rows[:, 2], rows[:, 3:6], rows[:, 6:] = (
                heights,
                (0, 1, 0),
                (metres * angle_errors(upward, along, metres))[:, None] ** 2,
            )
            rows = rows[has]
            rows[:, 0] = np.diff(some.owners[has], prepend=-1) == 0
            states[some.which[has], HEIGHT:] = _smoothed(by, rows)[0][:, ::2]
    return states
