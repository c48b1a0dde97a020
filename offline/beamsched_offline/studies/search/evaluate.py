"""The index beside the textbook trackers, on the same flights and with the same luck."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from beamsched_protocol import BeamschedError, Scenario, Tables
from beamsched_protocol.scenario import Array, lead_of

from ...recordings.flights import Flight
from ..steering.radar import InProcess, Link
from .baselines import BASELINES, Textbook
from .gospa import PARTS
from .sensor import Fault
from .suite import Suite, stations_of
from .trial import Trial

SCORES = ("gospa_m", *PARTS, "changes", "search_share")
ALONE = "first radar alone"
# The sky begins full and the picture empty, so this many looks are not scored, or a fifth of a short run.
_WARM_UP_STEPS = 600


class Comparison(NamedTuple):
    """For each policy the mean of each score and its standard error, and all that the index showed once."""

    results: dict[str, dict[str, float]]
    shown: Array
    suite: Suite


def policies(scenario: Scenario) -> list[str]:
    """The baselines need a radar."""
    stations = stations_of(scenario)
    if all(station.gives != "radar" for station in stations.values()):
        return ["index"]
    return ["index", *[ALONE] * (len(stations) > 1), *BASELINES]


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
    """One run of one of `policies`, scored from `warm_up` seconds on. `watch` is called at each scoring."""
    suite = Suite(truth, tables.scenario, seed, clutter, faults)
    if not any(suite.truth(float(flight.times.mean()))[0] for flight in truth):
        raise BeamschedError("no track of the recording is inside the scenario's coverage: see --site")
    if policy == ALONE and (stations := tables.scenario.sensors):
        alone = dataclasses.replace(tables.scenario, sensors={(lead := lead_of(stations)): stations[lead]})
        tables = Tables(alone, tables.indices, tables.reports)
    link: Link = (
        InProcess(tables, beams)
        if policy in ("index", ALONE)
        else Textbook(tables.scenario, beams, *BASELINES[policy])
    )
    if warm_up is None:
        warm_up = min(_WARM_UP_STEPS * suite.lead.step, suite.traffic.seconds / 5)
    for time in (trial := Trial(suite, tables.scenario, link)).run(warm_up):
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
    results, shown = {}, [np.zeros((0, 2))]

    def watch(trial: Trial, time: float) -> None:
        progress(f"{name}, seed {seed + 1} of {seeds}, minute {time // 60:.0f}")
        if name == "index" and not seed:
            shown.append(trial.shown)

    for name in policies(tables.scenario):
        runs = []
        for seed in range(seeds):
            trial = run_trial(truth, tables, seed, policy=name, beams=beams, clutter=clutter, watch=watch)
            runs.append([trial.scores()[key] for key in SCORES])
        errors = np.std(runs, axis=0) / max(seeds - 1, 1) ** 0.5
        results[name] = dict(zip(SCORES, np.mean(runs, axis=0).tolist(), strict=True))
        results[name] |= {f"{key}_stderr": error for key, error in zip(SCORES, errors.tolist(), strict=True)}
    return Comparison(results, np.vstack(shown), trial.suite)
