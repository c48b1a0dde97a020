"""One model from start to finish: the right solver, its time limit, and the lower bound."""

import dataclasses
import functools
import hashlib
import math
import time
from collections.abc import Callable

import msgspec
from threadpoolctl import ThreadpoolController

from beamsched_protocol import BeamschedError
from beamsched_protocol.scenario import to_fields
from beamsched_protocol.scenario.markov import Model

from .bounds.lower import with_gap
from .exact.prune import solve_by_pruning
from .gittins.chain import solve_chain
from .gittins.point import solve_gittins
from .printed.kronecker import solve_kronecker
from .problem import Deadline, Problem, Settings, Solution
from .whittle.prices import solve_whittle

Solver = Callable[[Problem, Settings, Deadline], Solution]
SOLVERS: dict[tuple[str, str], Solver] = {
    ("gittins", "point"): solve_gittins,
    ("gittins", "prune"): solve_by_pruning,
    ("kronecker", "point"): solve_kronecker,
    ("kronecker", "prune"): solve_by_pruning,
    ("whittle", "point"): solve_whittle,
    **{(index, solver): solve_chain for index in ("cm", "map") for solver in ("point", "prune")},
}
PRUNE_SECONDS = 60.0
# Raise this when a solver changes its results, so that tables from before are not reused.
_GENERATION = 2
# Finding the libraries takes longer than a small solve.
_thread_pools = functools.cache(ThreadpoolController)


def check_settings(settings: Settings, models: list[Model]) -> None:
    """Refuse settings that make no sense, before any time is spent."""
    index, solver, horizon, epsilon = settings.index, settings.solver, settings.horizon, settings.epsilon
    pruning = solver == "prune" and index in ("gittins", "kronecker")
    limit = settings.time_limit
    largest = max(model.size for model in models)
    for wrong, message in (
        ((index, solver) not in SOLVERS, f"there is no solver {solver!r} for the index {index!r}"),
        (not 1e-9 <= settings.goal < 1, "--tolerance is a share of the range, from 1e-9 to below 1"),
        (limit is not None and not limit > 0, "--time-limit must be positive"),
        (settings.max_vectors < 1, "--max-vectors must be at least 1"),
        (settings.seed < 0, "--seed must not be negative"),
        (horizon is not None and horizon < 0, "--horizon must not be negative"),
        (
            horizon is not None and not pruning and index != "kronecker",
            "--horizon needs --solver prune or --index kronecker",
        ),
        (epsilon is not None and not 0 <= epsilon < math.inf, "--epsilon must be finite and not negative"),
        (epsilon is not None and not pruning, "--epsilon needs --solver prune"),
        (
            pruning and index == "kronecker" and largest > 48,
            f"pruning the Kronecker form of {largest} states is beyond the limit of 48: use --solver point",
        ),
    ):
        if wrong:
            raise BeamschedError(message)


def fingerprint(model: Model, discount: float, settings: Settings) -> str:
    """A digest of everything that a table depends on. Names, edges and priors are not among it."""
    costs = model.loss_matrix() if settings.moving else model.look_cost(discount)
    timeless = dataclasses.replace(settings, time_limit=None, tolerance=settings.goal)
    inputs = [_GENERATION, model.transition, model.observation, costs, discount, timeless]
    return hashlib.sha256(msgspec.msgpack.encode(to_fields(inputs))).hexdigest()[:32]


def solve_model(model: Model, discount: float, settings: Settings, deadline: Deadline) -> Solution:
    seconds = settings.time_limit or (PRUNE_SECONDS if settings.solver == "prune" else math.inf)
    deadline = dataclasses.replace(deadline, ends=time.monotonic() + seconds)
    problem = Problem.of(model, discount)
    bounded = settings.bound and settings.index in ("gittins", "kronecker")
    # These products are too small to gain from threads, and a thread count could change the last bits.
    with _thread_pools().limit(limits=1):
        solution = SOLVERS[settings.index, settings.solver](
            problem, settings, deadline.share(0.75 if bounded else 1)
        )
        if bounded:
            solution = with_gap(problem, solution, settings, deadline)
    if deadline.hurried:
        return solution
    report = msgspec.structs.replace(solution.report, fingerprint=fingerprint(model, discount, settings))
    return Solution(solution.table, report)
