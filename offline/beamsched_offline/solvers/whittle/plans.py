"""One moving target that pays a price for each look: its best plans at any price.

An idle target's path is fixed, so a plan is a wait, then a look, then a plan for each symbol. A plan is a
pair (c, w): its discounted error and its discounted number of looks, from each state. It costs c + price w.
"""

import copy
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from beamsched_protocol.scenario import Array

from ..cover import greedy_cover
from ..problem import Deadline, IntArray
from ..products import best_columns, least_products, row_dot
from .motion import Motion

# The two sides of a plan.
ERROR, LOOKS = 0, 1
_MOST_EACH_SYMBOL = 256
# Policy iteration ends when costs move alike to within so many times the slack, or after so many rounds.
_SETTLED, _MOST_IMPROVEMENTS = 4, 10
# Plans count as evaluated when a sweep moves them by less than this share of the slack.
_EVALUATED = 0.2
_MOST_SWEEPS, _REMEMBERED, _DAMPING = 60, 8, 1e-8
# Up to this many numbers, copying a matrix for each belief is quicker than a loop.
_MOST_GATHERED = 2**18


class Plans:
    """The plans worth following after each symbol. Each was made for one of a fixed set of beliefs."""

    def __init__(self, motion: Motion, count: int, rng: Generator) -> None:
        problem = motion.problem
        self.motion, self.price, self._size = motion, 0.0, problem.size
        self._beliefs, symbols = motion.looked(count, rng)
        self._waiting_costs = motion.waiting_costs(self._beliefs)
        self._likelihoods = problem.observation.T
        self._supports = [row.nonzero()[0] for row in self._likelihoods]
        self._rows = [
            (symbols == m).nonzero()[0] if (symbols == m).any() else np.arange(1)
            for m in range(len(self._likelihoods))
        ]
        # From a belief to the one that the look meets after each wait, discounted until its result counts.
        moves = motion.powers @ problem.model.transition
        self._to_look = problem.discount * motion.discounts[:, None, None] * moves
        self._to_met = np.ascontiguousarray(moves.transpose(2, 0, 1), np.float32)
        # To begin with, never look again.
        never = np.zeros((count, 2, self._size))
        never[:, ERROR] = motion.waiting_errors(self._beliefs, np.full(count, len(motion.waits) - 1))
        never[:, ERROR] += motion.discounts[-1] * motion.loss.max() / (1 - problem.discount)
        self._keep(never, 0.0)

    def at_price(self, price: float) -> "Plans":
        """The same plans under another price. Arrays are replaced and never changed, so they are shared."""
        other = copy.copy(self)
        other.price = price
        other._weigh()
        return other

    def priced(self, plans: Array) -> Array:
        return np.asarray(plans[:, ERROR] + self.price * plans[:, LOOKS])

    def _keep(self, plans: Array, slack: float) -> None:
        """Of the plans of all the beliefs, few that serve each symbol's beliefs to within `slack`."""
        costs = self.priced(plans)
        limits = row_dot(costs, self._beliefs) + slack + 1e-12 * np.abs(costs).max()
        kept = [
            rows[greedy_cover(self._beliefs[rows] @ costs[rows].T <= limits[rows, None], _MOST_EACH_SYMBOL)]
            for rows in self._rows
        ]
        self._owners, self._starts = np.concatenate(kept), np.cumsum([0, *map(len, kept)])
        self._plans = plans[self._owners]
        self._weigh()

    def _weigh(self) -> None:
        """Single precision serves for the search, once a part that all plans share is taken out."""
        costs = self.priced(self._plans)
        self._shared, self._weighted = np.zeros(self._size), []
        for at, (likelihood, support) in enumerate(zip(self._likelihoods, self._supports, strict=True)):
            own = costs[self._starts[at] : self._starts[at + 1]] * likelihood
            self._shared += (mean := own.mean(axis=0))
            self._weighted.append((own - mean)[:, support].astype(np.float32))

    def costs(self, beliefs: Array, waiting_costs: Array) -> Array:
        """The cost of the best plan for each wait (rows) and belief (columns)."""
        motion, to_met = self.motion, self._to_met
        met = (to_met.reshape(-1, self._size) @ beliefs.T.astype(np.float32)).reshape(self._size, -1)
        after = least_products(self._weighted, self._supports, met).reshape(-1, len(beliefs))
        looks = self.price + motion.problem.discount * after
        shared = (self._to_look @ self._shared) @ beliefs.T
        return np.asarray(waiting_costs + motion.discounts[:, None] * looks + shared)

    def gains(self, beliefs: Array, waiting_costs: Array) -> Array:
        """What looking now saves over idling now."""
        costs = self.costs(beliefs, waiting_costs)
        return np.asarray(costs[1:].min(axis=0) - costs[0])

    def _choices(self, beliefs: Array, waits: IntArray) -> IntArray:
        """The best plan after each symbol (rows), for each belief (columns)."""
        met = _each_by(self._to_look, waits)(beliefs[:, None])[:, 0] / self.motion.discounts[waits, None]
        # A trace of every state makes the choice sensible after symbols that this belief rules out.
        met = (met + 1e-12).astype(np.float32)
        return np.array(
            [
                start + best_columns(met[:, support], weighted.T)
                for start, support, weighted in zip(
                    self._starts, self._supports, self._weighted, strict=False
                )
            ]
        )

    def _first_part(self, beliefs: Array, waits: IntArray) -> Array:
        """(c, w) of the wait and the look alone."""
        looks = np.broadcast_to(self.motion.discounts[waits, None], beliefs.shape)
        return np.stack([self.motion.waiting_errors(beliefs, waits), looks], axis=1)

    def _rest(self, choices: IntArray, waits: IntArray) -> Callable[[Array], Array]:
        """From the kept plans to beta^(k+1) A^(k+1) sum_m diag(B[:, m]) (c_m, w_m), for each wait k."""
        back, likelihoods = _each_by(self._to_look.transpose(0, 2, 1), waits), self._likelihoods

        def rest(plans: Array) -> Array:
            if choices.size * self._size < _MOST_GATHERED:
                return back(np.einsum("mpsn,mn->psn", plans.take(choices, axis=0), likelihoods))
            total = np.zeros((len(waits), *plans.shape[1:]))
            for chosen, likelihood in zip(choices, likelihoods, strict=True):
                total += plans[chosen] * likelihood
            return back(total)

        return rest

    def vectors(self, beliefs: Array, waits: IntArray) -> Array:
        """The cost from each state of the best plan for each belief that begins with the given wait."""
        rest = self._rest(self._choices(beliefs, waits), waits)
        return self.priced(self._first_part(beliefs, waits) + rest(self._plans))

    def _evaluated(
        self, first: Array, rest: Callable[[Array], Array], slack: float, deadline: Deadline
    ) -> Array:
        """The kept plans, if each went on by its choices for ever: the solution of x = first + rest(x).

        Anderson's method takes the best mixture of the last few sweeps, and so needs few for a long horizon.
        A mixture is no real plan until it has settled, so one that has not gives way to plain sweeps.
        """
        plans, discount = self._plans, self.motion.problem.discount
        # The looks count as much as the next prices will make of them.
        weights = np.array([1, self.price + slack / (1 - discount)])[:, None]
        images, steps = np.empty((2, _REMEMBERED, plans.size))
        for sweep in range(_MOST_SWEEPS):
            if deadline.expired():
                return np.asarray(self._plans)
            image, at, count = first + rest(plans), sweep % _REMEMBERED, min(sweep + 1, _REMEMBERED)
            images[at], steps[at] = image.ravel(), ((image - plans) * weights).ravel()
            if np.abs(steps[at]).max() < _EVALUATED * slack:
                return np.asarray(image)
            products = steps[:count] @ steps[:count].T
            shares = np.linalg.solve(products + np.diag(_DAMPING * products.diagonal()), np.ones(count))
            plans = ((shares / shares.sum()) @ images[:count]).reshape(image.shape)
        plans = self._plans
        for _ in range(_MOST_SWEEPS):
            plans = first + rest(plans)
        return np.asarray(plans)

    def settle(self, price: float, slack: float, deadline: Deadline) -> "Plans":
        """Policy iteration at this price, from these plans. It ends when a round moves all costs alike."""
        plans, beliefs, before = self.at_price(price), self._beliefs, None
        for _ in range(_MOST_IMPROVEMENTS):
            if deadline.expired():
                break
            costs = plans.costs(beliefs, self._waiting_costs)
            waits, best, owners = costs.argmin(axis=0), costs.min(axis=0), plans._owners
            if before is not None and np.ptp(before - best) < _SETTLED * slack:
                break
            first, choices = plans._first_part(beliefs, waits), plans._choices(beliefs, waits)
            kept = plans._evaluated(
                first[owners], plans._rest(choices[:, owners], waits[owners]), slack, deadline
            )
            if deadline.expired():
                break
            # Going on for ever can be worse at some beliefs, and those take one step alone.
            rest = plans._rest(choices, waits)
            endless, stepped = first + rest(kept), first + rest(plans._plans)
            is_better = row_dot(plans.priced(endless - stepped), beliefs) < 0
            plans._keep(np.where(is_better[:, None, None], endless, stepped), slack)
            before = best
        return plans


def _each_by(matrices: Array, waits: IntArray) -> Callable[[Array], Array]:
    """Multiplies each block of rows by the matrix of its own wait."""
    if len(waits) * matrices[0].size < _MOST_GATHERED:
        gathered = np.ascontiguousarray(matrices[waits])
        return lambda rows: np.asarray(rows @ gathered)

    def by_wait(rows: Array) -> Array:
        result = np.empty_like(rows)
        for wait in np.unique(waits):
            some = rows[waits == wait]
            result[waits == wait] = (some.reshape(-1, some.shape[2]) @ matrices[wait]).reshape(some.shape)
        return result

    return by_wait
