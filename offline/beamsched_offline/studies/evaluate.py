"""Closing the loop on a recording: real motion, a simulated sensor, and the daemon's own scheduler."""

import dataclasses
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamsched_daemon import Options, Scheduler
from beamsched_protocol import BeamschedError, Measurement, Model, Reinit, Reset, Tables, Tick, Track
from beamsched_protocol.errors import BeamschedWarning
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.markov import resolve

from ..recordings.tracks import Recording, Run, on_clock
from ..solvers.sampling import draw
from .baselines import policies

SCORES = ("tracking_error", "look_cost", "coverage", "longest_gap")


class _Sensor:
    """A model by range cell. Where several states share a cell, the cell has the mean of their rows."""

    def __init__(self, name: str, tables: Tables, recording: Recording) -> None:
        self.name = name
        self.model = model = tables.scenario.models_of(Model)[name]
        cells = model.cell_symbols()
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


class _Truth(NamedTuple):
    """One run of a track: its true cell at each step, and what a look at that step would show."""

    target: str
    sensor: _Sensor
    first: int
    cells: list[int]
    symbols: list[int]

    @property
    def end(self) -> int:
        return self.first + len(self.cells)

    def cell(self, step: int) -> int:
        return self.cells[step - self.first]


class _Trial:
    """One policy on one draw of the noise. Its scores are those of `SCORES`:

    tracking_error   the mean over steps and live targets of L[true cell, best estimate]
    look_cost        the mean cost of the cell that a looked-at target was in
    coverage         the share of targets that were ever looked at
    longest_gap      the most steps that a target went without a look
    """

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._live: dict[str, _Truth] = {}
        self._last_look: dict[str, int] = {}
        self._looked_at: set[str] = set()
        self._errors: list[float] = []
        self._costs: list[float] = []
        self._longest_gap = 0

    def score(self, truths: list[_Truth], spi_every: int | None) -> list[float]:
        starting = defaultdict(list)
        for truth in truths:
            starting[truth.first].append(truth)
        steps = sorted({step for truth in truths for step in range(truth.first, truth.end + 1)})
        for count, step in enumerate(steps):
            self._come_and_go(step, starting[step])
            self._scheduler.apply(Tick(), 0)
            if spi_every and count and count % spi_every == 0:
                self._reveal(step)
            decision = self._scheduler.decide()
            self._note_errors(step)
            for name in decision.targets:
                self._look(self._live[name], step)
        coverage = len(self._looked_at) / len({truth.target for truth in truths})
        return [float(np.mean(self._errors)), float(np.mean(self._costs or [0])), coverage, self._longest_gap]

    def _come_and_go(self, step: int, starting: list[_Truth]) -> None:
        for name in [name for name, truth in self._live.items() if step == truth.end]:
            self._scheduler.apply(Track(name, "drop"), 0)
            self._longest_gap = max(self._longest_gap, step - self._last_look.pop(name))
            del self._live[name]
        for truth in starting:
            self._scheduler.apply(Track(truth.target, "add", truth.sensor.name), 0)
            self._scheduler.apply(Measurement(truth.target, truth.symbols[0]), 0)
            self._live[truth.target], self._last_look[truth.target] = truth, step

    def _reveal(self, step: int) -> None:
        resets = {name: Reset(t.sensor.beliefs[t.cell(step)].tolist()) for name, t in self._live.items()}
        self._scheduler.apply(Reinit(resets), 0)

    def _note_errors(self, step: int) -> None:
        for name, belief in self._scheduler.beliefs().items():
            truth = self._live[name]
            estimate = belief.dot(truth.sensor.loss).argmin()
            self._errors.append(truth.sensor.cell_loss.item(truth.cell(step), estimate))

    def _look(self, truth: _Truth, step: int) -> None:
        """The look lasts the step, and so it shows the target as it is at the next."""
        self._costs.append(truth.sensor.cell_cost[truth.cell(step)])
        self._looked_at.add(truth.target)
        self._longest_gap = max(self._longest_gap, step - self._last_look[truth.target])
        self._last_look[truth.target] = step
        if step + 1 < truth.end:
            self._scheduler.apply(Measurement(truth.target, truth.symbols[step + 1 - truth.first]), 0)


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
    options = Options(beams=beams, predict=predict or tables.moving, period=1.0)
    scores = defaultdict(list)
    for seed in range(seeds):
        # Every policy meets the same noise, so that their differences are not luck.
        rng = np.random.default_rng(seed)
        truths = [
            _Truth(run.target, sensor, run.first, path, sensor.symbols(path, rng.random(len(path))))
            for run, sensor, path in zip(runs, sensors, cells, strict=True)
        ]
        for name, policy in rivals.items():
            progress(f"seed {seed + 1} of {seeds}: {name}")
            scores[name].append(_Trial(Scheduler(policy, options)).score(truths, spi_every))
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
