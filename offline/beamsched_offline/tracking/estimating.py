"""Each track's estimate at each of its plots, by the daemon's filter."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from beamsched_daemon.filters.motion import long_run_belief
from beamsched_daemon.filters.posterior import Filter
from beamsched_daemon.sensors.plot import Errors, Plot
from beamsched_protocol.scenario import Array

from ..outputs.report import TrackReport
from .finding import Found
from .plots import Indices, elevation_error

_BATCH = 256


def _plots_of(found: Found, path: Indices) -> list[Plot]:
    own = found.plots[path]
    columns = own.times, 1e3 * own.ranges, np.radians(own.azimuths), np.radians(own.elevations)
    return [
        Plot(time, metres, azimuth, None if math.isnan(up) else up, False)
        for time, metres, azimuth, up in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _states(found: Found) -> Array:
    """A row for each plot: east, north, their rates, their covariance, the height and its rate."""
    setting, states = found.setting, np.full((len(found.plots), 9), np.nan)
    assert setting is not None
    middle = float(np.median(found.plots.ranges))
    angles = np.radians([setting.azimuth_errors(1e3 * middle).item(), elevation_error(middle)]) ** 2
    errors = Errors(setting.range_error**2, *angles.tolist())
    by, belief = Filter(setting.model, errors, errors), long_run_belief(setting.model)
    by_length = sorted(found.paths, key=len)
    for paths in (by_length[at : at + _BATCH] for at in range(0, len(by_length), _BATCH)):
        plots = [_plots_of(found, path) for path in paths]
        firsts = by.start([own[0] for own in plots], [belief] * len(paths), None, setting.speed)
        for path, fixes in zip(paths, by.run(firsts, [own[1:] for own in plots], math.inf), strict=True):
            states[path] = [
                (one.east, one.north, *one.velocity, *one.covariance)
                + ((one.height.metres, one.height.climb) if one.height else (math.nan, math.nan))
                for one in by.estimates(fixes, -math.inf)
            ]
            # A first plot shows no velocity, so it takes that of the second.
            states[path[0], 2:4] = states[path[1], 2:4]
    return states


def reports_of(found: Found) -> Iterator[list[TrackReport]]:
    """In order of time, a second's worth at a time."""
    if not found.paths:
        return
    states, plots, names, owners = _states(found), found.plots, found.names(), np.full(len(found.plots), -1)
    for number, path in enumerate(found.paths):
        owners[path] = number

    def report(at: int) -> TrackReport:
        east, north, u, v, ee, en, nn, *vertical = states[at].tolist()
        height, climb = (None if math.isnan(one) else one for one in vertical)
        time, path = plots.times.item(at), found.paths[owners[at]]
        return TrackReport(
            names[owners[at]],
            time,
            time,
            east,
            north,
            (u, v),
            (ee, en, nn),
            height,
            climb,
            plots.identities[at],
            begins=at == path.item(0),
            ends=at == path.item(-1),
        )

    reports = map(report, (owners >= 0).nonzero()[0].tolist())
    yield from (list(some) for _, some in itertools.groupby(reports, lambda one: one.time // 1))
