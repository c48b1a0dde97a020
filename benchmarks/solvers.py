"""The solver's time, error and size, beside pomdp-solve or our own incremental pruning."""

import contextlib
import dataclasses
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from beamsched_offline.paper.examples import example
from beamsched_offline.solvers.bounds.lower import with_gap
from beamsched_offline.solvers.dispatch import solve_model
from beamsched_offline.solvers.exact import pomdp
from beamsched_offline.solvers.problem import Deadline, Problem, Settings, Solution
from beamsched_offline.solvers.sampling import anywhere
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.markov import parse_model
from beamsched_protocol.tables.indices import GittinsTable, IndexTable

from .common import heading, row, scenario

_PATIENCE = 25
_EPSILONS = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4)


def band(size: int) -> Problem:
    """The band examples at any size."""

    def matrix(stay: float) -> list[list[float]]:
        near = np.eye(size, k=1) + np.eye(size, k=-1)
        return list((stay * np.eye(size) + (1 - stay) * near / near.sum(axis=1, keepdims=True)).tolist())

    fields = {
        "transition": matrix(0.7),
        "observation": matrix(0.8),
        "cost": np.linspace(1, 10, size).tolist(),
    }
    return Problem.of(parse_model(fields), 0.9)


def problems() -> Iterator[tuple[str, Problem]]:
    for name in ("two-state", "three-state"):
        yield f"{name} m1", Problem.of(example(name).models["m1"], example(name).discount)
    for name in ("band-3", "band-4", "band-8", "air-range-8", "band-16"):
        yield name, Problem.of(*scenario(name).models.values(), scenario(name).discount)
    yield "band of 64", band(64)


def timed(problem: Problem, settings: Settings) -> tuple[float, Solution]:
    """The median of as many solves as fit in a second."""
    times: list[float] = []
    while sum(times) < 1:
        start = time.perf_counter()
        solution = solve_model(problem.model, problem.discount, settings, Deadline())
        times.append(time.perf_counter() - start)
    return float(np.median(times)), solution


def peer(problem: Problem, program: Path, epsilon: float, folder: Path) -> tuple[float, IndexTable] | None:
    (folder / "p.POMDP").write_text(
        "\n".join(pomdp.lines(pomdp.retirement(problem.model, problem.discount))) + "\n"
    )
    flags = ["-pomdp", "p.POMDP", "-o", "p", "-method", "incprune", "-stop_criteria", "bellman"]
    flags += ["-epsilon", str(epsilon), "-stop_delta", str(epsilon)]
    start = time.perf_counter()
    with contextlib.suppress(subprocess.SubprocessError):
        subprocess.run(
            [program.resolve(), *flags], cwd=folder, capture_output=True, timeout=_PATIENCE, check=True
        )
        seconds = time.perf_counter() - start
        rows = np.array((folder / "p.alpha").read_text().split(), float).reshape(-1, 2 * problem.size + 2)
        low, high = np.hsplit(-rows[rows[:, 0] == 0, 1:-1], 2)
        durations = (low - high) / problem.span
        return seconds, GittinsTable(1 / (1 - problem.discount), low + problem.least * durations, durations)
    return None


def pruned(problem: Problem, epsilon: float) -> tuple[float, IndexTable] | None:
    seconds, solution = timed(
        problem, Settings(solver="prune", epsilon=epsilon, time_limit=_PATIENCE, bound=False)
    )
    return (seconds, solution.table) if solution.report.met else None


def error(problem: Problem, table: IndexTable, beliefs: Array, truth: Array) -> str:
    return f"{np.abs(table.values(beliefs) - truth).max() * (1 - problem.discount) / problem.span:.1e}"


def run(folder: Path, program: Path | None) -> None:
    heading(
        "The point solver",
        "Model",
        "Tolerance",
        "Seconds",
        "Vectors",
        "Error",
        "Bound, seconds",
        "Certified gap",
    )
    rivals = []
    for name, problem in problems():
        beliefs = anywhere(problem, 3000, np.random.default_rng(12345))
        finer = Settings(tolerance=1e-5 if problem.size <= 4 else 2e-4, bound=False, seed=1)
        truth = solve_model(problem.model, problem.discount, finer, Deadline()).table.values(beliefs)
        for tolerance in (1e-3, 2.5e-4) if problem.size <= 3 else (1e-3,):
            settings = Settings(tolerance=tolerance, bound=False)
            seconds, solution = timed(problem, settings)
            start = time.perf_counter()
            gap = with_gap(
                problem, solution, dataclasses.replace(settings, bound=True), Deadline()
            ).report.gap
            bounding = f"{time.perf_counter() - start:.2f}"
            found = error(problem, solution.table, beliefs, truth)
            row(
                name,
                f"{tolerance:g}",
                f"{seconds:.3g}",
                solution.table.vectors,
                found,
                bounding,
                f"{gap:.1e}",
            )
        if problem.size <= 4:
            rivals.append((name, problem, beliefs, truth))
    heading(
        "pomdp-solve" if program else "Our --solver prune", "Model", "Epsilon", "Seconds", "Vectors", "Error"
    )
    for name, problem, beliefs, truth in rivals:
        for epsilon in _EPSILONS:
            result = peer(problem, program, epsilon, folder) if program else pruned(problem, epsilon)
            if result is None:
                row(name, f"{epsilon:g}", f"unfinished at {_PATIENCE}", "", "")
                break
            row(
                name,
                f"{epsilon:g}",
                f"{result[0]:.3g}",
                result[1].vectors,
                error(problem, result[1], beliefs, truth),
            )
