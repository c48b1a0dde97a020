"""When a target's plots come, and the looks into which that cuts a recording.

A look is a stretch of time that is too short for a target to give two plots. That needs no scan: a target
whose plots come at random is in a small share of short looks. A scan makes looks long, and that share large.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from beamsched_protocol.scenario import Array

from .plots import Indices, Plots

# The share of waits that may be shorter than a look, and a look's share of the next shortest.
_EARLY, _MARGIN = 0.1, 0.85
# Under a scan, waits are whole periods to within this share of one, but for the early ones.
_JITTER = 0.06
# A look lasts at least this share of the usual wait.
_SHORTEST = 1 / 8
# With no plot for so many usual waits, the recording has paused.
PAUSE = 30
# The sensor's pace at a time is that of so many looks around it.
_AROUND = 9


class Timing(NamedTuple):
    """In seconds: the `interval` between two plots of a target, which may be a scan's, and a `look`."""

    interval: float
    look: float
    is_scan: bool

    def looks(self, times: Array) -> Indices:
        """The number of each plot's look.

        A silence counts as empty looks, at the sensor's pace of that time.
        """
        starts, nexts = [0], times.searchsorted(times + self.look).tolist()
        while (start := max(nexts[starts[-1]], starts[-1] + 1)) < len(times):
            starts.append(start)
        gaps = np.diff(times[starts])
        steps = np.rint(gaps / median_filter(gaps, _AROUND, mode="mirror")).clip(1, 4 * self.pause)
        return np.repeat(np.cumsum([0, *steps], dtype=np.intp), np.diff([*starts, len(times)]))

    @property
    def pause(self) -> int:
        """In looks."""
        return math.ceil(PAUSE * self.interval / self.look)

    def stretches(self, looks: Indices) -> list[slice]:
        """The parts between the pauses."""
        ends = (np.diff(looks) > self.pause).nonzero()[0] + 1
        return [slice(start, end) for start, end in itertools.pairwise([0, *ends.tolist(), len(looks)])]

    def in_words(self, plots: Plots) -> str:
        if not self.is_scan:
            return f"Targets give plots at no fixed period, about every {self.interval:.3g} s."
        turns, turned = np.diff(plots.times) / self.interval, np.radians(np.diff(plots.azimuths))
        is_within = (turns > 0) & (turns < 1 - 3 * _JITTER)
        if is_within.sum() < _EARLY * (turns > 0).sum():
            return f"The sensor scans every {self.interval:.3g} s, and a scan's plots share one time."
        for way, sign in (("clockwise", 1), ("anticlockwise", -1)):
            if np.cos(turned - sign * math.tau * turns)[is_within].mean() > 1 - _EARLY:
                return f"The antenna turns {way} every {self.interval:.3g} s."
        return f"Targets report at their own times, about every {self.interval:.3g} s."


def timing_of(waits: Array) -> Timing:
    """From some times between two plots of one target. A scan is taken only if it makes those likelier."""
    early, usual = np.quantile(waits, [_EARLY, 0.5], method="lower").tolist()
    period = float(np.median(waits[(waits >= early) & (waits < early * (1 + 4 * _JITTER))]))
    off = waits / period - np.rint(waits / period).clip(1)
    likelier = _EARLY + (1 - _EARLY) * np.exp(-0.5 * (off / _JITTER) ** 2) / (_JITTER * math.sqrt(math.tau))
    # Waits that are many periods long would fit any short period.
    if usual * _SHORTEST < period and np.log(likelier).sum() > 0:
        return Timing(period, _MARGIN * period, True)
    return Timing(usual, max(_MARGIN * early, _SHORTEST * usual), False)
