"""The setting that a sensor's tracks show: track a sample by each guess, keep the likeliest, and refit."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from beamsched_protocol.scenario import Array

from .evidence import Evidence, Paths, filter_of, traits_of
from .guessing import FINEST, MEDIAN_ERROR, first_guesses, wobbles
from .mending import mended
from .plots import Indices, Plots
from .running import pieces_of
from .setting import Setting
from .timing import timing_of

_ROUNDS = 2
# The sample is so many parts of the recording, each of about so many plots, and of at least so many waits.
_PARTS, _PART_PLOTS, _PART_WAITS = 4, 1000, 30
# The filter is fitted to at most so many pieces of tracks, of so many plots.
_MOST_PIECES, _PIECE = 100, 24
# Each number is fitted as the logarithm of a ratio to its last value, with a Gaussian prior of this width.
_PRIOR_WIDTH, _FURTHEST = 2.0, 5.0
# No velocity wanders by more than this share of its square in an interval, or clutter would teach a mode that
# fits any plots.
_MOST_WANDER = 0.1
# This share of a track's plots may be wild, anywhere within an interval's travel.
_WILD = 0.002
# Real misses come in runs, which a tracker that was too sure of detection would not live through.
_MOST_DETECTION = 0.9
# The speeds of a class span this factor. While learning, this share of targets may be so much faster still.
_CLASS_SPAN, _MOST_CLASSES, _FASTER = 5.0, 3, 0.03
# The coverage ends this far beyond all but the wildest plots.
_BEYOND = 1.05


def _sample(plots: Plots, parts: int, seconds: float) -> Plots:
    if len(plots) <= 1.5 * parts * _PART_PLOTS:
        return plots
    taken: list[Indices] = []
    for start in (np.arange(parts) * (len(plots) // parts) + len(plots) // (4 * parts)).tolist():
        end = max(start + _PART_PLOTS, plots.times.searchsorted(plots.times[start] + seconds))
        taken += [np.arange(start, min(end, len(plots)))] * (sum(map(len, taken)) < 3 * parts * _PART_PLOTS)
    return plots[np.unique(np.concatenate(taken))]


def _with_fitted_filter(plots: Plots, paths: list[Indices], setting: Setting) -> Setting:
    """The errors and the wander, by maximum likelihood."""
    pieces = [piece for path in paths for piece in np.array_split(path, -(-len(path) // _PIECE))]
    some = Paths(plots, pieces[:: -(-len(pieces) // _MOST_PIECES)])
    last = np.array([setting.range_error, setting.azimuth_error, *setting.wander])
    least, most = (
        [FINEST * setting.reach, FINEST, FINEST**2, FINEST**2],
        [setting.reach, 0.5, *[_MOST_WANDER] * 2],
    )
    wild = _WILD / (math.pi * (setting.speed * setting.timing.interval + 10 * setting.range_error) ** 2)

    def member(parameters: Array) -> Setting:
        along, across, quiet, loud = np.clip(last * np.exp(parameters), least, most).tolist()
        return replace(setting, range_error=along, azimuth_error=across, wander=(quiet, loud))

    def loss(parameters: Array) -> float:
        fit = some.sums(some.log_densities(one := member(parameters), filter_of(one), wild)).sum()
        return float(parameters @ parameters / (2 * _PRIOR_WIDTH**2) - fit) / len(some.which)

    options, bounds = {"maxiter": 12, "eps": 1e-4, "ftol": 1e-4}, [(-_FURTHEST, _FURTHEST)] * len(last)
    return member(minimize(loss, np.zeros(len(last)), method="L-BFGS-B", bounds=bounds, options=options).x)


def _speed_of(times: Array, places: Array, error: float) -> float:
    """Its high speed, over the shortest steps that are well above its error."""
    stride = 2
    while 4 * stride < len(places) and np.median(np.abs(places[stride:] - places[:-stride])) < 10 * error:
        stride *= 2
    steps = np.abs(places[stride:] - places[:-stride]) / (times[stride:] - times[:-stride])
    return max(float(np.quantile(steps, 0.75)), error / np.ptp(times))


def _classes(plots: Plots, paths: list[Indices], setting: Setting) -> list[tuple[float, float]]:
    places, errors = plots.places(), np.hypot(setting.range_error, setting.azimuth_error * 1e3 * plots.ranges)
    speeds = np.array([_speed_of(plots.times[path], places[path], errors[path].mean()) for path in paths])
    found, rest = list[tuple[float, float]](), np.sort(speeds)
    while len(rest):
        slower = rest.searchsorted(rest[-1] / _CLASS_SPAN) if len(found) + 1 < _MOST_CLASSES else 0
        found.append((float(np.quantile(rest[slower:], 0.9)), float(len(rest) - slower) / len(speeds)))
        rest = rest[:slower]
    return found


def _with_traits(plots: Plots, lists: list[Indices], setting: Setting) -> Setting:
    """A range rate serves the tracker only if it is the rate at which ranges really change."""
    paths, changes, errors = Paths(plots, lists), {}, {}
    own, times = paths.plots, paths.plots.times
    for name, values in traits_of(own).items():
        before, later = paths.steps(~np.isnan(values))
        if len(steps := np.abs(values[later] - values[before])) and steps.any():
            changes[name] = float(max(np.median(steps), steps.mean() / 4))
    for key, values in (("elevation_error", np.radians(own.elevations)), ("rate_error", 1e3 * own.rates)):
        has = ~np.isnan(values)
        is_inner = paths.owners[has][2:] == paths.owners[has][:-2]
        with np.errstate(all="ignore"):
            off = np.abs(wobbles(times[has], values[has])[is_inner])
        errors[key] = max(float(np.median(off)) / MEDIAN_ERROR, FINEST) if len(off) else None
    if errors["rate_error"]:
        before, later = paths.steps(~np.isnan(own.rates))
        moved, said = (
            own.ranges[later] - own.ranges[before],
            own.rates[later] * (times[later] - times[before]),
        )
        is_true = abs(moved @ said / (said @ said + 1e-300) - 1) < 0.25
        errors["rate_error"] = max(errors["rate_error"], FINEST * 1e3 * setting.speed) if is_true else None
    return replace(setting, changes=changes, **errors)  # type: ignore[arg-type]


def with_traffic_of(plots: Plots, paths: list[Indices], setting: Setting) -> Setting:
    """The timing and the classes, and the counts of hits, false plots and new targets."""
    waits = np.concatenate([np.diff(plots.times[path]) for path in paths])
    looks = (timing := timing_of(waits)).looks(plots.times)
    parts = timing.stretches(looks)
    count = sum(np.ptp(looks[part]) + 1 for part in parts)
    look_seconds = sum(np.ptp(plots.times[part]) for part in parts) / max(count - len(parts), 1)
    spans = sum(np.ptp(looks[path]) for path in paths)
    return replace(
        _with_traits(plots, paths, setting),
        timing=timing,
        classes=setting.classes if setting.stated else _classes(plots, paths, setting),
        look_seconds=float(look_seconds),
        detection=float(np.clip(len(waits) / max(spans, 1), 0.02, _MOST_DETECTION)),
        false_plots=float((len(plots) - sum(map(len, paths)) + 1) / count),
        new_targets=float(len(paths) / (count * look_seconds)),
        lifetime=float(max(waits.sum() / max(len(paths) - len(parts), len(paths) / 4), 50 * waits.mean())),
        long_wait=float(np.quantile(waits, 0.9)),
    )


def _tracks(plots: Plots, setting: Setting) -> list[Indices]:
    """Those that move, since fixed things would teach a speed of zero."""
    classes = [(_CLASS_SPAN * setting.speed, _FASTER), *setting.classes]
    setting, looks = (
        replace(setting, classes=classes) if not setting.stated else setting,
        setting.timing.looks(plots.times),
    )
    return mended(plots, looks, pieces_of(plots, looks, setting, lambda at: None), setting, False).paths


def _likeliest(plots: Plots, guesses: list[Setting]) -> tuple[Setting, list[Indices]]:
    """Each guess's tracks are held against the same alternative, that all plots are strays."""
    looks = guesses[-1].timing.looks(plots.times)
    strays, found = Evidence(plots, looks, guesses[-1]).of_strays(np.arange(len(plots))), []
    for guess in guesses:
        worth = 0.0
        if paths := _tracks(plots, guess):
            judged = replace(guess, classes=_classes(plots, paths, guess))
            worths = Evidence(plots, looks, judged).of_paths(paths) - [
                strays[path[1:]].sum() for path in paths
            ]
            worth = 1e-9 + worths.clip(0).sum()
        found.append((worth, guess, paths))
    return max(found, key=lambda one: one[0])[1:]


def learn(
    plots: Plots, stated: Callable[[Setting], Setting] | None, progress: Callable[[str], None]
) -> Setting | None:
    """None if no plots line up. `stated` puts the user's errors and models in place of those of a guess."""
    reach = 1e3 * _BEYOND * float(np.quantile(plots.ranges, 0.9995, method="higher")) or 1.0
    if not (guesses := first_guesses(_sample(plots, _PARTS, 0), reach)):
        return None
    progress("trying first guesses")
    seconds = _PART_WAITS * guesses[0].long_wait
    sample = _sample(plots, 1, seconds / 2)
    setting, paths = _likeliest(sample, [stated(guesses[0])] if stated else guesses)
    for number in range(_ROUNDS + 1):
        if paths:
            setting = with_traffic_of(sample, paths, setting)
            setting = setting if stated else _with_fitted_filter(sample, paths, setting)
        if number == _ROUNDS or (number and not paths):
            break
        progress(f"learning, round {number + 1} of {_ROUNDS}")
        paths = _tracks(sample := _sample(plots, _PARTS if number else 2, seconds), setting)
    return setting
