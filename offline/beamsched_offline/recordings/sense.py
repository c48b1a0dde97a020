"""Whether what was read could be real traffic. If not, a warning names the likely cause and its flag."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from beamsched_protocol.scenario import Array

from .model import Entry, Sighting, Tally

# In km a second, which is over Mach 4. Noise can add a few km to any step.
_FASTEST, _NOISE = 1.5, 3.0
# In km: half the Earth's radius, and half its circumference.
_FAR, _FARTHEST = 3000.0, 20_100.0
# A fault of reading spoils at least this share of the steps. Real feeds have a few bad ones.
_SUSPECT_SHARE = 0.1
_FEWEST_ROWS, _MOST_TARGETS_A_ROW = 8, 0.7
# Times that count from a start, and are this many seconds apart in a track, are likely in a finer unit.
_LONGEST_INTERVAL, _EARLIEST_EPOCH = 900.0, 6e8
_STREAM_SAMPLE = 2000
# Numbers with no unit are doubted sooner: most traffic is within so many km, and below so many km a second.
_USUAL_REACH, _USUAL_SPEED = 500.0, 0.5
_PROBES = 200
_MERGED = "several targets or radars may share one id: give --column target=NAME, or --radar"


def _motion(steps: list[tuple[Array, Array]]) -> str | None:
    """For each track, the seconds and the km from one report to the next."""
    seconds, moves = (np.concatenate(part) for part in zip(*steps, strict=True))
    is_impossible = np.abs(moves) > _FASTEST * seconds + _NOISE
    leaps = [move[np.abs(move) > _FASTEST * time + _NOISE] for time, move in steps]
    if is_impossible.sum() < 2 or is_impossible.mean() < _SUSPECT_SHARE:
        if (seconds == 0).mean() > 0.5 and moves[seconds == 0].any():
            return "most reports of a track share their time: for finer times, give --column time=NAME"
        return None
    if (seconds[is_impossible] == 0).mean() > 0.5:
        return f"targets are at different ranges at the same time, so {_MERGED}"
    speed = np.median(np.abs(moves[is_impossible]) / np.maximum(seconds[is_impossible], 1e-9))
    # Ranges of two targets leap to and fro. In a wrong unit, those of one go on in the same direction.
    turns = np.concatenate([leap[1:] * leap[:-1] < 0 for leap in leaps])
    is_merged = is_impossible.mean() < 0.5 or (len(turns) > 0 and turns.mean() > 0.3)
    cause = _MERGED if is_merged else "a unit may be wrong: give --range-unit or --time-unit"
    share = is_impossible.mean()
    return f"{share:.0%} of the steps need an impossible speed, such as {speed:,.1f} km/s, so {cause}"


def doubts(tracks: list[tuple[Array, Array]], is_timed: bool) -> Iterator[str]:
    """Each track is its times and its ranges, in any order."""
    rows = sum(len(times) for times, _ in tracks)
    if rows >= _FEWEST_ROWS and len(tracks) > _MOST_TARGETS_A_ROW * rows:
        yield (
            f"{rows:,} reports have {len(tracks):,} different targets, so that column may be a row number or "
            "a heading: give --column target=NAME"
        )
    if (distance := np.median(np.concatenate([ranges for _, ranges in tracks]))) > _FAR:
        cause = "give --range-unit" + (
            "" if distance > _FARTHEST else ", or for positions, check --site LAT,LON"
        )
        yield f"the median range is {distance:,.0f} km, which is beyond any radar: {cause}"
    orders = [np.argsort(times, kind="stable") for times, _ in tracks]
    steps = [(np.diff(t[order]), np.diff(r[order])) for (t, r), order in zip(tracks, orders, strict=True)]
    if not is_timed or rows == len(tracks):
        return
    if doubt := _motion(steps):
        yield doubt
    interval = np.median(np.concatenate([seconds for seconds, _ in steps]))
    if interval > _LONGEST_INTERVAL and tracks[0][0][0] < _EARLIEST_EPOCH:
        yield f"reports are {interval:,.0f} s apart, so the times may be in a finer unit: give --time-unit"


def _nearest_steps(plots: list[Sighting]) -> Array:
    """Rows of the seconds and the km from a plot to the nearest later one that may be of its target."""
    times = np.array([one.time for one in plots], float)
    places = np.array([one.range for one in plots]) * np.exp(
        1j * np.radians([one.azimuth or 0 for one in plots])
    )
    _, owners = np.unique([f"{one.sensor} {one.target}" for one in plots], return_inverse=True)
    steps = []
    for at in range(0, len(plots), len(plots) // _PROBES + 1):
        # A sensor may repeat a frame, and that tells nothing of speed.
        later = (times > times[at]) & (owners == owners[at]) & (places != places[at])
        if later.any() and (places == places[at])[times > times[at]].sum() < later.sum():
            moves = np.abs(places[later] - places[at])
            steps.append((times[later][moves.argmin()] - times[at], moves.min()))
    return np.array(steps).reshape(-1, 2)


def _doubt_of_plots(plots: list[Sighting], is_unit_stated: bool) -> str | None:
    reach, fastest = (_FAR, _FASTEST) if is_unit_stated else (_USUAL_REACH, _USUAL_SPEED)
    metres = "the ranges state no unit and are taken as km, so {}: if they are metres, give --range-unit m"
    if (distance := np.median([one.range or 0 for one in plots])) > reach:
        if not is_unit_stated:
            return metres.format(f"their median is {distance:,.0f} km")
        return (
            f"the median range is {distance:,.0f} km, which is beyond any radar: check --range-unit and "
            "--site, or for a map's grid, add the columns sensor_east and sensor_north"
        )
    if len(steps := _nearest_steps(plots)) < _FEWEST_ROWS:
        return None
    if (speed := np.median(steps[:, 1] / steps[:, 0])) > fastest:
        moving = f"targets seem to move at {speed:,.1f} km/s"
        return f"{moving}: check --range-unit and --time-unit" if is_unit_stated else metres.format(moving)
    interval = np.quantile(steps[:, 0], _SUSPECT_SHARE)
    # With names, `doubts` knows the true intervals.
    if not plots[0].target and interval > _LONGEST_INTERVAL and (plots[0].time or 0) < _EARLIEST_EPOCH:
        return f"plots are {interval:,.0f} s apart, so the times may be in a finer unit: give --time-unit"
    return None


def judge_plots(sample: list[Sighting], is_unit_stated: bool, is_named: bool, tally: Tally) -> None:
    """The checks that need no names. With names, they add only what `doubts` is too lenient to find."""
    plots = [one for one in sample if one.range is not None]
    rates = [abs(one.range_rate) for one in plots if one.range_rate]
    if rates and (rate := np.median(rates)) > _USUAL_SPEED:
        tally.warn(
            f"the median range rate is {rate:,.1f} km/s: if it is not, state the unit in the header, "
            "as in range_rate_mps"
        )
    with np.errstate(all="ignore"):
        if not plots or (is_named and (is_unit_stated or any(_doubts_of(plots)))):
            return
        if doubt := _doubt_of_plots(plots, is_unit_stated):
            tally.warn(doubt)


def _tracks_of(sample: list[Sighting]) -> list[tuple[Array, Array]]:
    by_target: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for one in sample:
        by_target[one.target].append((one.time or 0, one.range or 0))
    return [(table[:, 0], table[:, 1]) for table in map(np.array, by_target.values())]


def _doubts_of(sample: list[Sighting]) -> Iterator[str]:
    return doubts(_tracks_of(sample), all(one.time is not None for one in sample))


def _judge(sample: list[Sighting], tally: Tally) -> None:
    with np.errstate(all="ignore"):
        for doubt in _doubts_of(sample):
            # The start of a long stream may well be one report of each target.
            if len(sample) < _STREAM_SAMPLE or "different targets" not in doubt:
                tally.warn(doubt)
    if np.concatenate([np.sign(np.diff(times)) for times, _ in _tracks_of(sample)]).sum() < 0:
        tally.warn("the newest row comes first, and a replay keeps that order: run `beamsched convert` first")


def watched(entries: Iterable[Entry], tally: Tally) -> Iterator[Entry]:
    """The same entries. The first ranges among them are judged on the way."""
    sample: list[Sighting] = []
    rest = iter(entries)
    for entry in rest:
        yield entry
        if isinstance(entry, Sighting) and entry.range is not None:
            sample.append(entry)
            if len(sample) == _STREAM_SAMPLE:
                break
    if sample:
        _judge(sample, tally)
    del sample
    yield from rest
