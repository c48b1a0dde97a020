"""True lower bounds on an index, and so the gap that a table is proved to be within."""

import math

import msgspec
import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables.indices import GittinsTable, IndexTable

from ..problem import Deadline, Problem, Settings, Solution
from ..sampling import anywhere
from ..threads import side_by_side
from .grid import Grid, build_grid, corner_grid

_CHECKED = 1000
_CHECKED_PAIRS = 100
_MOST_MOVES = 3e6
_MOST_RATES = 160
_MOST_PAIR_POINTS = 1500
# After so many steps, value iteration leaps this share of the way to where they are heading.
_STEPS_A_LEAP, _LEAP_SHARE = 16, 0.7


def _continuing(
    problem: Problem, grid: Grid, rates: Array, precision: float, deadline: Deadline
) -> tuple[Array, Array]:
    """Rates just under these, and at each (columns) a lower bound on min_i (c_i - nu w_i)'x for each belief.

    If one more step of value iteration lowers no value by more than r, then at a rate that is r lower it
    lowers none, and so they are a bound. That holds for any values, so the iteration may leap ahead, and may
    stop anywhere.
    """
    moves = problem.discount * grid.moves
    costs = (grid.beliefs @ problem.cost)[:, None] - rates
    values = np.minimum(costs, 0)
    shares, last_step = np.full(len(rates), _LEAP_SHARE), np.full(len(rates), np.inf)
    while True:
        sizes = []
        for step in range(_STEPS_A_LEAP):
            before, continuing = values, moves @ values
            continuing += costs
            values = np.minimum(continuing, 0)
            if (is_late := deadline.expired()) or step >= _STEPS_A_LEAP - 2:
                sizes.append(np.abs(change := values - before).sum(axis=0))
            if is_late:
                break
        largest_step = np.abs(change).max(axis=0)
        if is_late or largest_step.max() < precision:
            fall = np.maximum(-change.min(axis=0), 0)
            return rates - fall, np.asarray(continuing + fall)
        # On a periodic chain a leap does harm. Leaps shrink until the steps fall half as fast as plain ones
        # must, so the loop always ends.
        shares[largest_step > last_step * problem.discount ** (_STEPS_A_LEAP / 2)] /= 2
        last_step = largest_step
        # The steps shrink by about this ratio each, so the rest of them add up to a geometric series.
        ratio = np.minimum(sizes[1] / (sizes[0] + 1e-300), problem.discount)
        values = np.minimum(values + change * shares * ratio / (1 - ratio), 0)


def _chord_roots(rates: Array, values: Array) -> Array:
    """Where each row crosses zero, by straight lines. It is concave in the rate, so this is too early."""
    order = np.argsort(rates)
    rates, values = rates[order], values[:, order]
    rows = np.arange(len(values))
    left = np.clip((values >= 0).sum(axis=1) - 1, 0, len(rates) - 2)
    high, low = values[rows, left], values[rows, left + 1]
    share = np.clip(high / np.maximum(high - low, 1e-300), 0, 1)
    return np.asarray(rates[left] + share * (rates[left + 1] - rates[left]))


def _ladder(
    problem: Problem, table: GittinsTable, beliefs: Array, precision: float, deadline: Deadline
) -> Array:
    """Rates so placed that straight lines between them would lose little on the table's own function."""
    durations = beliefs @ table.durations.T
    costs = (beliefs @ table.costs.T - problem.least * durations) / problem.span
    upper = (costs / durations).min(axis=1)
    rates = np.linspace(0, 1, 17)
    values = np.transpose([(costs - rate * durations).min(axis=1) for rate in rates])
    while len(rates) < _MOST_RATES and (loss := upper - _chord_roots(rates, values)).max() > precision:
        if deadline.expired():
            break
        rates = np.append(rates, upper[loss.argmax()] - precision / 2)
        values = np.column_stack([values, (costs - rates[-1] * durations).min(axis=1)])
    return rates


def _gittins_bound(
    problem: Problem, grid: Grid, rates: Array, upper: Array, goal: float, deadline: Deadline
) -> Array:
    """The ladder knows only the table's corners, so rates are added at the widest gaps while it pays."""

    def bounds_at(more: Array) -> tuple[Array, Array]:
        def some(rates: Array) -> tuple[Array, Array]:
            found, values = _continuing(problem, grid, rates, goal / 20, deadline)
            return found, values[: len(upper)]

        found, values = zip(
            *side_by_side(some, np.array_split(np.sort(more), -(-len(more) // 16))), strict=True
        )
        return np.concatenate(found), np.hstack(values)

    rates, values = bounds_at(rates)
    lower = _chord_roots(rates, values)
    while (
        (gap := (upper - lower).max()) > goal / 2 and len(rates) < 2 * _MOST_RATES and not deadline.expired()
    ):
        wide = upper - lower > max(gap / 2, goal / 2)
        more = np.unique(np.quantile(upper[wide], np.linspace(0, 1, 8), method="nearest")) - goal / 4
        more, more_values = bounds_at(more)
        rates, values = np.append(rates, more), np.hstack([values, more_values])
        lower = np.maximum(lower, _chord_roots(rates, values))
        if (upper - lower).max() > 0.8 * gap:
            break
    return lower


def _kronecker_bound(problem: Problem, grid: Grid, backups: int, deadline: Deadline) -> Array:
    """Recursion (13) on pairs of grid points. Costs are not negative, so stopping early keeps it a bound."""
    costs = (grid.beliefs @ problem.cost)[:, None]
    values = np.minimum(costs, costs.T)
    for _ in range(backups):
        first = costs + problem.discount * (grid.moves @ values)
        values = np.minimum(first, first.T)
        if deadline.expired():
            break
    return np.asarray(values.diagonal() * (1 - problem.discount))


def _shares(problem: Problem, table: IndexTable, beliefs: Array) -> Array:
    """The table's values as shares of the range, from its low end."""
    return (
        (table.values(beliefs) - problem.least * table.offset_factor) * (1 - problem.discount) / problem.span
    )


def lower_bounds(
    problem: Problem, solution: Solution, beliefs: Array, goal: float, deadline: Deadline
) -> Array:
    """Bounds as shares of the range. The grid is refined until the gap is under `goal`, if it can be."""
    upper = _shares(problem, solution.table, beliefs)
    lower = np.zeros(len(beliefs))
    horizon = solution.report.horizon
    backups = math.ceil(math.log(goal / 50, problem.discount)) if horizon is None else horizon
    most = _MOST_MOVES * min(10 * (1 - problem.discount), 1) * min(32 / problem.size, 1)
    table = solution.table
    rates = _ladder(problem, table, beliefs, goal / 5, deadline) if isinstance(table, GittinsTable) else None
    # The coarsest grid has only the corners, and is built whatever the time, so that there is a bound.
    grid: Grid | None = corner_grid(problem, beliefs)
    for resolution in (2, 4, 16, 32, 64, 128, 256, 512, 1024, 2048, 0):
        if grid is None:
            break
        if rates is not None:
            found = _gittins_bound(problem, grid, rates, upper, goal, deadline)
        elif len(grid.beliefs) <= _MOST_PAIR_POINTS:
            found = _kronecker_bound(problem, grid, backups, deadline)[: len(beliefs)]
        else:
            break
        lower, before = np.maximum(lower, found), lower
        settled = (lower - before).max() < goal / 10
        deadline.progress(f"bounding: gap {(upper - lower).max():.1e}, {len(grid.beliefs):,} grid points")
        if (upper - lower).max() <= goal or not resolution or (resolution > 16 and settled):
            break
        grid = build_grid(problem, beliefs, resolution, most, deadline)
    return lower


def with_gap(problem: Problem, solution: Solution, settings: Settings, deadline: Deadline) -> Solution:
    """The solution, with the gap to a lower bound in its report. The solver never saw these beliefs."""
    count = _CHECKED if isinstance(solution.table, GittinsTable) else _CHECKED_PAIRS
    count = max(min(count, 2**21 // problem.observation.size), 50)
    beliefs = anywhere(problem, count, np.random.default_rng([settings.seed, 1]))
    gaps = np.zeros(1)
    if problem.span:
        lower = lower_bounds(problem, solution, beliefs, settings.goal, deadline)
        gaps = np.maximum(_shares(problem, solution.table, beliefs) - lower, 0)
    report = msgspec.structs.replace(
        solution.report,
        gap=float(gaps.max()),
        mean_gap=float(gaps.mean()),
        checked_on=f"the {problem.size} corners and {count:,} fresh beliefs (uniform, sparse and reachable)",
    )
    return Solution(solution.table, report)
