"""From sightings in any order to clean tracks, and from those to tracks on a common clock."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol import BeamschedError, Measurement
from beamsched_protocol.errors import show
from beamsched_protocol.limits import MAX_STATES
from beamsched_protocol.scenario import Array

from .cleaning import Trajectory, without_outliers
from .model import Logged, Reading, Sighting, Tally, counted
from .reader import read
from .sense import doubts

_LONGEST_GAP = 5
_FARTHEST_KM = 1e6
_NO_AZIMUTH = "with no azimuth"


@dataclass(frozen=True)
class Recording:
    """Tracks by id. A log of symbols has their names, and one with no times counts its rows instead."""

    tracks: list[Trajectory]
    symbols: list[str] | None = None
    timed: bool = True

    @property
    def rows(self) -> int:
        return sum(len(track.times) for track in self.tracks)

    def kinds(self) -> list[str]:
        """The classes that its tracks state."""
        return sorted({track.kind for track in self.tracks if track.kind is not None})

    def usual_interval(self) -> float:
        """The median time between two reports of a track, to three digits."""
        intervals = np.concatenate([np.diff(track.times) for track in self.tracks])
        if not len(intervals):
            raise BeamschedError("no target is reported twice, so there is no motion to go by")
        return float(f"{np.median(intervals):.3g}")


@dataclass(frozen=True)
class Run:
    """An unbroken part of a track, with one value for each step from `first` on."""

    target: str
    first: int
    values: Array


def _sightings(path: Path, reading: Reading, tally: Tally) -> Iterator[Sighting]:
    for entry in read(path, reading, tally):
        if isinstance(entry, Logged):
            if isinstance(m := entry.checked(tally), Measurement):
                yield Sighting(entry.line, m.target, m.time, m.range, m.symbol, m.azimuth, m.elevation)
            elif m is not None:
                tally.skip("messages that are not measurements")
        elif isinstance(entry, Sighting):
            yield entry


def load_recording(path: Path, reading: Reading, tally: Tally) -> Recording:
    """The same tracks whatever the order of the rows, without duplicates and wild outliers."""
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    symbols: dict[str, int] = {}
    kinds: dict[str, Counter[str]] = defaultdict(Counter)
    first: Sighting | None = None
    # For the rows that have any: the row's number, its snr, rcs and range rate, and its sensor's number.
    extras: dict[str, array[float]] = defaultdict(lambda: array("d"))
    sensors: dict[str | None, int] = {None: 0}
    width = 5 if reading.directions else 2
    for s in _sightings(path, reading, tally):
        if s.range is None and s.symbol is None:
            tally.skip("with no range or symbol", s.line)
            continue
        if reading.directions and (s.range is None or s.azimuth is None or math.isnan(s.azimuth)):
            tally.skip(_NO_AZIMUTH, s.line)
            continue
        first = first or s
        if (s.time is None) != (first.time is None) or (s.range is None) != (first.range is None):
            tally.skip("unlike the first row in having a time, a range or a symbol", s.line)
        elif (s.range or 0) > _FARTHEST_KM or abs(s.time or 0) > 1e12:
            tally.skip("wild outliers", s.line)
        else:
            value = symbols.setdefault(str(s.symbol), len(symbols)) if s.range is None else s.range
            rows[s.target].extend((len(rows[s.target]) // width if s.time is None else s.time, value))
            if reading.directions:
                rows[s.target].extend(
                    math.nan if x is None else x for x in (s.azimuth, s.elevation, s.altitude)
                )
            if (s.snr, s.rcs, s.range_rate, s.sensor) != (None, None, None, None):
                extra = (s.snr, s.rcs, s.range_rate, sensors.setdefault(s.sensor, len(sensors)))
                extras[s.target].append(len(rows[s.target]) // width - 1)
                extras[s.target].extend(math.nan if x is None else x for x in extra)
            if s.kind is not None:
                kinds[s.target][s.kind] += 1
    if not rows and _NO_AZIMUTH in tally.left_out:
        raise BeamschedError(
            f"{path} has no azimuths, which kinematic models need: "
            "give --column azimuth=NAME, or for positions, --site LAT,LON"
        )
    if first is None or not rows:
        raise tally.nothing_usable(path)
    names, numbers = _ordered(symbols)
    if not names:
        tables = [np.frombuffer(one).reshape(-1, width) for one in rows.values()]
        for doubt in doubts([(table[:, 0], table[:, 1]) for table in tables], first.time is not None):
            tally.warn(doubt)
        del tables
    tracks, sensor_names = [], np.array(list(sensors), object)
    for target in sorted(rows):
        table = np.array(rows.pop(target)).reshape(-1, width)
        times, values = table[:, 0], table[:, 1]
        values = numbers[values.astype(int)] if names else values
        order = np.lexsort((values, times))
        kept = order[np.diff(times[order], prepend=-np.inf) > 0]
        tally.skip("duplicates", count=len(order) - len(kept))
        # Among classes that are named as often, the order of the rows must not decide.
        kind = max(sorted(kinds[target]), key=kinds[target].__getitem__, default=None)
        directions = table[:, 2:5] if reading.directions else None
        track = Trajectory(target, times, values, directions, kind)
        if target in extras:
            track = _with_extras(track, np.array(extras.pop(target)).reshape(-1, 5), sensor_names)
        tracks.append(track.only(kept))
    if reading.directions and (mixed := [target for target in sorted(kinds) if len(kinds[target]) > 1]):
        tally.warn(
            f"the class changes within the track of {counted(len(mixed), 'targets')}, such as "
            f"{show(mixed[0])}: each takes the class that most of its rows have"
        )
    return Recording(
        tracks if names else without_outliers(tracks, tally), names or None, first.time is not None
    )


def _with_extras(track: Trajectory, extras: Array, sensor_names: NDArray[np.object_]) -> Trajectory:
    table = np.full((len(track.times), 4), np.nan)
    table[extras[:, 0].astype(int)] = extras[:, 1:]
    snr, rcs, rates = (None if np.isnan(column).all() else column for column in table[:, :3].T)
    numbers = np.nan_to_num(table[:, 3]).astype(int)
    sensors = sensor_names[numbers] if numbers.any() else None
    return replace(track, snr=snr, rcs=rcs, range_rates=rates, sensors=sensors)


def _ordered(symbols: dict[str, int]) -> tuple[list[str], Array]:
    """The names of the symbols in order, and each one's place there. Numbers keep their own place."""
    numeric = all(name.isascii() and name.isdigit() for name in symbols)
    count = max(map(int, symbols), default=-1) + 1 if numeric else len(symbols)
    if count > MAX_STATES:
        raise BeamschedError(f"the log has {count:,} symbols, and the limit is {MAX_STATES}")
    names = list(map(str, range(count))) if numeric else sorted(symbols)
    return names, np.array([int(name) if numeric else names.index(name) for name in symbols], float)


def on_clock(recording: Recording, step: float) -> list[Run]:
    """Each track at every step. A straight line bridges a short gap, and a long one ends a run."""
    times = np.concatenate([track.times for track in recording.tracks])
    origin = np.quantile(times, 0.5, method="lower")
    runs = []
    for track in recording.tracks:
        at = (track.times - origin) / (step if recording.timed else 1)
        gaps = np.diff(at)
        # A vessel at anchor reports seldom, and that is its pace and not a gap.
        pace = min(max(float(np.median(gaps)) if len(gaps) > 2 else 1, 1), 50)
        longest = 1.5 if recording.symbols else _LONGEST_GAP * pace + 0.5
        for part in np.split(np.arange(len(at)), (gaps > longest).nonzero()[0] + 1):
            steps = np.arange(np.floor(at[part[0]] + 0.5), np.floor(at[part[-1]] + 0.5) + 1)
            if recording.symbols:
                nearest: NDArray[np.intp] = np.rint(np.interp(steps, at[part], part)).astype(np.intp)
                runs.append(Run(track.target, int(steps[0]), track.values[nearest]))
            else:
                runs.append(Run(track.target, int(steps[0]), np.interp(steps, at[part], track.values[part])))
    return runs
