"""The Whittle index of a target that moves while nobody looks."""

import math

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.indices import WhittleTable, tie_share

from ..problem import Deadline, Problem, Settings, Solution
from .thinning import balanced, few
from .waiting import Motion, Paths, Plans

_PRICES = 24
_MOST_PLANS = 32


def _gains(costs: Array) -> Array:
    """What looking now saves over idling now."""
    return np.asarray(costs[:, 1:].min(axis=1) - costs[:, 0])


def _highest_price(motion: Motion, plans: Plans, paths: Paths, deadline: Deadline) -> float:
    """A price at which no belief is worth a look, and not far above the last at which one is."""
    discount = motion.problem.discount
    ceiling = price = max(float(motion.loss.max()), 1e-100) / (1 - discount)
    while price > 1e-4 * ceiling and not deadline.expired():
        plans.settle(price / 1.4, 1e-4 * price, deadline)
        if _gains(plans.costs(paths)).max() > 1e-6 * price:
            break
        price /= 1.4
    return 1.05 * price


def _ladder(highest: float, size: int, finer: float) -> Array:
    """Prices that are closest together at the low end, where most beliefs tie.

    With few states the ties are spread more evenly, and more prices are affordable.
    """
    count, bend = (3 * _PRICES, 2.0) if size <= 4 else (_PRICES, 4.0)
    return np.asarray(highest * np.expm1(np.linspace(0, bend, math.ceil(count * finer))) / math.expm1(bend))


def _sides(plans: Plans, paths: Paths, costs: Array, blur: float, most: int) -> tuple[Array, Array]:
    """The vectors of looking and of idling at one price. A gain under `blur` is as good as a tie."""
    gains = _gains(costs)
    # Far from a tie only the sign of the gain matters, so the beliefs near one count most.
    weights = 1 / (np.abs(gains) + blur)
    near = np.argsort(-weights)
    rows = np.concatenate([np.sort(near[: len(near) // 4]), np.sort(near[len(near) // 4 :])[::4]])
    rows = np.concatenate([rows[::3], rows[1::3], rows[2::3]])
    looking, idling = (
        few(plans.vectors(paths, waits)[rows], paths.beliefs[rows], weights[rows], most)
        for waits in (np.zeros(len(costs), np.intp), costs[:, 1:].argmin(axis=1) + 1)
    )
    return balanced(looking, idling, paths.beliefs, gains, weights)


def solve_whittle(problem: Problem, settings: Settings, deadline: Deadline) -> Solution:
    """Solve the look-or-idle problem at a ladder of prices, from the highest down."""
    rng = np.random.default_rng(settings.seed)
    motion, tolerance, size = Motion(problem), settings.goal, problem.size
    scale = min(16 / size, 1)
    plans = Plans(
        motion, max(int(100 * min(max(size, 8), 16) * scale), 8 * problem.observation.shape[1]), rng
    )
    counts = (min(700 * size, 6000), 1000)
    paths, fresh = (Paths(motion, motion.anywhere(int(count * scale), rng)) for count in counts)
    highest = _highest_price(motion, plans, fresh, deadline)
    finer = min(max(1e-2 / tolerance, 1), 16) ** 0.5
    prices = _ladder(highest, size, finer)
    most = max(min(int(min(_MOST_PLANS, 4 * size) * finer), settings.max_vectors // (2 * len(prices))), 1)
    sides, gains, fresh_gains, solved = [], [], [], []
    for done, price in enumerate(prices[::-1]):
        # Out of time, the ladder keeps only its two ends and what is done.
        if done and price and deadline.expired():
            continue
        solved.append(price)
        # A gain changes by about 1 - beta for each unit of price, so its errors are magnified by as much.
        unit = (1 - problem.discount) * (0.03 * highest + price)
        plans.settle(price, tolerance * unit / 2, deadline)
        costs = plans.costs(paths)
        gains.append(_gains(costs))
        fresh_gains.append(_gains(plans.costs(fresh)))
        sides.append(_sides(plans, paths, costs, unit / 2, most))
        deadline.progress(f"price {done + 1} of {len(prices)}")
    prices = np.array(solved[::-1])
    width = max(len(side) for pair in sides for side in pair)
    looking, idling = (
        np.stack([np.resize(pair[side], (width, size)) for pair in sides[::-1]], axis=1) for side in (0, 1)
    )
    table = WhittleTable(1.0, prices, looking, idling)

    exact = -tie_share(np.transpose(fresh_gains[::-1])) @ np.diff(prices)
    errors = np.abs(table.values(fresh.beliefs) - exact) / highest
    by_price = np.transpose(gains[::-1])
    # A free look never does harm, so any harm that it seems to do measures the solver's own noise.
    margin = max(tolerance * (1 - problem.discount) * highest, -1.5 * by_price[:, 0].min())
    flips = ((np.minimum.accumulate(by_price, axis=1) < -margin) & (by_price > margin)).any(axis=1)
    error = float(np.sqrt(np.mean(errors**2)))
    met = error <= tolerance and not deadline.hurried
    notes = [] if met else [deadline.why_stopped("the table is full: raise --max-vectors or --tolerance")]
    if flips.any():
        notes.append(
            f"not indexable: at {flips.sum():,} beliefs a look is worth a higher price but not a lower one"
        )
    notes.append(f"the error is a root mean square, and at the worst belief it was {errors.max():.1e}")
    checked_on = f"{len(by_price):,} beliefs at {len(prices)} prices"
    report = Report(
        "point",
        tolerance,
        met,
        error,
        checked_on=checked_on,
        indexable=not flips.any(),
        note="; ".join(notes),
    )
    return Solution(table, report)
