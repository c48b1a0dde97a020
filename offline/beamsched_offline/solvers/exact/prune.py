"""The paper's method: exact value iteration by incremental pruning."""

import math

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.indices import IndexTable

from ..gittins.point import gittins_table
from ..printed.kronecker import kronecker_table
from ..problem import Deadline, Problem, Settings, Solution
from .envelope import OutOfTime, Pruner
from .forms import Action, kronecker_form, retirement_look

_MOST_VALUES = 2**26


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


def solve_by_pruning(problem: Problem, settings: Settings, deadline: Deadline) -> Solution:
    """Horizon H is H backups after the first look, as in (13).

    If the last backup moved the value by delta, Corollary 1 puts it within 2 beta delta / (1 - beta) of
    its limit, apart from what pruning has lost. The error is estimated as one epsilon and one such move.
    """
    size, discount, tolerance = problem.size, problem.discount, settings.goal
    chain = Action(problem.cost, problem.model.transition, problem.observation)
    retirement = settings.index == "gittins"
    # No rate is above that of looking forever, and a narrower span of rates needs fewer vectors.
    high = max(float(problem.forever.max()) * (1 - discount), 1e-3)
    actions = [retirement_look(chain, 0, high)] if retirement else kronecker_form(chain)
    # An error in the retirement value is at most that error in rate. A Kronecker value is an index itself.
    to_share = 1 if retirement else 1 - discount
    given = settings.epsilon
    epsilon = tolerance / 2 if given is None else max(given / (problem.span or 1), 1e-12)
    pruner = Pruner(epsilon, deadline.expired)
    enough = math.ceil(math.log(tolerance / 4 * (1 - discount) / to_share, discount))
    last = enough if settings.horizon is None else settings.horizon

    def values_of(plans: Array) -> Array:
        return np.concatenate([plans, np.zeros((1, 2 * size))]) if retirement else plans

    plans = np.array([action.cost for action in actions])
    if settings.horizon is None:
        # With no horizon to respect, looking forever is a far better start than looking once.
        endless = [np.linalg.solve(np.eye(len(a.cost)) - discount * a.transition, a.cost) for a in actions]
        plans = np.concatenate([plans, endless]) if retirement else np.array(endless)
    done, change, finished = 0, 1.0, True
    try:
        while done < last:
            values = values_of(plans)
            longer = np.concatenate([_backup(action, values, discount, pruner) for action in actions])
            longer = longer if retirement else pruner.prune(longer)
            change = min(pruner.distance(values, values_of(longer)), 1 / (1 - discount))
            plans, done = longer, done + 1
            deadline.progress(f"horizon {done}: {len(plans)} vectors, change {change:.1e}")
            if settings.horizon is None and change <= max(epsilon, tolerance / 2):
                break
    except OutOfTime:
        finished = False

    stopping_bound = 2 * discount * change / (1 - discount) * to_share
    truncation = min(discount * change, discount ** (done + 1) / (1 - discount) * to_share)
    horizon = None if settings.horizon is None else done
    table: IndexTable
    if retirement:
        table = gittins_table(
            problem, np.hstack([plans[:, :size], (plans[:, :size] - plans[:, size:]) / high])
        )
    else:
        table = kronecker_table(problem, plans.reshape(-1, size, size), horizon)
    notes = (
        []
        if finished
        else [deadline.why_stopped("too many vectors") + ", raise --epsilon or use --solver point"]
    )
    if pruner.failures:
        notes.append(f"{pruner.failures} linear programs failed, and their vectors were kept")
    report = Report(
        "prune",
        tolerance if given is None and horizon is None else None,
        finished,
        min(epsilon + (truncation if horizon is None else 0), 1.0),
        horizon=horizon,
        stopping_bound=stopping_bound,
        note="; ".join(notes) or None,
    )
    return Solution(table, report)
