"""How the sensor scanned, found from the times and azimuths of its plots, and the looks that this makes."""

import itertools
import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from beamsched_protocol import BeamschedError
from beamsched_protocol.scenario import Array

from .plots import Indices, Plots

# A rotation is sought in so many pairs of plots, up to so many seconds apart, and down to this period.
_PAIRS, _SPAN, _QUICKEST = 3000, 40.0, 0.3
# It must explain this share of their azimuths. A multiple of the rate does nearly as well, and is passed
# over.
_COHERENT, _AS_GOOD = 0.6, 0.97
# The interval between a target's plots is sought for so many plots, among so many that follow each.
_SAMPLE, _FOLLOWING = 400, 1500
# With no plot for so many periods, the recording has paused.
_PAUSE = 30
# A look has about so many plots. A turn has at least so many sectors, since a track is predicted only once a
# look.
_PLOTS_A_LOOK, _FEWEST_SECTORS, _MOST_SECTORS = 32, 3, 64
# Where targets report at their own times, a look lasts this share of their usual interval.
_SLICE = 1 / 3
# The antenna's phase is averaged over so many plots.
_PHASE_PLOTS = 15


class Scans(NamedTuple):
    """`period` is the usual time between two plots of a target.

    Plots have the times at which an antenna passed them, or the time of their whole scan, or their own.
    """

    period: float
    timing: Literal["clockwise", "anticlockwise", "scans", "own"]

    @property
    def look_period(self) -> float:
        """The time between two looks in one direction."""
        return self.period * (_SLICE if self.timing == "own" else 1)

    def in_words(self) -> str:
        if self.timing == "own":
            return f"Targets report at their own times, about every {self.period:.3g} s."
        if self.timing == "scans":
            return f"The sensor scans every {self.period:.3g} s, and a scan's plots share one time."
        return f"The antenna turns {self.timing} every {self.period:.3g} s."


class Look(NamedTuple):
    time: float
    azimuth: float
    width: float
    plots: Indices


def _rotation(plots: Plots, rng: np.random.Generator) -> float | None:
    """The turns a second, f, that make the mean of cos(change of azimuth - 2 pi f change of time) highest."""
    first = rng.integers(len(plots), size=_PAIRS)
    second = plots.times.searchsorted(plots.times[first] + rng.uniform(0, _SPAN, _PAIRS), "right")
    first, second = first[second < len(plots)], second[second < len(plots)]
    seconds = plots.times[second] - plots.times[first]
    if (is_near := seconds < 1.5 * _SPAN).sum() < 20:
        return None
    seconds, turned = seconds[is_near], np.radians(plots.azimuths[second] - plots.azimuths[first])[is_near]

    def coherence(rates: Array) -> Array:
        return np.array([np.cos(turned - math.tau * rate * seconds).mean() for rate in rates])

    step = 1 / (8 * _SPAN)
    rates = np.outer(np.arange(2 / _SPAN, 1 / _QUICKEST, step), [1, -1]).ravel()
    rough = coherence(rates)
    peaks = []
    for rate in rates[rough > max(0.8 * rough.max(), _COHERENT / 2)][:40]:
        scores = coherence(near := rate + np.linspace(-step, step, 21))
        peaks.append((scores.max(), near[scores.argmax()]))
    best = max((score for score, _ in peaks), default=0)
    return (
        float(next(rate for score, rate in peaks if score >= _AS_GOOD * best)) if best > _COHERENT else None
    )


def _intervals(plots: Plots, rng: np.random.Generator) -> Array:
    """For some plots, the time to the nearest later one, which for a moving target is its next."""
    places, found = plots.places(), []
    for at in rng.integers(len(plots), size=_SAMPLE).tolist():
        start = plots.times.searchsorted(plots.times[at], "right")
        if len(later := places[start : start + _FOLLOWING]):
            found.append(plots.times[start + np.abs(later - places[at]).argmin()] - plots.times[at])
    return np.array(found)


def find_scans(plots: Plots) -> Scans:
    """The plots are in order of time."""
    rng, gaps = np.random.default_rng(0), np.diff(np.unique(plots.times))
    if len(gaps) < 2:
        raise BeamschedError("the plots have fewer than three different times, so they show no motion")
    if (rate := _rotation(plots, rng)) is not None:
        is_stamped = np.mean(gaps * abs(rate) < 0.6) < 0.1
        return Scans(1 / abs(rate), "scans" if is_stamped else "clockwise" if rate > 0 else "anticlockwise")
    intervals, gap = _intervals(plots, rng), float(np.median(gaps))
    steps, counts = np.unique(np.rint(intervals / gap), return_counts=True)
    if np.mean(gaps < 0.6 * gap) < 0.1 and steps[counts.argmax()] <= 1:
        return Scans(gap, "scans")
    return Scans(float(np.quantile(intervals, 0.3)), "own")


def stretches(plots: Plots, scans: Scans) -> list[slice]:
    """The parts between the pauses."""
    ends = (np.diff(plots.times) > _PAUSE * scans.period).nonzero()[0] + 1
    return [slice(start, end) for start, end in itertools.pairwise([0, *ends.tolist(), len(plots)])]


def _groups(numbers: Indices) -> Iterator[tuple[int, Indices]]:
    """Every number from the lowest to the highest, with its places."""
    order = np.argsort(numbers, kind="stable")
    starts = numbers[order].searchsorted(every := np.arange(numbers.min(), numbers.max() + 1))
    return zip(every.tolist(), np.split(order, starts[1:]), strict=True)


def _swept(plots: Plots, scans: Scans, sectors: int) -> Iterator[Look]:
    """The antenna's angle at a plot is its azimuth, plus the whole turns that fit its time."""
    way = 1 if scans.timing == "clockwise" else -1
    turns, by_clock = way * plots.azimuths / 360, (plots.times - plots.times[0]) / scans.period
    phases = np.cumsum(np.pad(np.exp(1j * math.tau * (turns - by_clock)), _PHASE_PLOTS // 2 + 1, "edge"))
    phases = np.unwrap(np.angle(phases[_PHASE_PLOTS:] - phases[:-_PHASE_PLOTS]))[: len(plots)] / math.tau
    angles = turns + np.rint(by_clock + phases - turns)
    order, latest, joined = np.argsort(angles), -math.inf, 0
    angles_in_order, times_in_order = angles[order], plots.times[order]
    for sector, own in _groups(np.floor(angles * sectors).astype(np.intp)):
        passed = np.interp((sector + 0.5) / sectors, angles_in_order, times_in_order)
        latest = max(latest, float(plots.times[own].max() if len(own) else passed))
        # Empty sectors go with the next look, up to a whole turn.
        if len(own) or (joined := joined + 1) == sectors:
            width = min(joined + 1, sectors)
            yield Look(
                latest, way * (sector + 1 - width / 2) * 360 / sectors % 360, width * 360 / sectors, own
            )
            joined = 0


def looks(plots: Plots, scans: Scans) -> Iterator[Look]:
    """Those of one stretch in order, the empty ones too."""
    seconds = plots.times - plots.times[0]
    crowd = len(plots) / (seconds[-1] / scans.look_period + 1)
    sectors = min(math.ceil(crowd / _PLOTS_A_LOOK), _MOST_SECTORS)
    if scans.timing in ("clockwise", "anticlockwise"):
        yield from _swept(plots, scans, max(sectors, _FEWEST_SECTORS))
        return
    numbers = seconds // scans.look_period
    if scans.timing == "scans":
        numbers = np.cumsum(np.rint(np.diff(seconds, prepend=0) / scans.period))
    time = plots.times[0]
    for _, own in _groups(numbers.astype(np.intp)):
        time = (
            plots.times[own].max() if len(own) else time + scans.look_period / (1 + (scans.timing == "own"))
        )
        places = (plots.azimuths[own] * (sectors / 360)).astype(np.intp)
        for sector in range(sectors):
            yield Look(float(time), (sector + 0.5) * 360 / sectors, 360 / sectors, own[places == sector])
