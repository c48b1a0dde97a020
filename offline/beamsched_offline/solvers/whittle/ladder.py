"""The best plans at a ladder of prices, and from those the index of any belief."""

import numpy as np
from numpy.random import Generator

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables.indices import tie_share

from ..problem import Deadline
from ..sampling import varied
from ..threads import side_by_side
from .plans import Plans

# Accuracy is relative to the price, but is never asked of a price under this share of the highest.
PRICE_FLOOR = 0.03
# The search for the highest price comes down by this factor, and then goes up again by this one.
_STEP_DOWN, _STEP_UP = 1.5, 1.025
# On the way it varies the beliefs that gain most: so many of them, so many times each, by this spread.
_BEST, _VARIANTS, _SPREAD = 30, 15, 0.4
USUAL_PRICES = 28
# From 0 upward each rung is wider than the last by this factor, until it is so many times the first.
_WIDENING, _WIDEST = 1.4, 40
# An index is found between prices that cut each rung into so many parts.
_PARTS = 4
# Beliefs are evaluated in batches of about this many numbers for each wait.
_BATCH_VALUES = 2**15


def gain_unit(plans: Plans, price: float, highest: float) -> float:
    """A gain changes by about 1 - beta for each unit of price, so its errors are magnified by as much."""
    return (1 - plans.motion.problem.discount) * (PRICE_FLOOR * highest + price)


def highest_price(plans: Plans, beliefs: Array, rng: Generator, deadline: Deadline) -> float:
    """A price at which no belief is worth a look, just above the last at which one is.

    At the highest price at which one look pays, no second one does. So plans that never look again will do.
    """
    motion = plans.motion
    ceiling = price = max(float(motion.loss.max()), 1e-100) / (1 - motion.problem.discount)
    # Most is at stake between two states, so even mixtures of pairs join the search.
    corners = np.eye(motion.problem.size)
    pairs = corners[rng.integers(len(corners), size=(2, min(_BEST * _VARIANTS, len(beliefs))))].mean(axis=0)
    beliefs = np.concatenate([beliefs, varied(pairs, _SPREAD, rng)])
    waiting_costs = motion.waiting_costs(beliefs)

    def pays(price: float) -> bool:
        nonlocal beliefs, waiting_costs
        gains = plans.at_price(price).gains(beliefs, waiting_costs)
        if is_paying := bool(gains.max() > 1e-6 * price):
            best = beliefs[np.argsort(-gains)[: _BEST * _VARIANTS]]
            beliefs = np.concatenate([best, varied(best[:_BEST].repeat(_VARIANTS, axis=0), _SPREAD, rng)])
            waiting_costs = motion.waiting_costs(beliefs)
        return is_paying

    while price > 1e-4 * ceiling and not deadline.expired() and not pays(price / _STEP_DOWN):
        price /= _STEP_DOWN
    lowest = price / _STEP_DOWN
    while lowest < ceiling and not deadline.expired() and pays(lowest):
        lowest *= _STEP_UP
    return max(lowest, price) if deadline.hurried else lowest * _STEP_UP


def prices_up_to(highest: float, count: int) -> Array:
    """Closest together at the low end, where most tracked targets tie."""
    widths = np.minimum(_WIDENING ** (np.arange(count - 1) * min(USUAL_PRICES / count, 1)), _WIDEST)
    return np.asarray(highest * np.append(0, widths.cumsum()) / widths.sum())


class Ladder:
    def __init__(self, plans: Plans, prices: Array, tolerance: float, deadline: Deadline) -> None:
        """Each price is solved from the plans of the one above it."""
        self.motion, self.prices, self.rungs = plans.motion, prices, list[Plans]()
        for done, price in enumerate(prices[::-1].tolist()):
            slack = tolerance * gain_unit(plans, price, prices[-1])
            self.rungs.insert(
                0, plans := plans.settle(price, slack, deadline.share(min(3 / (len(prices) - done), 1)))
            )
            deadline.progress(f"price {done + 1} of {len(prices)}")
        self._fine_prices = np.interp(
            np.arange((len(prices) - 1) * _PARTS + 1) / _PARTS, range(len(prices)), prices
        )
        self._fine: dict[int, Plans] = {}

    def _at(self, step: int) -> Plans:
        """Between two rungs, the plans of the nearer are as good as the best, to second order."""
        if step not in self._fine:
            self._fine[step] = self.rungs[(step + _PARTS // 2) // _PARTS].at_price(self._fine_prices[step])
        return self._fine[step]

    def _gains(self, plans: Plans, beliefs: Array, waiting_costs: Array) -> Array:
        size = max(_BATCH_VALUES // beliefs.shape[1], 64)
        parts = [slice(at, at + size) for at in range(0, len(beliefs), size)]
        return np.concatenate([plans.gains(beliefs[part], waiting_costs[:, part]) for part in parts])

    def gains(self, beliefs: Array) -> Array:
        """For each belief (rows) and price (columns)."""
        waiting_costs = self.motion.waiting_costs(beliefs)
        return np.transpose(
            side_by_side(lambda plans: self._gains(plans, beliefs, waiting_costs), self.rungs)
        )

    def indices(self, beliefs: Array, is_indexable: bool = True) -> Array:
        """The price at which a look ties. If not indexable, the total length of those at which it pays."""
        if not is_indexable:
            return np.asarray(tie_share(self.gains(beliefs)) @ np.diff(self.prices))
        prices, waiting_costs = self._fine_prices, self.motion.waiting_costs(beliefs)
        # For the step below the tie and the one above it: its number, and the gain there.
        steps, gains = np.tile([[0], [len(prices) - 1]], len(beliefs)), np.zeros((2, len(beliefs)))
        while (is_open := steps[1] - steps[0] > 1).any():
            middles = np.where(is_open, steps.sum(axis=0) // 2, -1)

            def try_price(step: int, middles: Array = middles) -> None:
                rows = (middles == step).nonzero()[0]
                found = self._gains(self._at(step), beliefs[rows], waiting_costs[:, rows])
                steps[(found <= 0).astype(int), rows], gains[(found <= 0).astype(int), rows] = step, found

            side_by_side(try_price, np.unique(middles[is_open]).tolist())
        at_the_end = (steps[0] == 0).nonzero()[0]
        if len(at_the_end):
            gains[0, at_the_end] = self._gains(
                self.rungs[0], beliefs[at_the_end], waiting_costs[:, at_the_end]
            )
        share = tie_share(gains.T)[:, 0]
        return np.asarray(prices[steps[0]] + share * (prices[steps[1]] - prices[steps[0]]))
