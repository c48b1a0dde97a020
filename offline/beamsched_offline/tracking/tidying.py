"""One sensor's plots in order of time, with one plot for each sight of a target."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from beamsched_protocol.scenario import Array

from ..recordings.model import counted
from .plots import Indices, Plots

# Plots of one time are one cloud if so many times the usual distance to the nearest links them. Clouds must
# be below this share of the scene's size.
_LINKED, _SMALL = 4.0, 0.1
# A file whose time falls at under this share of its rows is in order, so a long fall is worth a word.
_IN_ORDER = 0.02


class Tidy(NamedTuple):
    """`places` has the place among `plots` of each plot that was given. `doubts` are for the user."""

    plots: Plots
    places: Indices
    doubts: list[str]


def _clock_doubts(times: Array) -> list[str]:
    falls = -np.diff(times)
    count = int((falls > np.ptp(times) / 4).sum())
    if not count or (falls > 0).mean() > _IN_ORDER:
        return []
    return [
        f"the time goes back by up to {falls.max():,.4g} s at {counted(count, 'rows')}. The plots are taken "
        "in order of time, so if that is a clock's restart, split the file there"
    ]


def _frames(plots: Plots) -> Indices:
    """Plots of one time have one number."""
    return np.cumsum(np.diff(plots.times, prepend=plots.times[0]) > 0)


def _first_showings(plots: Plots) -> Indices:
    """For each plot, the one that it repeats if its whole frame is the one before, and otherwise itself."""
    frames, own = _frames(plots), np.arange(len(plots))
    sizes = np.bincount(frames)
    before = (own - sizes[frames]).clip(0)
    is_same = (frames[before] == frames - 1) & (sizes[frames - 1] == sizes[frames])
    is_same &= (plots.ranges[before] == plots.ranges) & (plots.azimuths[before] == plots.azimuths)
    is_held = np.bincount(frames, is_same) == sizes
    starts, shown = (
        np.cumsum(sizes) - sizes,
        np.maximum.accumulate(np.where(is_held, 0, np.arange(len(sizes)))),
    )
    return np.asarray(own - starts[frames] + starts[shown[frames]])


def _clouds(plots: Plots) -> Indices:
    """For each plot, the first of its cloud.

    Targets that travel together keep their distance from one frame to the next, and a cloud's plots do not.
    """
    places, frames, own = plots.places(), _frames(plots), np.arange(len(plots))
    if np.median(np.bincount(frames)[frames]) < 2:
        return own
    size, apart = np.std(places), 1e3 * np.ptp(np.abs(places - places[0])) + 1
    points = np.column_stack([places.real, places.imag, np.nan_to_num(plots.heights()), frames * apart])
    tree, some = KDTree(points), points[:: len(points) // 2000 + 1]
    distances = tree.query(some, [2])[0][:, 0]
    later = tree.query(points[tree.query(some + np.array([0, 0, 0, apart]))[1]], [2])[0][:, 0]
    reach = _LINKED * np.median(distances)
    if reach > 2 * _SMALL * size or np.median(np.abs(later - distances)) < np.median(distances) / _LINKED:
        return own
    pairs = tree.query_pairs(reach, output_type="ndarray").T
    _, clouds = connected_components(coo_array((np.ones(pairs.shape[1]), pairs), (len(own), len(own))), False)
    firsts = np.unique(clouds, return_index=True)[1][clouds]
    return firsts if np.median(np.abs(places - places[firsts])) < _SMALL * size else own


def _centres(plots: Plots, groups: Indices, firsts: Indices) -> Plots:
    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(groups, values) / np.bincount(groups))

    beams = plots.ranges * np.exp(1j * np.radians(plots.azimuths))
    centres = mean(beams.real) + 1j * mean(beams.imag)
    return replace(
        plots[firsts],
        ranges=np.abs(centres),
        azimuths=np.angle(centres, True) % 360,
        elevations=mean(plots.elevations),
        rates=mean(plots.rates),
        strengths=mean(plots.strengths),
    )


def tidied(given: Plots) -> Tidy:
    keys = np.column_stack([given.times, given.ranges, given.azimuths, np.nan_to_num(given.elevations)])
    _, firsts, places = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    plots, places, doubts = given[firsts], places.ravel(), _clock_doubts(given.times)
    firsts, groups = np.unique(_first_showings(plots), return_inverse=True)
    if len(firsts) < len(plots) * (1 - _SMALL):
        doubts.append(
            f"{1 - len(firsts) / len(plots):.0%} of the plots only repeat the frame before, and count once"
        )
        plots, places = plots[firsts], groups[places]
    firsts, groups = np.unique(_clouds(plots), return_inverse=True)
    if len(firsts) < len(plots):
        doubts.append(
            f"a target gives several plots at one time, {len(plots) / len(firsts):.1f} on average, so each "
            "cloud is tracked by its centre. If they are of different times, the times need more decimals"
        )
        plots, places = _centres(plots, groups, firsts), groups[places]
    return Tidy(plots, places, doubts)
