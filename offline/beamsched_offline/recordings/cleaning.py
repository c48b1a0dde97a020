"""One target's reports, and which of them are wild."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from .model import Tally

_WINDOW = 5
# Nothing travels at this many times its usual speed. A report may also be off by this share of the usual
# range.
_TOO_FAST, _SLACK = 5.0, 0.1


@dataclass(frozen=True)
class Trajectory:
    """`values` are km, or the numbers of symbols. `times` rise.

    If they were read, `directions` has a row of azimuth, elevation and altitude for each time. The last two
    may be NaN. So may any of `snr`, in dB, and of `rcs`, in dBsm. `kind` is the target's class.
    `range_rates` are in km/s, and `sensors` holds names or None.
    """

    target: str
    times: Array
    values: Array
    directions: Array | None = None
    kind: str | None = None
    snr: Array | None = None
    rcs: Array | None = None
    range_rates: Array | None = None
    sensors: NDArray[np.object_] | None = None

    def only(self, kept: NDArray[Any]) -> "Trajectory":
        return replace(
            self, **{key: one[kept] for key, one in vars(self).items() if isinstance(one, np.ndarray)}
        )

    def cross_section(self) -> float | None:
        """In dBsm. It is the mean of the areas, since that of a fluctuating echo's decibels is too low."""
        if self.rcs is None or np.isnan(self.rcs).all():
            return None
        return float(10 * np.log10(np.nanmean(10 ** (self.rcs / 10))))

    def places(self) -> Array:
        """Rows of km east, north and up, or with no directions, of the range alone."""
        if self.directions is None:
            return self.values[:, None]
        azimuth, elevation = np.radians(self.directions[:, :2].T)
        up, is_known = self.values * np.sin(elevation), ~np.isnan(elevation)
        # A range with no elevation has the height of the reports around it, and with none at all it is level.
        up = np.interp(self.times, self.times[is_known], up[is_known]) if is_known.any() else 0 * self.values
        level = np.sqrt(np.maximum(self.values**2 - up**2, 0))
        return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), up])


def _lengths(moves: Array) -> Array:
    return np.asarray(np.sqrt((moves * moves).sum(axis=-1)))


def _is_sound(times: Array, places: Array, usual: float, slack: float) -> NDArray[np.bool_]:
    count, width = len(times), min(_WINDOW, len(times))
    windows = np.clip(np.arange(count) - width // 2, 0, count - width)[:, None] + np.arange(width)
    off = _lengths(places - np.sort(places[windows], axis=1)[:, (width - 1) // 2])
    if not (doubted := (off > slack).nonzero()[0]).size:
        return off <= slack
    if count > 2 * _WINDOW:
        usual = max(usual, float(np.median(_lengths(np.diff(places, axis=0)) / np.diff(times))))
    windows = windows[doubted]
    others = windows[windows != doubted[:, None]].reshape(len(doubted), -1)
    # The slowest step among the neighbours is not spoilt by a second wild report.
    nearby = (_lengths(np.diff(places[others], axis=1)) / np.diff(times[others])).min(axis=1)
    reach = np.abs(times[windows] - times[doubted, None]).max(axis=1)
    off[doubted] -= _TOO_FAST * np.maximum(usual, nearby) * reach
    return off <= slack


def without_outliers(tracks: list[Trajectory], tally: Tally) -> list[Trajectory]:
    """Drop a report that is further from the median of its neighbours than its target could have travelled.

    A median follows a true jump, such as the end of a stale position, and ignores a spike. The speed is the
    highest of the recording's usual one, the track's, and that of the neighbours.
    """
    places = [track.places() for track in tracks]
    pairs = list(zip(tracks, places, strict=True))
    speeds = np.concatenate([_lengths(np.diff(own, axis=0)) / np.diff(one.times) for one, own in pairs])
    if not len(speeds):
        return tracks
    usual = float(np.quantile(speeds, 0.75))
    slack = _SLACK * float(np.median(np.concatenate([track.values for track in tracks])))
    clean = [one if len(own) < 3 else one.only(_is_sound(one.times, own, usual, slack)) for one, own in pairs]
    tally.skip("wild outliers", count=sum(map(len, places)) - sum(len(one.times) for one in clean))
    return clean
