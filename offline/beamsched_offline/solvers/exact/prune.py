"""The paper's method: exact value iteration by incremental pruning."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.indices import IndexTable

from ..gittins.point import gittins_table
from ..printed.kronecker import kronecker_table
from ..problem import Deadline, Problem, Settings, Solution
from .envelope import OutOfTime, Pruner
from .forms import Action, kronecker_form, retirement_look

# A cross sum of more numbers than this would not fit in memory.
_MOST_VALUES = 2**26
# Shares of the tolerance: the default resolution of pruning, and what the backups left undone may cost.
_RESOLUTION, _TRUNCATION = 1 / 2, 1 / 4
_FINEST_EPSILON = 1e-12
# Durations are found by dividing by the span of rates.
_NARROWEST_SPAN = 1e-3


def _backup(action: Action, vectors: Array, discount: float, pruner: Pruner) -> Array:
    """The plans that begin with this action, pruned as the choice for each symbol is added."""
    plans = action.cost[None]
    for likelihood in action.observation.T:
        after = pruner.prune(discount * (vectors * likelihood) @ action.transition.T)
        if plans.size * len(after) > _MOST_VALUES:
            raise OutOfTime
        sums = (plans[:, None] + after).reshape(-1, plans.shape[1])
        plans = sums if min(len(plans), len(after)) == 1 else pruner.prune(sums)
    return plans


class _Form(ABC):
    """An index problem as an ordinary POMDP. A plan is an alpha vector of it."""

    actions: list[Action]
    # Turns an error in the POMDP's value into a share of the index range.
    to_share: float

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.chain = Action(problem.cost, problem.model.transition, problem.observation)

    def once(self) -> Array:
        """The plans that take one action."""
        return np.array([action.cost for action in self.actions])

    def endless(self) -> Array:
        """The plans that take one action for ever."""
        discount = self.problem.discount
        return np.array(
            [np.linalg.solve(np.eye(len(a.cost)) - discount * a.transition, a.cost) for a in self.actions]
        )

    def choices(self, plans: Array) -> Array:
        """The vectors whose lower envelope is the value."""
        return plans

    def longer(self, plans: Array, pruner: Pruner) -> Array:
        choices, discount = self.choices(plans), self.problem.discount
        return np.concatenate([_backup(action, choices, discount, pruner) for action in self.actions])

    @abstractmethod
    def table(self, plans: Array, horizon: int | None) -> IndexTable: ...


class _Retirement(_Form):
    """Look or retire, on 2N states. An error in this value is at most that error in rate."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # No rate is above that of looking forever, and a narrower span of rates needs fewer vectors.
        self._highest_rate = max(float(problem.forever.max()) * (1 - problem.discount), _NARROWEST_SPAN)
        self.actions, self.to_share = [retirement_look(self.chain, 0, self._highest_rate)], 1

    def endless(self) -> Array:
        return np.concatenate([self.once(), super().endless()])

    def choices(self, plans: Array) -> Array:
        return np.concatenate([plans, np.zeros((1, plans.shape[1]))])

    def table(self, plans: Array, horizon: int | None) -> IndexTable:
        """A plan is (c, c - nu w) at the highest rate nu, which gives its duration w."""
        costs, at_highest = np.hsplit(plans, 2)
        return gittins_table(self.problem, np.hstack([costs, (costs - at_highest) / self._highest_rate]))


class _Kronecker(_Form):
    """Look at either of two copies, on N^2 states. This value is the printed index itself."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.actions, self.to_share = kronecker_form(self.chain), 1 - problem.discount

    def longer(self, plans: Array, pruner: Pruner) -> Array:
        return pruner.prune(super().longer(plans, pruner))

    def table(self, plans: Array, horizon: int | None) -> IndexTable:
        return kronecker_table(self.problem, plans.reshape(-1, self.problem.size, self.problem.size), horizon)


class _Iteration(NamedTuple):
    """Where value iteration stopped. `change` is the most that its last backup moved the value."""

    plans: Array
    backups: int
    change: float
    finished: bool


def _iterate(form: _Form, pruner: Pruner, settings: Settings, deadline: Deadline) -> _Iteration:
    """Back up to the horizon, or with none, until the value has settled within the tolerance."""
    discount, tolerance, horizon = form.problem.discount, settings.goal, settings.horizon
    enough = math.ceil(math.log(_TRUNCATION * tolerance * (1 - discount) / form.to_share, discount))
    # With no horizon to respect, looking forever is a far better start than looking once.
    plans, change = form.endless() if horizon is None else form.once(), 1.0
    backups = 0
    try:
        while backups < (enough if horizon is None else horizon):
            longer = form.longer(plans, pruner)
            change = min(pruner.distance(form.choices(plans), form.choices(longer)), 1 / (1 - discount))
            plans, backups = longer, backups + 1
            deadline.progress(f"horizon {backups}: {len(plans)} vectors, change {change:.1e}")
            if horizon is None and change <= max(pruner.epsilon, _RESOLUTION * tolerance):
                break
    except OutOfTime:
        return _Iteration(plans, backups, change, finished=False)
    return _Iteration(plans, backups, change, finished=True)


def _note(iteration: _Iteration, pruner: Pruner, deadline: Deadline) -> str | None:
    notes = []
    if not iteration.finished:
        notes.append(deadline.why_stopped("too many vectors") + ", raise --epsilon or use --solver point")
    if pruner.failures:
        notes.append(f"{pruner.failures} linear programs failed, and their vectors were kept")
    return "; ".join(notes) or None


def solve_by_pruning(problem: Problem, settings: Settings, deadline: Deadline) -> Solution:
    """V(x) = min over actions of R'x + beta sum_m V(D_m x), with V kept as the fewest vectors.

    Horizon H is H backups after the first look, as in (13). If the last backup moved the value by delta,
    Corollary 1 puts it within 2 beta delta / (1 - beta) of its limit, apart from what pruning has lost.
    The error is estimated as one epsilon and one more move, beta delta.
    """
    form = _Retirement(problem) if settings.index == "gittins" else _Kronecker(problem)
    epsilon = _RESOLUTION * settings.goal
    if settings.epsilon is not None:
        epsilon = max(settings.epsilon / (problem.span or 1), _FINEST_EPSILON)
    pruner = Pruner(epsilon, deadline.expired)
    iteration = _iterate(form, pruner, settings, deadline)

    discount, change, endless = problem.discount, iteration.change, settings.horizon is None
    tail = discount ** (iteration.backups + 1) / (1 - discount) * form.to_share
    horizon = None if endless else iteration.backups
    report = Report(
        solver="prune",
        tolerance=settings.goal if endless and settings.epsilon is None else None,
        met=iteration.finished,
        error=min(epsilon + (min(discount * change, tail) if endless else 0), 1.0),
        horizon=horizon,
        stopping_bound=2 * discount * change / (1 - discount) * form.to_share,
        note=_note(iteration, pruner, deadline),
    )
    return Solution(form.table(iteration.plans, horizon), report)
