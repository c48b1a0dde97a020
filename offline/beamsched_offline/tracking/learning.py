"""The setting that a recording's own tracks show: track a sample, fit, and do both again."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from beamsched_protocol import Tables
from beamsched_protocol.scenario import Array, parse_scenario

from ..solvers.kinematic import solve_kinematic
from ..solvers.problem import Settings
from .evidence import Paths
from .guessing import first_guess
from .mending import mended
from .plots import Indices, Plots
from .running import claims_of
from .scans import Scans, stretches
from .setting import Setting, three_modes

_ROUNDS = 2
# The sample is so many parts of the recording, each of about so many plots, and of at least so many scans.
_PARTS, _PART_PLOTS, _PART_SCANS = 4, 1200, 40
# The filter is fitted to at most so many pieces of tracks, of so many plots.
_MOST_PIECES, _PIECE = 200, 24
# Each number is fitted as the logarithm of a ratio to its last value, with a Gaussian prior of this width.
_PRIOR_WIDTH, _FURTHEST = 2.0, 5.0
# No mode turns faster than so many radians a second, or clutter would teach one that fits any plots.
_SHARPEST_TURN = 0.2
# This share of a track's plots may be wild, anywhere within a scan's travel.
_WILD = 0.002
_LEAST = [1e-2, 1e-6, 1e-9, 1e-9]
# Real misses come in runs, which a tracker that was too sure of detection would not live through.
_MOST_DETECTION = 0.9
# The coverage ends this far beyond all but the wildest plots.
_BEYOND = 1.05


def tables_of(setting: Setting) -> Tables:
    """No beam is steered, so a step need only be shorter than a scan."""
    fields = setting.fields() | {"step_seconds": min(setting.scans.period / 2, 3600)}
    return solve_kinematic(parse_scenario(fields), Settings())


def _sample(plots: Plots, scans: Scans) -> Plots:
    if len(plots) <= 1.5 * _PARTS * _PART_PLOTS:
        return plots
    parts: list[Indices] = []
    for start in (np.arange(_PARTS) * (len(plots) // _PARTS)).tolist():
        end = max(
            start + _PART_PLOTS, plots.times.searchsorted(plots.times[start] + _PART_SCANS * scans.period)
        )
        parts += [np.arange(start, min(end, len(plots)))] * (sum(map(len, parts)) < 3 * _PARTS * _PART_PLOTS)
    return plots[np.unique(np.concatenate(parts))]


def _with_fitted_filter(plots: Plots, paths: list[Indices], setting: Setting) -> Setting:
    """The errors and the noises, by maximum likelihood."""
    pieces = [piece for path in paths for piece in np.array_split(path, -(-len(path) // _PIECE))]
    pieces = pieces[:: -(-len(pieces) // _MOST_PIECES)]
    side_by_side, count = Paths(plots, pieces), sum(map(len, pieces))
    noises = [mode.noise for mode in setting.model.modes]
    loudest = min((_SHARPEST_TURN * setting.speed) ** 2, 1e7)
    most = [1e5, 0.5, loudest, loudest]
    last = np.minimum([setting.range_error, setting.azimuth_error, noises[0], noises[-1]], most)
    wild = _WILD / (math.pi * (setting.speed * setting.scans.period + 10 * setting.range_error) ** 2)

    def member(parameters: Array) -> Setting:
        along, across, quiet, loud = np.clip(last * np.exp(parameters), _LEAST, most).tolist()
        model = three_modes(quiet, loud, setting.scans.period)
        return replace(setting, range_error=along, azimuth_error=across, model=model)

    def loss(parameters: Array) -> float:
        with np.errstate(all="ignore"):
            fit = float(side_by_side.log_densities(member(parameters), wild).sum())
        return (
            (float(parameters @ parameters) / (2 * _PRIOR_WIDTH**2) - fit) / count
            if math.isfinite(fit)
            else 1e3
        )

    options = {"maxiter": 12, "eps": 1e-4, "ftol": 1e-4}
    bounds = [(-_FURTHEST, _FURTHEST)] * len(last)
    return member(minimize(loss, np.zeros(len(last)), method="L-BFGS-B", bounds=bounds, options=options).x)


def with_traffic_of(plots: Plots, paths: list[Indices], setting: Setting) -> Setting:
    """The speeds, and the counts of hits, false plots and new targets."""
    scans, places, parts = setting.scans, plots.places(), stretches(plots, setting.scans)
    seconds = sum(np.ptp(plots.times[part]) + scans.period for part in parts)
    spans = np.array([np.ptp(plots.times[path]) for path in paths])
    speeds = [
        np.abs(places[path[3:]] - places[path[:-3]]) / (plots.times[path[3:]] - plots.times[path[:-3]] + 1e-9)
        for path in paths
    ]
    claimed = sum(map(len, paths))
    return replace(
        setting,
        speed=float(np.clip(np.quantile(np.concatenate(speeds), 0.9), 0.01, 1e4)),
        detection=float(
            np.clip((claimed - len(paths)) * scans.look_period / (spans.sum() + 1e-9), 0.05, _MOST_DETECTION)
        ),
        false_plots_a_scan=(len(plots) - claimed + 1) * scans.look_period / seconds,
        new_targets=len(paths) / seconds,
        lifetime=max(spans.sum() / max(len(paths) - len(parts), len(paths) / 4), 50 * scans.period),
    )


def learn(plots: Plots, scans: Scans, progress: Callable[[str], None]) -> Setting | None:
    """None if no plots line up."""
    reach = max(1e3 * _BEYOND * float(np.quantile(plots.ranges, 0.9995, method="higher")), 1.0)
    sample = _sample(plots, scans)
    setting = first_guess(sample, scans, reach)
    for number in range(1, _ROUNDS + 1):
        text = f"learning, round {number} of {_ROUNDS}"
        if setting is None:
            break
        errors = setting.azimuth_errors(1e3 * sample.ranges)
        claims = claims_of(sample, scans, tables_of(setting), errors, lambda at: progress(text))  # noqa: B023
        # Fixed things would teach a speed of zero.
        if not (paths := mended(sample, claims, setting, keeps_fixed=False).paths):
            break
        setting = _with_fitted_filter(sample, paths, with_traffic_of(sample, paths, setting))
    return setting
