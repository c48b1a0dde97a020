"""The paper's recursion (13), solved at sampled points.

It is the cost of sharing the beam between two independent copies of a target, at beliefs x and y.
A plan's cost is x'Fy for an N by N form F, which is a vector of (18).
"""

import math

import numpy as np
from numpy.random import Generator

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.indices import KroneckerTable

from ..cover import greedy_cover
from ..problem import Deadline, Problem, Settings, Solution
from ..products import best_columns, row_dot
from ..sampling import anywhere, reached

_WORK = 2e11
_FEWEST = 50
_SECONDS_A_PRODUCT = 3e-7


def kronecker_table(problem: Problem, forms: Array, horizon: int | None) -> KroneckerTable:
    """The table in the user's units. Its offset factor is that of (23)."""
    discount = problem.discount
    factor = (1 if horizon is None else 1 - discount ** (horizon + 1)) / (1 - discount)
    return KroneckerTable(factor, problem.span * forms + problem.least * factor)


def _products(first: Array, second: Array) -> Array:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def _look_at_first(problem: Problem, forms: Array, first: Array, second: Array) -> Array:
    """F = R 1' + beta sum_m D_m' F_m, with the best F_m at each pair of beliefs."""
    predicted = first @ problem.model.transition + 1e-12
    total = np.zeros((len(first), problem.size, problem.size))
    for likelihood in problem.observation.T:
        # A slice copies nothing.
        support = slice(None) if likelihood.all() else likelihood.nonzero()[0]
        weighted = forms[:, support] * likelihood[support, None]
        points = _products(predicted[:, support], second)
        total[:, support] += weighted[best_columns(points, weighted.reshape(len(forms), -1).T)]
    return np.asarray(problem.cost[:, None] + problem.discount * problem.model.transition @ total)


def _cover(forms: Array, points: Array, slack: float, most: int) -> Array:
    """Few of the forms, so that each point has one within `slack` of the form in its own row."""
    flat = forms.reshape(len(forms), -1)
    serves = points @ flat[: 8 * most].T <= (row_dot(flat, points) + slack)[:, None]
    return forms[greedy_cover(serves, most)]


def _backup(problem: Problem, forms: Array, pairs: tuple[Array, Array], slack: float, most: int) -> Array:
    first, second = pairs
    points = _products(first, second)
    one = _look_at_first(problem, forms, first, second)
    other = _look_at_first(problem, forms, second, first).transpose(0, 2, 1)
    better = row_dot((one - other).reshape(len(one), -1), points) <= 0
    kept = _cover(np.where(better[:, None, None], one, other), points, slack, most)
    return np.concatenate([kept, kept.transpose(0, 2, 1)])


def _beliefs(problem: Problem, count: int, rng: Generator) -> Array:
    """With the corners, unless a time limit has cut the count."""
    return np.asarray(rng.permutation(anywhere(problem, count, rng))[: count if count < _FEWEST else None])


def _pairs(problem: Problem, count: int, rng: Generator) -> tuple[Array, Array]:
    """Two copies that began at one belief. The first has had a look, and the second may have."""
    starts = _beliefs(problem, count, rng)
    first = reached(problem, starts, rng)[0]
    second = reached(problem, starts[::-1], rng)[0][::-1].copy()
    second[::2] = starts[::2]
    order = rng.permutation(len(starts))
    return first[order], second[order]


def solve_kronecker(problem: Problem, settings: Settings, deadline: Deadline) -> Solution:
    rng = np.random.default_rng(settings.seed)
    size, discount, tolerance, horizon = problem.size, problem.discount, settings.goal, settings.horizon
    backups = math.ceil(math.log(tolerance / 8, discount)) if horizon is None else horizon
    costs = problem.cost
    if horizon is None:
        costs = problem.forever
    form = np.tile(costs[:, None], size)
    forms = np.array([form, form.T])
    affordable = math.sqrt(_WORK / (max(backups, 1) * size * np.count_nonzero(problem.observation)))
    count = int(min(200 * size**2, max(affordable, _FEWEST), 3000, 2**24 / size**2))
    # A backup may be the last that there is time for, and making the table then takes several more.
    count = deadline.afford(count, _SECONDS_A_PRODUCT * size * np.count_nonzero(problem.observation), 2)
    pairs = _pairs(problem, count, rng)
    backing_up = deadline.share(0.3)
    done = min(backups, 1)
    while done < backups and not backing_up.expired():
        forms = _backup(problem, forms, pairs, tolerance / 4, max(count // 6, 8))
        done += 1
        deadline.progress(f"backup {done} of {backups}, {len(forms)} vectors")
    if not backups:
        return Solution(
            kronecker_table(problem, forms[:1], 0), Report("point", tolerance, error=0.0, horizon=0)
        )

    # Only V(x, x) is ever looked up, and there the first look may as well go to the first copy.
    starts, fresh = (_beliefs(problem, 2 * count, rng) for _ in range(2))
    slack = tolerance / 4 / (1 - discount)
    best = _look_at_first(problem, forms, starts, starts)
    table = _cover(best, _products(starts, starts), slack, min(settings.max_vectors, count))
    ahead = _look_at_first(problem, forms, fresh, fresh).reshape(len(fresh), -1)
    excess = KroneckerTable(1, table).values(fresh) - row_dot(ahead, _products(fresh, fresh))
    error = float(excess.max() * (1 - discount) + _sampling_error(problem, forms, count, horizon, done, rng))
    met = error <= tolerance and done == backups
    note = None if met else deadline.why_stopped("the solver's work limit was reached: raise --tolerance")
    reached_horizon = None if horizon is None else done
    report = Report("point", tolerance, met, error, horizon=reached_horizon, note=note)
    return Solution(kronecker_table(problem, table, reached_horizon), report)


def _sampling_error(
    problem: Problem, forms: Array, count: int, horizon: int | None, done: int, rng: Generator
) -> float:
    """An estimate from what one more backup gains at fresh pairs, which a finite horizon cannot tell."""
    first, second = _pairs(problem, count, rng)
    points = _products(first, second)
    flat = forms.reshape(len(forms), -1)
    ahead = _look_at_first(problem, forms, first, second).reshape(len(first), -1)
    gains = np.maximum(row_dot(flat[best_columns(points, flat.T)] - ahead, points), 0)
    return 2 * float(gains.mean()) + (problem.discount**done if horizon is None else 0)
