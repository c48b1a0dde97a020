"""A recording's tracks in the plane, in unbroken parts."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from beamsched_protocol import BeamschedError
from beamsched_protocol.scenario import Array

from .cleaning import Trajectory
from .tracks import Recording

# A gap of this many usual intervals ends a flight, and so does a jump at this many times its usual speed.
_LONGEST_GAP = 4.5
_JUMP = 2.5
# A target at rest has no usual speed, so a jump must also be this many metres.
_LEAST_JUMP = 1000.0
# The step that ends a stale position is at least twice as fast as the next, and more than this with noise.
_CATCHING_UP = 1.5
FEWEST_PLOTS = 6
_MEDIAN_REACH = 2


@dataclass(frozen=True)
class Flight:
    """`places` has a row of metres east and north for each of `times`. `heights` are above the plane.

    `kind` is the target's class, and `rcs` is its mean cross section in dBsm.
    """

    target: str
    times: Array
    places: Array
    heights: Array | None = None
    kind: str | None = None
    rcs: float | None = None

    def at(self, times: Array) -> Array:
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.places.T])


def _heights(track: Trajectory) -> Array | None:
    """Those of a track that has them in most reports. A running median takes out garbled ones."""
    assert track.directions is not None
    up = 1e3 * track.values * np.sin(np.radians(track.directions[:, 1]))
    if 2 * (is_known := ~np.isnan(up)).sum() < len(up):
        return None
    around = sliding_window_view(np.pad(up[is_known], _MEDIAN_REACH, "reflect"), 2 * _MEDIAN_REACH + 1)
    return np.asarray(np.interp(track.times, track.times[is_known], np.median(around, axis=1)))


def _jumps(times: Array, places: Array) -> NDArray[np.bool_]:
    lengths, seconds = np.hypot(*np.diff(places, axis=0).T), np.diff(times)
    return np.asarray(lengths > _JUMP * np.quantile(lengths / seconds, 0.75) * seconds + _LEAST_JUMP)


def _is_stop(times: Array, places: Array, fresh: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether a repeated position is of a target at rest. A stale one ends in a leap that catches up."""
    if len(times) < 2:
        return np.zeros(len(times), bool)
    speeds = np.hypot(*np.diff(places, axis=0).T) / np.diff(times)
    onward = np.maximum(np.r_[speeds[1:], speeds[-1]], np.quantile(speeds, 0.75) / 2)
    is_leap = np.r_[False, speeds > _CATCHING_UP * onward, False]
    next_fresh = np.r_[fresh.nonzero()[0], len(times)][np.cumsum(fresh)]
    return np.asarray(~is_leap[next_fresh])


def flights(recording: Recording, keeps_stops: bool = False) -> list[Flight]:
    """Without stale positions and spikes, and without parts that are too short to show any motion.

    Unless it `keeps_stops`, every repeated position counts as stale.
    """
    if not recording.timed:
        raise BeamschedError(
            "the recording has no times, which kinematic models need: give --column time=NAME"
        )
    longest, found = _LONGEST_GAP * recording.usual_interval(), []
    for track in recording.tracks:
        times, places = track.times, 1e3 * track.places()[:, :2]
        # A feed repeats the last position when it has heard no new one.
        fresh = np.r_[True, np.diff(places, axis=0).any(axis=1)]
        if keeps_stops:
            fresh |= _is_stop(times, places, fresh)
        if fresh.sum() < FEWEST_PLOTS:
            continue
        times, places, heights = times[fresh], places[fresh], _heights(track)
        jumps = _jumps(times, places)
        sound = ~np.r_[False, jumps[:-1] & jumps[1:], False]
        times, places = times[sound], places[sound]
        breaks = (np.diff(times) > longest) | _jumps(times, places)
        for part in np.split(np.arange(len(times)), breaks.nonzero()[0] + 1):
            if len(part) >= FEWEST_PLOTS:
                up = None if heights is None else np.interp(times[part], track.times, heights)
                found.append(
                    Flight(track.target, times[part], places[part], up, track.kind, track.cross_section())
                )
    if not found:
        raise BeamschedError(f"no track has {FEWEST_PLOTS} plots in a row, so there is no motion to go by")
    return found
