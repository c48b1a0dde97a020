"""The whole `solve` command, with the error of each table."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamsched_offline.solvers.problem import Deadline, Problem
from beamsched_offline.solvers.whittle.ladder import Ladder, prices_up_to
from beamsched_offline.solvers.whittle.motion import Motion
from beamsched_offline.solvers.whittle.plans import Plans
from beamsched_protocol import Model, Tables, load_tables

from .common import EXAMPLES, command, heading, made_up_ranges, row

_WHITTLE = ("--index", "whittle", "--discount", "0.99")
_REPEATS = 3
# The reference for a Whittle table: plans for so many beliefs, at so many prices, to this tolerance.
_PLANNED, _PRICES, _FINE = 4000, 60, 5e-4
_FRESH, _SCATTERED = 2000, 1 / 3
_LIMIT = 3


class Case(NamedTuple):
    name: str
    scenario: Path
    flags: tuple[str, ...] = ()
    repeats: int = _REPEATS


def _dense(folder: Path, size: int) -> Path:
    """A slow chain in which every state may follow every other, and give any of 16 symbols."""
    rng = np.random.default_rng(0)
    fields = {
        "transition": 0.7 * np.eye(size) + 0.3 * rng.dirichlet(np.ones(size), size),
        "observation": rng.dirichlet(np.full(16, 0.5), size),
        "cost": rng.uniform(0, 10, size),
    }
    lines = [f"{key} = {json.dumps(value.tolist())}" for key, value in fields.items()]
    path = folder / f"dense-{size}.toml"
    path.write_text("\n".join(["discount = 0.9", "[models.dense]", *lines]))
    return path


def _cases(folder: Path, recordings: list[Path]) -> Iterator[Case]:
    yield Case("air-range-8", EXAMPLES / "air-range-8.toml")
    yield Case("air-range-8, Whittle", EXAMPLES / "air-range-8.toml", _WHITTLE)
    for recording in recordings or [made_up_ranges(folder)]:
        plain, directed = folder / "plain.toml", folder / "directed.toml"
        command("fit", recording, "--discount", 0.95, "-o", plain)
        command("fit", recording, "--direction", "-o", directed)
        yield Case(recording.stem, plain)
        yield Case(f"{recording.stem}, Whittle", plain, _WHITTLE)
        yield Case(f"{recording.stem} with direction, Whittle", directed, _WHITTLE)
    yield Case("dense, 64 states", _dense(folder, 64), repeats=1)


def _whittle_error(tables: Tables) -> str:
    """Against far finer plans, as shares of the highest index, on beliefs from anywhere and from tracks."""
    scenario, rng = tables.scenario, np.random.default_rng(12345)
    ((name, model),) = scenario.models_of(Model).items()
    motion, table = Motion(Problem.of(model, scenario.discount)), tables.indices[name]
    samples = motion.anywhere(_FRESH, rng, _SCATTERED), motion.tracked(_FRESH, rng)
    ceiling = -1.3 * table.values(samples[0]).min()
    ladder = Ladder(Plans(motion, _PLANNED, rng), prices_up_to(ceiling, _PRICES), _FINE, Deadline())
    truths = [ladder.indices(beliefs) for beliefs in samples]
    anywhere, tracked = (
        np.abs(table.values(beliefs) + truth) / truths[0].max()
        for beliefs, truth in zip(samples, truths, strict=True)
    )
    return f"rms {np.sqrt(np.mean(anywhere**2)):.1%}, worst {anywhere.max():.1%}, tracks {tracked.max():.1%}"


def _stated_error(tables: Tables) -> str:
    (report,) = tables.reports.values()
    return f"{report.error:.1e}, gap {report.gap:.1e}"


def _time_limits(folder: Path) -> None:
    indices = ("gittins", "whittle", "kronecker")
    heading(f"Seconds of the whole command with --time-limit {_LIMIT}", "Dense states", *indices)
    for size in (64, 128, 256):
        flags = (_dense(folder, size), "--time-limit", _LIMIT, "--fresh", "-o", folder / "t")
        row(size, *(f"{command('solve', *flags, '--index', index)[0]:.1f}" for index in indices))


def run(folder: Path, recordings: list[Path]) -> None:
    heading("The whole solve command", "Case", "Seconds (worst)", "Peak MB", "Error")
    for case in _cases(folder, recordings):
        arguments = ("solve", case.scenario, *case.flags, "--fresh", "-o", folder / "t")
        seconds, megabytes = np.transpose([command(*arguments) for _ in range(case.repeats)])
        tables = load_tables(folder / "t")
        error = _whittle_error(tables) if tables.kind == "whittle" else _stated_error(tables)
        row(case.name, f"{np.median(seconds):.1f} ({seconds.max():.1f})", f"{megabytes.max():.0f}", error)
    _time_limits(folder)
