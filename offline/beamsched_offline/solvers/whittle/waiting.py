"""One moving target that pays a price for each look: its best plans at any price.

An idle target's path is fixed, so a plan is a wait, then a look, then a plan for each symbol. A plan is a
row (c, w): its discounted error and its discounted number of looks, from each state. It costs c + price w.
"""

import math

import numpy as np
from numpy.random import Generator

from beamsched_protocol.scenario import Array

from ..cover import greedy_cover
from ..problem import Deadline, IntArray, Problem
from ..products import best_columns, row_dot
from ..sampling import look, normalised, scattered

# The two sides of a plan.
_ERROR, _LOOKS = 0, 1


class Motion:
    """The waits that a plan may choose: every short one, then ever fewer until the discount ends them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.loss = problem.model.loss_matrix()
        longest = min(max(math.ceil(math.log(1e-5, problem.discount)), 2), 3000)
        waits = [0]
        while waits[-1] < longest:
            waits.append(
                min(max(waits[-1] + 1, int(waits[-1] * (1.15 if waits[-1] < longest / 3 else 1.6))), longest)
            )
        self.waits = np.array(waits)
        self.powers = np.array([np.linalg.matrix_power(problem.model.transition, wait) for wait in waits])
        self.discounts = problem.discount**self.waits

    def idled(self, beliefs: Array, rng: Generator) -> Array:
        """The beliefs after waits of every order of magnitude."""
        chosen = (rng.random(len(beliefs)) * 0.9 * len(self.waits)).astype(np.intp)
        beliefs = beliefs.copy()
        for at, power in enumerate(self.powers):
            beliefs[chosen == at] @= power
        return normalised(beliefs)

    def looked(self, count: int, rng: Generator) -> tuple[Array, IntArray]:
        """Beliefs just after a look, and its symbols. Most have had several, some in quick succession."""
        beliefs, symbols = look(self.problem, scattered(self.problem.size, count, rng), rng)
        for share in (0.8, 0.7, 0.6, 0.4):
            # Some keep their first look, or a state that the chain soon leaves would never be served.
            rows = (rng.random(count) < share) & (np.arange(count) % 4 > 0)
            waited = np.where(rng.random((count, 1)) < 0.7, self.idled(beliefs, rng), beliefs)
            beliefs[rows], symbols[rows] = look(self.problem, waited[rows], rng)
        return beliefs, symbols

    def anywhere(self, count: int, rng: Generator) -> Array:
        """The beliefs that a table must serve: mostly those of a tracked target at some age."""
        size = self.problem.size
        beliefs = np.concatenate([self.looked(count - count // 3, rng)[0], scattered(size, count // 3, rng)])
        aged = np.where(rng.random((count, 1)) < 0.7, self.idled(beliefs, rng), beliefs)
        return rng.permutation(np.concatenate([np.eye(size), aged]))


class Paths:
    """For some beliefs and each wait: the error until the look, and the belief that the look will meet."""

    def __init__(self, motion: Motion, beliefs: Array) -> None:
        problem = motion.problem
        transition, self.beliefs = problem.model.transition, beliefs
        self.errors = np.empty((len(beliefs), len(motion.waits), problem.size))
        self.met = np.empty_like(self.errors)
        total, ahead, at = np.zeros_like(beliefs), motion.loss, 0
        for step in range(motion.waits[-1] + 1):
            total += problem.discount**step * ahead.T[(beliefs @ ahead).argmin(axis=1)]
            ahead = transition @ ahead
            if step == motion.waits[at]:
                self.errors[:, at], self.met[:, at] = total, beliefs @ motion.powers[at] @ transition + 1e-12
                at += 1
        self.waiting_costs = np.einsum("pwn,pn->pw", self.errors, beliefs)


class Plans:
    """The plans worth following after each symbol, at one price after another."""

    def __init__(self, motion: Motion, count: int, rng: Generator) -> None:
        problem = motion.problem
        self._motion, self._size = motion, problem.size
        beliefs, symbols = motion.looked(count, rng)
        self._paths = Paths(motion, beliefs)
        self._rows = [(symbols == symbol).nonzero()[0] for symbol in range(problem.observation.shape[1])]
        # To begin with, never look again.
        never = self._paths.errors[:, -1] + motion.discounts[-1] * motion.loss.max() / (1 - problem.discount)
        self._after = self._thinned(np.hstack([never, np.zeros_like(never)]), 0.0, 0.0)
        self.price = 0.0

    def _priced(self, plans: Array, price: float) -> Array:
        return plans[:, : self._size] + price * plans[:, self._size :]

    def _thinned(self, plans: Array, price: float, slack: float) -> list[Array]:
        costs, beliefs = self._priced(plans, price), self._paths.beliefs
        limits = row_dot(costs, beliefs) + slack + 1e-12 * np.abs(costs).max()
        kept = []
        for rows in self._rows:
            rows = rows if len(rows) else np.arange(1)
            kept.append(plans[rows[greedy_cover(beliefs[rows] @ costs[rows].T <= limits[rows, None], 256)]])
        return kept

    def costs(self, paths: Paths) -> Array:
        """The cost of the best plan for each belief (rows) and wait (columns)."""
        problem = self._motion.problem
        met = paths.met.reshape(-1, self._size)
        after = np.zeros(len(met))
        for likelihood, plans in zip(problem.observation.T, self._after, strict=True):
            weighted = self._priced(plans, self.price) * likelihood
            for at in range(0, len(met), 4096):
                after[at : at + 4096] += (weighted @ met[at : at + 4096].T).min(axis=0)
        looks = self.price + problem.discount * after.reshape(len(paths.beliefs), -1)
        return np.asarray(paths.waiting_costs + self._motion.discounts * looks)

    def _after_look(self, met: Array) -> Array:
        """(c, w) from the moment of a look that meets each belief, as an array by belief, side and state.

        c = beta sum_m D_m' c_m and w = 1 + beta sum_m D_m' w_m, with the best plan for each symbol m.
        """
        problem = self._motion.problem
        total = np.zeros((len(met), 2, self._size))
        for likelihood, plans in zip(problem.observation.T, self._after, strict=True):
            chosen = best_columns(met, (self._priced(plans, self.price) * likelihood).T)
            total += plans[chosen].reshape(total.shape) * likelihood
        moved = total.reshape(-1, self._size) @ problem.model.transition.T
        after = problem.discount * moved.reshape(total.shape)
        after[:, _LOOKS] += 1
        return after

    def build(self, paths: Paths, waits: IntArray) -> Array:
        """The best plan for each belief that begins with the given wait.

        After a wait of k cycles the plan is beta^k A^k (c, w), and c gains the error of those cycles.
        """
        motion, rows = self._motion, np.arange(len(waits))
        plans = self._after_look(paths.met[rows, waits])
        for wait in np.unique(waits):
            waiting = (waits == wait).nonzero()[0]
            moved = plans[waiting].reshape(-1, self._size) @ motion.powers[wait].T
            plans[waiting] = motion.discounts[wait] * moved.reshape(-1, 2, self._size)
        plans[:, _ERROR] += paths.errors[rows, waits]
        return plans.reshape(len(rows), -1)

    def vectors(self, paths: Paths, waits: IntArray) -> Array:
        return self._priced(self.build(paths, waits), self.price)

    def settle(self, price: float, slack: float, deadline: Deadline) -> None:
        """Value iteration at this price, from the plans of the last one."""
        self.price, before = price, np.full(len(self._paths.beliefs), np.inf)
        for _ in range(self._motion.waits[-1]):
            costs = self.costs(self._paths)
            self._after = self._thinned(self.build(self._paths, costs.argmin(axis=1)), price, slack)
            best = costs.min(axis=1)
            if (before - best).max() < 2 * slack or deadline.expired():
                break
            before = np.minimum(before, best)
