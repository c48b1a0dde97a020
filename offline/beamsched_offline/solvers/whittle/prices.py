"""The Whittle index of a target that moves while nobody looks."""

import math
from typing import NamedTuple

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.indices import WhittleTable, tie_share

from ..problem import Deadline, Problem, Settings, Solution
from .thinning import balanced, few
from .waiting import Motion, Paths, Plans

_PRICES = 24
# The vectors kept for one side at one price: so many for each state, and at most.
_PLANS_EACH_STATE, _MOST_PLANS = 4, 32
# The tolerance for which those sizes were chosen, and how many times finer they may be made for.
_USUAL_TOLERANCE, _MOST_REFINEMENT = 1e-2, 16
# Beliefs that plans are made for, beliefs that the table is fitted to, and fresh ones that measure it.
_PLANNED_EACH_STATE, _PLANNED_EACH_SYMBOL = 100, 8
_FITTED_EACH_STATE, _MOST_FITTED, _FRESH = 700, 6000, 1000
# A small model is sampled as if it had the first number of states. Beyond the second, each belief costs so
# much that fewer are taken.
_SAMPLED_SIZES = (8, 16)
# Accuracy is relative to the price, but is never asked of a price under this share of the highest.
_PRICE_FLOOR = 0.03
# A gain counts against indexability only if it is this many times the solver's own noise.
_NOISE_MARGIN = 1.5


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


class _Samples(NamedTuple):
    plans: Plans
    fitted: Paths
    fresh: Paths


class _Rung(NamedTuple):
    """What was found at one price. The gains are those of the fitted beliefs, and of the fresh ones."""

    price: float
    looking: Array
    idling: Array
    gains: Array
    fresh_gains: Array


def _samples(motion: Motion, rng: np.random.Generator) -> _Samples:
    size, symbols = motion.problem.observation.shape
    least, most = _SAMPLED_SIZES
    scale = min(most / size, 1)
    planned = int(_PLANNED_EACH_STATE * min(max(size, least), most) * scale)
    plans = Plans(motion, max(planned, _PLANNED_EACH_SYMBOL * symbols), rng)
    counts = (min(_FITTED_EACH_STATE * size, _MOST_FITTED), _FRESH)
    fitted, fresh = (Paths(motion, motion.anywhere(int(count * scale), rng)) for count in counts)
    return _Samples(plans, fitted, fresh)


def _climb_down(
    problem: Problem, samples: _Samples, highest: float, settings: Settings, deadline: Deadline
) -> list[_Rung]:
    """Solve at each price from the highest down, each from the plans of the last. The lowest comes first."""
    finer = min(max(_USUAL_TOLERANCE / settings.goal, 1), _MOST_REFINEMENT) ** 0.5
    prices = _ladder(highest, problem.size, finer)
    wanted = int(min(_MOST_PLANS, _PLANS_EACH_STATE * problem.size) * finer)
    most = max(min(wanted, settings.max_vectors // (2 * len(prices))), 1)
    plans, rungs = samples.plans, []
    for done, price in enumerate(prices[::-1]):
        # Out of time, the ladder keeps only its two ends and what is done.
        if done and price and deadline.expired():
            continue
        # A gain changes by about 1 - beta for each unit of price, so its errors are magnified by as much.
        unit = (1 - problem.discount) * (_PRICE_FLOOR * highest + price)
        plans.settle(price, settings.goal * unit / 2, deadline)
        costs = plans.costs(samples.fitted)
        looking, idling = _sides(plans, samples.fitted, costs, unit / 2, most)
        rungs.append(_Rung(price, looking, idling, _gains(costs), _gains(plans.costs(samples.fresh))))
        deadline.progress(f"price {done + 1} of {len(prices)}")
    return rungs[::-1]


def _table(rungs: list[_Rung]) -> WhittleTable:
    """A side with fewer vectors than the widest repeats its own, which changes no minimum."""
    width = max(max(len(rung.looking), len(rung.idling)) for rung in rungs)
    shape = (width, rungs[0].looking.shape[1])
    return WhittleTable(
        1.0,
        np.array([rung.price for rung in rungs]),
        np.stack([np.resize(rung.looking, shape) for rung in rungs], axis=1),
        np.stack([np.resize(rung.idling, shape) for rung in rungs], axis=1),
    )


def _not_indexable(rungs: list[_Rung], least_margin: float) -> int:
    """At how many beliefs a look is clearly worth some price, and clearly not worth a lower one."""
    gains = np.transpose([rung.gains for rung in rungs])
    # A free look never does harm, so any harm that it seems to do measures the solver's own noise.
    margin = max(least_margin, -_NOISE_MARGIN * gains[:, 0].min())
    return int(((np.minimum.accumulate(gains, axis=1) < -margin) & (gains > margin)).any(axis=1).sum())


def solve_whittle(problem: Problem, settings: Settings, deadline: Deadline) -> Solution:
    """The price p at which the two sides tie, in

        V(x) = e(x) + min(p + beta sum_m V(D_m x), beta V(A'x)),   e(x) = min_e sum_s x_s L[s, e]

    The equation is solved at a ladder of prices, and the table interpolates between them. Its error is
    measured against the unthinned plans, on beliefs that it was not fitted to.
    """
    motion, tolerance = Motion(problem), settings.goal
    samples = _samples(motion, np.random.default_rng(settings.seed))
    highest = _highest_price(motion, samples.plans, samples.fresh, deadline)
    rungs = _climb_down(problem, samples, highest, settings, deadline)
    table = _table(rungs)

    exact = -tie_share(np.transpose([rung.fresh_gains for rung in rungs])) @ np.diff(table.prices)
    errors = np.abs(table.values(samples.fresh.beliefs) - exact) / highest
    error = float(np.sqrt(np.mean(errors**2)))
    met = error <= tolerance and not deadline.hurried
    notes = [] if met else [deadline.why_stopped("the table is full: raise --max-vectors or --tolerance")]
    if flips := _not_indexable(rungs, tolerance * (1 - problem.discount) * highest):
        notes.append(
            f"not indexable: at {flips:,} beliefs a look is worth a higher price but not a lower one"
        )
    notes.append(f"the error is a root mean square, and at the worst belief it was {errors.max():.1e}")
    checked_on = f"{len(samples.fitted.beliefs):,} beliefs at {len(rungs)} prices"
    report = Report(
        "point", tolerance, met, error, checked_on=checked_on, indexable=not flips, note="; ".join(notes)
    )
    return Solution(table, report)
