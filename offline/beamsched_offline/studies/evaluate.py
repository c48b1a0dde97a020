"""Closing the loop on a recording: real motion, a simulated sensor, and the daemon's own scheduler."""

import dataclasses
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamsched_daemon import Options, Scheduler
from beamsched_daemon.scheduler.markov.filter import Filter
from beamsched_protocol import BeamschedError, Measurement, Reinit, Reset, Tables, Tick, Track
from beamsched_protocol.errors import BeamschedWarning
from beamsched_protocol.scenario import Array, resolve

from ..recordings.tracks import Recording, Run, on_clock
from ..solvers.sampling import draw
from .baselines import policies

SCORES = ("tracking_error", "look_cost", "coverage", "longest_gap")


class _Sensor:
    """A model by range cell. Where several states share a cell, the cell has the mean of their rows."""

    def __init__(self, name: str, tables: Tables, recording: Recording) -> None:
        self.model = model = tables.scenario.models[name]
        self.filter = Filter(name, model, tables.indices[name])
        cells = self.filter.cells
        if recording.symbols is None and model.edges is None:
            raise BeamschedError(f"the model {name!r} has no edges, so it cannot take the recording's ranges")
        states = (
            np.arange(model.size) if model.size == len(cells) else model.observation[:, cells].argmax(axis=1)
        )
        members = states == np.arange(len(cells))[:, None]
        shares = np.where(members.any(axis=1, keepdims=True), members, model.observation[:, cells].T + 1e-300)
        self.beliefs = shares / shares.sum(axis=1, keepdims=True)
        self.loss = model.loss_matrix()
        self.cell_loss, self.cell_cost = self.beliefs @ self.loss, self.beliefs @ model.cost
        self._observation = self.beliefs @ model.observation
        self._symbols = recording.symbols

    def cells(self, values: Array) -> list[int]:
        if self._symbols is None:
            return list(np.searchsorted(self.model.edges or [], values, "right").tolist())
        numbers = [resolve(name, self.model.symbols, len(self.beliefs), "symbol") for name in self._symbols]
        return [numbers[int(value)] for value in values]

    def symbols(self, cells: list[int], uniform: Array) -> list[int]:
        return list(draw(self._observation[cells], uniform).tolist())


class _Life(NamedTuple):
    """One run of a track: its true cell at each step, and what a look at that step would show."""

    target: str
    sensor: _Sensor
    first: int
    cells: list[int]
    symbols: list[int]


def _score(scheduler: Scheduler, lives: list[_Life], spi_every: int | None) -> list[float]:
    starting = defaultdict(list)
    for life in lives:
        starting[life.first].append(life)
    live: dict[str, _Life] = {}
    seen: dict[str, int] = {}
    looked, errors, costs, longest = set(), [], [], 0
    steps = sorted({life.first + at for life in lives for at in range(len(life.cells) + 1)})
    for count, step in enumerate(steps):
        for name in [name for name, life in live.items() if step == life.first + len(life.cells)]:
            scheduler.apply(Track(name, "drop"), 0)
            longest = max(longest, step - seen.pop(name))
            del live[name]
        for life in starting[step]:
            scheduler.apply(Track(life.target, "add", life.sensor.filter.name), 0)
            scheduler.apply(Measurement(life.target, life.symbols[0]), 0)
            live[life.target], seen[life.target] = life, step
        scheduler.apply(Tick(), 0)
        truth = {name: life.cells[step - life.first] for name, life in live.items()}
        if spi_every and count and count % spi_every == 0:
            resets = {name: Reset(live[name].sensor.beliefs[cell].tolist()) for name, cell in truth.items()}
            scheduler.apply(Reinit(resets), 0)
        decision = scheduler.decide()
        for name, present in scheduler.beliefs().items():
            sensor = live[name].sensor
            errors.append(sensor.cell_loss.item(truth[name], present.dot(sensor.loss).argmin()))
        for name in decision.targets:
            life = live[name]
            costs.append(life.sensor.cell_cost[truth[name]])
            looked.add(name)
            longest, seen[name] = max(longest, step - seen[name]), step
            if step + 1 < life.first + len(life.cells):
                scheduler.apply(Measurement(name, life.symbols[step + 1 - life.first]), 0)
    coverage = len(looked) / len({life.target for life in lives})
    return [float(np.mean(errors)), float(np.mean(costs or [0])), coverage, longest]


def _sensors(tables: Tables, recording: Recording, runs: list[Run]) -> list[_Sensor]:
    scenario = tables.scenario
    listed = {target.id: target.model for target in scenario.targets}
    usual = scenario.default_model or (next(iter(scenario.models)) if len(scenario.models) == 1 else None)
    names = [listed.get(run.target, usual) for run in runs]
    if None in names:
        raise BeamschedError(
            "the recording has targets that the tables do not list, and there is no default_model"
        )
    sensors = {name: _Sensor(name, tables, recording) for name in set(names) if name}
    return [sensors[name] for name in names if name]


def evaluate(
    recording: Recording,
    tables: Tables,
    *,
    beams: int = 1,
    seeds: int = 10,
    spi_every: int | None = None,
    predict: bool = False,
    progress: Callable[[str], None] = lambda text: None,
) -> dict[str, dict[str, float]]:
    """For each policy, the mean of each score over the seeds, and its standard error as NAME_stderr."""
    usual_interval = recording.usual_interval()
    runs = on_clock(recording, tables.scenario.step_seconds or usual_interval)
    sensors = _sensors(tables, recording, runs)
    cells = [sensor.cells(run.values) for sensor, run in zip(sensors, runs, strict=True)]
    empty = dataclasses.replace(
        tables, scenario=dataclasses.replace(tables.scenario, targets=[], step_seconds=None)
    )
    rivals = policies(empty, ("periodic", "myopic", "greedy"))
    options = Options(beams=beams, predict=predict or tables.kind == "whittle", period=1.0)
    scores = defaultdict(list)
    for seed in range(seeds):
        # Every policy meets the same noise, so that their differences are not luck.
        rng = np.random.default_rng(seed)
        lives = [
            _Life(run.target, sensor, run.first, path, sensor.symbols(path, rng.random(len(path))))
            for run, sensor, path in zip(runs, sensors, cells, strict=True)
        ]
        for name, policy in rivals.items():
            progress(f"seed {seed + 1} of {seeds}: {name}")
            scores[name].append(_score(Scheduler(policy, options), lives, spi_every))
    results = {}
    for name, rows in scores.items():
        if not all(row[SCORES.index("coverage")] for row in rows):
            text = f"in some runs {name} never looked, and its look_cost of 0 there means nothing"
            warnings.warn(text, BeamschedWarning, stacklevel=2)
        errors = np.std(rows, axis=0) / max(seeds - 1, 1) ** 0.5
        results[name] = dict(zip(SCORES, np.mean(rows, axis=0).tolist(), strict=True))
        results[name] |= {
            f"{score}_stderr": error for score, error in zip(SCORES, errors.tolist(), strict=True)
        }
    return results
