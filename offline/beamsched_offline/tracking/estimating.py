"""Each track's estimate at each of its plots, by the daemon's filter."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.filters.posterior import Estimate
from beamsched_daemon.sensors.plot import Plot
from beamsched_daemon.sensors.sensor import Sensor
from beamsched_protocol.scenario import Array, radar

from ..outputs.report import TrackReport
from .finding import Found
from .plots import Indices, elevation_error
from .setting import BEAMWIDTH


def _plots_of(found: Found, path: Indices, sensor: Sensor) -> list[Plot]:
    own = found.plots[path]
    columns = own.times, 1e3 * own.ranges, np.radians(own.azimuths), np.radians(own.elevations)
    return [
        Plot(sensor, time, metres, azimuth, None if math.isnan(up) else up)
        for time, metres, azimuth, up in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _states(found: Found) -> Array:
    """A row for each plot: east, north, their rates, their covariance, the height and its rate."""
    setting, states = found.setting, np.full((len(found.plots), 9), np.nan)
    assert setting is not None
    middle = float(np.median(found.plots.ranges))
    errors = setting.range_error / 1e3, setting.azimuth_errors(1e3 * middle).item()
    by = Filter(setting.model)
    sensor = Sensor(radar.Sensor(BEAMWIDTH, *errors, 1.0, BEAMWIDTH, elevation_error(middle)))
    for path in found.paths:
        rows, posterior = [], None
        for plot in _plots_of(found, path, sensor):
            posterior = (
                by.fuse(posterior, plot).posterior
                if posterior
                else by.begin(plot, by.prior, [0, 0], setting.speed)
            )
            g, height = (estimate := Estimate(posterior)).plane, estimate.height
            vertical = (height.x, height.u) if estimate.has_height else (math.nan, math.nan)
            rows.append((g.x, g.y, g.u, g.v, g.xx, g.xy, g.yy, *vertical))
        states[path] = rows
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
