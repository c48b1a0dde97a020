"""Classes: what each part of telling them apart is worth, how honest the chances are, and what they cost."""

import dataclasses
import functools
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamsched_offline import solve
from beamsched_offline.cli.recordings import load
from beamsched_offline.recordings.flights import Flight
from beamsched_offline.recordings.model import Reading
from beamsched_offline.studies.search.ablations import ablations
from beamsched_offline.studies.search.evaluate import CLASS_SCORES, run_trial, summary
from beamsched_offline.studies.search.fliers import made_up_fliers
from beamsched_offline.studies.search.scatter import scattered
from beamsched_offline.studies.steering.evaluate import truth_of
from beamsched_protocol import Tables

from .common import heading, row, scenario
from .search import Sky
from .servers import Case, in_turns, serving_all

_FLIERS, _SECONDS, _SEEDS, _PROCESSES = 25, 200, 4, 2
_EDGES = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0)
# Each class's modes are those of the first, with so many times the noise.
_NOISES = (1, 0.3, 3, 10)


class _Run(NamedTuple):
    """`claims` has, for each flier at each scoring, its number, its chance of being a drone, and if it is."""

    scores: dict[str, float]
    waits: list[float]
    labelled: int
    claims: list[tuple[int, float, bool]]


def _run(flights: list[Flight], tables: Tables, seconds: float, job: tuple[str, int]) -> _Run:
    (policy, seed), claims = job, []

    def watch(trial, time):
        for number, chances in trial.claims.items():
            claims.append((number, chances["drone"], trial.labels.kinds[number] == "drone"))

    truth = scattered(flights, tables.scenario, _FLIERS, seconds, seed)
    trial = run_trial(truth, tables, seed, policy=policy, watch=watch)
    return _Run(trial.scores(), list(trial.labels.waits.values()), len(trial.labels.labelled), claims)


def _worth(runs: dict[str, list[_Run]], seconds: float) -> None:
    """Every policy meets the same skies, so a difference is surer than either score."""
    columns = "GOSPA by class, m", "Over the index", "Place", "Missed", "False", "False labels an hour"
    heading(f"{_FLIERS} fliers, {len(runs['index'])} seeds of {seconds:g} s", "Policy", *columns)
    for policy, own in runs.items():
        more = [
            one.scores["gospa_m"] - base.scores["gospa_m"]
            for one, base in zip(own, runs["index"], strict=True)
        ]
        scores = [one.scores | {"more": excess} for one, excess in zip(own, more, strict=True)]
        found = summary(scores, (*CLASS_SCORES, "more"))
        keys = "gospa_m", "more", "place_m", "missed_m", "false_m", "false_labels_h"
        row(policy, *(f"{found[key]:.1f} ± {found[key + '_stderr']:.1f}" for key in keys))


def _waits(runs: dict[str, list[_Run]]) -> None:
    columns = "Drones", "Never labelled", "Median", "90%", "Worst"
    heading("Seconds from a drone's first plot to its label, or to its leaving", "Policy", *columns)
    for policy, own in runs.items():
        waits = [wait for one in own for wait in one.waits]
        seconds = (f"{one:.1f}" for one in np.percentile(waits or [math.nan], [50, 90, 100]))
        row(policy, len(waits), len(waits) - sum(one.labelled for one in own), *seconds)


def _calibration(runs: list[_Run]) -> None:
    """One flier's scorings are far from independent, so the count of fliers says how sure a row is."""
    seeds, numbers, chances, truths = np.transpose(
        [(at, *one) for at, run in enumerate(runs) for one in run.claims]
    )
    columns = "Scorings", "Fliers", "Mean stated", "Share that is a drone"
    heading("Confirmed tracks on a flier, by their chance of being a drone", "Up to", *columns)
    bins = np.searchsorted(_EDGES[:-1], chances)
    for at in np.unique(bins):
        own = bins == at
        fliers = len({*zip(seeds[own], numbers[own], strict=True)})
        row(_EDGES[at], f"{own.sum():,}", fliers, f"{chances[own].mean():.3f}", f"{truths[own].mean():.3f}")


def run(recordings: list[Path], unit: str | None, seeds: int = _SEEDS, seconds: float = _SECONDS) -> None:
    tables, flights = solve(scenario("drones")), made_up_fliers(30, 90, 1)
    if recordings:
        flights = truth_of(load(recordings[0], Reading(range_unit=unit), directions=True), math.inf)
    runs: dict[str, list[_Run]] = {policy: [] for policy in ("index", *ablations(tables))}
    jobs = [(policy, seed) for policy in runs for seed in range(seeds)]
    with ProcessPoolExecutor(_PROCESSES) as pool:
        found = pool.map(functools.partial(_run, flights, tables, seconds), jobs)
        for (policy, _), one in zip(jobs, found, strict=True):
            runs[policy].append(one)
    _worth(runs, seconds)
    _waits(runs)
    _calibration(runs["index"])


def _with_classes(sky: Sky) -> Case:
    ((name, model),) = sky.scenario.models.items()
    models = {
        f"{name}{at or ''}": dataclasses.replace(
            model, modes=[dataclasses.replace(mode, noise=factor * mode.noise) for mode in model.modes]
        )
        for at, factor in enumerate(_NOISES)
    }
    return sky.case()._replace(tables=solve(dataclasses.replace(sky.scenario, models=models)))


def run_speed(folder: Path, tracks: int = 1000, rounds: int = 10) -> None:
    modes = (sky := Sky(tracks)).scenario.models[sky.scenario.default_model].size
    one, several = f"1 of {modes} modes", f"{len(_NOISES)} of {modes} modes each"
    with serving_all(folder, {one: sky.case(), several: _with_classes(Sky(tracks))}) as servers:
        times = in_turns(servers, rounds, dwells=(0,))
        columns = "p50, µs", "p99, µs", "p50 over one", "p99 over one", "MB", "Tracks shown"
        heading(f"A look at {tracks:,} tracks", "Classes", *columns)
        base = np.percentile(times[one, 0], [50, 99])
        for name, server in servers.items():
            own = np.percentile(times[name, 0], [50, 99])
            cells = *(f"{seconds * 1e6:.0f}" for seconds in own), *(f"{ratio:.2f}" for ratio in own / base)
            row(
                name,
                *cells,
                f"{server.megabytes():.0f}",
                sum(track["confirmed"] for track in server.targets()),
            )
