"""The index beside the textbook trackers or its own ablations, on the same flights and with the same luck."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.scenario import Array, lead_of

from ...recordings.flights import Flight
from ..steering.radar import InProcess, Link
from .ablations import Variant, ablations
from .baselines import BASELINES, Textbook
from .gospa import PARTS
from .labels import LABEL_SCORES
from .sensor import Fault
from .suite import Suite, stations_of
from .trial import Trial

SCORES = ("gospa_m", *PARTS, "changes", "search_share")
CLASS_SCORES = ("gospa_m", *PARTS, *LABEL_SCORES)
ALONE = "first radar alone"
# Even a short run is so many times as long as its warm-up.
_WARM_UPS = 5
# Each takes as long as the index itself.
_FEW_ABLATIONS = 3


class Comparison(NamedTuple):
    """For each policy the mean of each score and its standard error, and all that the index showed once.

    With classes, `labels` has the class that each of `shown` had.
    """

    results: dict[str, dict[str, float]]
    shown: Array
    labels: list[str | None]
    suite: Suite


def policies(tables: Tables) -> list[str]:
    """The baselines need a radar, and know no classes."""
    stations = stations_of(tables.scenario)
    if tables.scenario.has_classes:
        return ["index", *list(ablations(tables))[:_FEW_ABLATIONS]]
    if all(station.gives != "radar" for station in stations.values()):
        return ["index"]
    return ["index", *[ALONE] * (len(stations) > 1), *BASELINES]


def summary(runs: list[dict[str, float]], keys: tuple[str, ...]) -> dict[str, float]:
    """The mean of each score and its standard error, over the runs that have it. With none, they are NaN."""
    means, errors = {}, {}
    for key in keys:
        known = [run[key] for run in runs if not math.isnan(run[key])] or [math.nan]
        means[key] = float(np.mean(known))
        errors[f"{key}_stderr"] = float(np.std(known)) / max(len(known) - 1, 1) ** 0.5
    return means | errors


def run_trial(
    truth: list[Flight],
    tables: Tables,
    seed: int = 0,
    *,
    policy: str = "index",
    beams: int = 1,
    clutter: float = 1.0,
    faults: Mapping[str, Fault] | None = None,
    warm_up: float | None = None,
    watch: Callable[[Trial, float], None] = lambda trial, time: None,
) -> Trial:
    """One run of one of `policies` or `ablations`, scored from `warm_up` seconds on.

    `watch` is called at each scoring.
    """
    is_ablation = policy not in ("index", ALONE, *BASELINES)
    variant = ablations(tables)[policy] if is_ablation else Variant(tables)
    suite, tables = Suite(truth, tables.scenario, seed, clutter, faults, variant.tells_snr), variant.tables
    if not any(suite.truth(float(flight.times.mean()))[0] for flight in truth):
        raise BeamschedError("no track of the recording is inside the scenario's coverage: see --site")
    if policy == ALONE and (stations := tables.scenario.sensors):
        alone = dataclasses.replace(tables.scenario, sensors={(lead := lead_of(stations)): stations[lead]})
        tables = Tables(alone, tables.indices, tables.reports)
    link: Link = (
        Textbook(tables.scenario, beams, *BASELINES[policy])
        if policy in BASELINES
        else InProcess(tables, beams)
    )
    if warm_up is None:
        warm_up = min(suite.scale.warm_up, suite.traffic.seconds / _WARM_UPS)
    for time in (trial := Trial(suite, tables.scenario, link, is_greedy=variant.is_greedy)).run(warm_up):
        watch(trial, time)
    return trial


def compare(
    truth: list[Flight],
    tables: Tables,
    *,
    seeds: int,
    beams: int = 1,
    clutter: float = 1.0,
    progress: Callable[[str], None] = lambda text: None,
) -> Comparison:
    results, shown, labels = {}, [np.zeros((0, 2))], list[str | None]()

    def watch(trial: Trial, time: float) -> None:
        progress(f"{name}, seed {seed + 1} of {seeds}, minute {time // 60:.0f}")
        if name == "index" and not seed:
            shown.append(trial.shown)
            labels.extend(row.get("model") for row in trial.rows)

    for name in policies(tables):
        runs = []
        for seed in range(seeds):
            trial = run_trial(truth, tables, seed, policy=name, beams=beams, clutter=clutter, watch=watch)
            runs.append(trial.scores())
        results[name] = summary(runs, CLASS_SCORES if tables.scenario.has_classes else SCORES)
    return Comparison(results, np.vstack(shown), labels, trial.suite)
