"""The Whittle index of a target that moves while nobody looks."""

import math

import numpy as np

from beamsched_protocol.indices import WhittleTable, tie_share
from beamsched_protocol.scenario import Array
from beamsched_protocol.tables import Report

from .cover import greedy_cover
from .problem import Problem, Settings, Solution, Watch
from .rules import row_dot
from .waiting import Motion, Paths, Plans

_PRICES = 24
_MOST_PLANS = 48


def _gains(costs: Array) -> Array:
    """What looking now saves over idling now."""
    return np.asarray(costs[:, 1:].min(axis=1) - costs[:, 0])


def _highest_price(motion: Motion, plans: Plans, paths: Paths, watch: Watch) -> float:
    """A price at which no belief is worth a look, and not far above the last at which one is."""
    discount = motion.problem.discount
    ceiling = price = max(float(motion.loss.max()), 1e-100) / (1 - discount)
    while price > 1e-4 * ceiling and not watch.expired():
        plans.settle(price / 1.4, 1e-4 * price, watch)
        if _gains(plans.costs(paths)).max() > 1e-6 * price:
            break
        price /= 1.4
    return 1.05 * price


def _few(vectors: Array, beliefs: Array, slack: Array, most: int) -> Array:
    """At most `most` of the vectors, as the slack allows or as it must be widened to allow."""
    excess = (beliefs @ vectors[:600].T - row_dot(vectors, beliefs)[:, None]) / slack[:, None]
    widening = 1.0
    while len(chosen := greedy_cover(excess <= widening, most + 1)) > most:
        widening *= 1.5
    return vectors[chosen]


def solve_whittle(problem: Problem, settings: Settings, watch: Watch) -> Solution:
    """Solve the look-or-idle problem at a ladder of prices, from the highest down."""
    rng = np.random.default_rng(settings.seed)
    motion, tolerance, size = Motion(problem), settings.tolerance, problem.size
    scale = min(16 / size, 1)
    plans = Plans(motion, max(int(100 * min(size, 16) * scale), 8 * problem.observation.shape[1]), rng)
    paths, fresh = (Paths(motion, motion.anywhere(int(count * scale), rng)) for count in (3000, 1000))
    highest = _highest_price(motion, plans, fresh, watch)
    finer = min(max(1e-2 / tolerance, 1), 16) ** 0.5
    prices = highest * np.linspace(0, 1, math.ceil(_PRICES * finer)) ** 2
    most = max(min(int(_MOST_PLANS * finer), settings.max_vectors // (2 * len(prices))), 1)
    looking: list[Array] = []
    idling: list[Array] = []
    gains, fresh_gains = [], []
    for done, price in enumerate(prices[::-1]):
        # A gain changes by about 1 - beta for each unit of price, so its errors are magnified by as much.
        slack = tolerance * (1 - problem.discount) * (0.05 * highest + price) / 2
        plans.settle(price, slack / 4, watch)
        costs = plans.costs(paths)
        gains.append(_gains(costs))
        fresh_gains.append(_gains(plans.costs(fresh)))
        # Far from a tie only the sign of the gain matters, so the beliefs near one come first.
        near = np.argsort(np.abs(gains[-1]))
        order = np.concatenate([near[:1200:3], np.arange(len(near))])
        slacks = slack + 0.15 * np.abs(gains[-1][order])
        for kept, waits in (
            (looking, np.zeros(len(costs), np.intp)),
            (idling, costs[:, 1:].argmin(axis=1) + 1),
        ):
            few = _few(plans.vectors(paths, waits)[order], paths.beliefs[order], slacks, most)
            kept.append(few)
        watch.progress(f"price {done + 1} of {len(prices)}")
    width = max(map(len, looking + idling))
    sides = (
        np.stack([np.resize(few, (width, size)) for few in side[::-1]], axis=1) for side in (looking, idling)
    )
    table = WhittleTable(1.0, prices, *sides)

    exact = -tie_share(np.transpose(fresh_gains[::-1])) @ np.diff(prices)
    error = float(np.abs(table.values(fresh.beliefs) - exact).max() / highest)
    by_price = np.transpose(gains[::-1])
    margin = tolerance * (1 - problem.discount) * highest
    flips = ((np.minimum.accumulate(by_price, axis=1) < -margin) & (by_price > margin)).any(axis=1)
    met = error <= tolerance and not watch.hurried
    notes = [] if met else [watch.why_stopped("the table is full: raise --max-vectors or --tolerance")]
    if flips.any():
        notes.append(
            f"not indexable: at {flips.sum():,} beliefs a look is worth a higher price but not a lower one"
        )
    checked_on = f"{len(by_price):,} beliefs at {len(prices)} prices"
    report = Report(
        "point",
        tolerance,
        met,
        error,
        checked_on=checked_on,
        indexable=not flips.any(),
        note="; ".join(notes) or None,
    )
    return Solution(table, report)
