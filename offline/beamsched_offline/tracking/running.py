"""The daemon's scheduler, given a recording's looks. All that it is asked is which track took which plot."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamsched_daemon import Scheduler
from beamsched_protocol import Beam, Detection, Detections, Tables
from beamsched_protocol.scenario import Array

from .plots import Indices, Plots, elevation_error
from .scans import Scans, looks, stretches


class Claims(NamedTuple):
    """The number of each plot's track, or -1, and the numbers of the tracks that were confirmed."""

    tracks: Indices
    confirmed: set[int]


def _detections(plots: Plots, azimuth_errors: Array | None) -> list[Detection]:
    errors = [None] * len(plots) if azimuth_errors is None else azimuth_errors.tolist()
    columns = (column.tolist() for column in vars(plots).values())
    return [
        Detection(
            km,
            azimuth,
            None if math.isnan(elevation) else elevation,
            time=time,
            azimuth_error=error,
            elevation_error=None if math.isnan(altitude) else elevation_error(km),
            identity=identity,
        )
        for time, km, azimuth, elevation, altitude, identity, error in zip(*columns, errors, strict=True)
    ]


def claims_of(
    plots: Plots, scans: Scans, tables: Tables, azimuth_errors: Array | None, progress: Callable[[int], None]
) -> Claims:
    """Each stretch between two pauses has a scheduler of its own."""
    tracks, chances = np.full(len(plots), -1), np.zeros(len(plots))
    confirmed, count = set[int](), 0
    for stretch in stretches(plots, scans):
        if stretch.stop - stretch.start < 3:
            continue
        scheduler, numbers = Scheduler(tables), dict[str, int]()
        for look in looks(plots[stretch], scans):
            own = look.plots + stretch.start
            seen = _detections(plots[own], None if azimuth_errors is None else azimuth_errors[own])
            scheduler.apply(Detections(seen, look.time, None, Beam(look.azimuth, width=look.width)), 0.0)
            for name, at, chance in scheduler.view.claims:
                number = numbers.setdefault(name, count + len(numbers))
                if chance > chances[plot := own[at]]:
                    tracks[plot], chances[plot] = number, chance
            confirmed.update(numbers[one.target] for one in scheduler.lifecycle if one.event == "confirmed")
            if len(own):
                progress(own[-1])
        count += len(numbers)
    return Claims(tracks, confirmed)
