"""The tracks that were found, as reports for other programs."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..outputs.report import TrackReport
from .finding import Found


def reports_of(found: Found) -> Iterator[list[TrackReport]]:
    """In order of time, a second's worth at a time."""
    plots, names, owners = found.plots, found.names(), np.full(len(found.plots), -1)
    for number, path in enumerate(found.paths):
        owners[path] = number

    def report(at: int) -> TrackReport:
        east, north, u, v, ee, en, nn, *vertical = found.states[at].tolist()
        height, climb = (None if math.isnan(one) else one for one in vertical)
        time, path, identity = plots.times.item(at), found.paths[owners[at]], plots.identities.item(at)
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
            None if identity < 0 else found.recorded.identities[identity],
            begins=at == path.item(0),
            ends=at == path.item(-1),
        )

    tracked = (owners >= 0).nonzero()[0]
    reports = map(report, tracked[np.argsort(plots.times[tracked], kind="stable")].tolist())
    yield from (list(some) for _, some in itertools.groupby(reports, lambda one: one.time // 1))
