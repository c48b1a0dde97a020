"""Where a target that nobody looks at goes, and what its error costs on the way."""

import itertools
import math

import numpy as np
from numpy.random import Generator

from beamsched_protocol.scenario import Array

from ..problem import IntArray, Problem
from ..sampling import draw, look, normalised, scattered

# A wait ends where the discount has left this much, or at the longest. Each is so many times the one before,
# and more in the last two thirds, which hardly count.
_LEAST_WEIGHT, _LONGEST_WAIT = 1e-4, 3000
_WAIT_RATIOS = (1.2, 1.8)
# The estimate is held for a part of the stretch between two waits.
_PARTS = 2
# A sampled track has had so many looks, on average up to so many cycles apart.
_TRACK_LOOKS, _SLOWEST_PACE = 5, 100


def _waits(discount: float) -> IntArray:
    longest, waits = min(max(math.ceil(math.log(_LEAST_WEIGHT, discount)), 2), _LONGEST_WAIT), [0]
    while waits[-1] < longest:
        waits.append(min(max(waits[-1] + 1, int(waits[-1] * _WAIT_RATIOS[waits[-1] > longest / 3])), longest))
    return np.array(waits)


class Motion:
    """The waits that a plan may choose: every short one, then ever fewer until the discount ends them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.loss = problem, problem.model.loss_matrix()
        self.waits = waits = _waits(problem.discount)
        self.discounts = problem.discount**waits
        ends = np.unique(
            np.interp(np.arange(0, len(waits) - 1 + 1e-9, 1 / _PARTS), range(len(waits)), waits).astype(int)
        )
        # For each stretch: the discounted loss of holding each estimate through it, from each first state.
        power, stretches, powers = np.eye(problem.size), [self.loss], {0: np.eye(problem.size)}
        for start, end in itertools.pairwise(ends.tolist()):
            step, total = self._span(end - start)
            stretches.append(problem.discount**start * power @ total)
            powers[end] = power = power @ step
        self.stretches = np.array(stretches)
        # For each wait: its last stretch, and the transition matrix to that power.
        self.last_stretch = ends.searchsorted(waits)
        self.powers = np.array([powers[wait] for wait in waits.tolist()])

    def _span(self, cycles: int) -> tuple[Array, Array]:
        """A^n, and the sum of beta^t A^t L for t from 1 to n, by doubling."""
        transition, discount = self.problem.model.transition, self.problem.discount
        if cycles == 1:
            return transition, discount * transition @ self.loss
        (power, total), (more_power, more) = self._span(cycles // 2), self._span(1)
        power, total = power @ power, total + discount ** (cycles // 2) * power @ total
        return (
            (power @ more_power, total + discount ** (cycles - 1) * power @ more)
            if cycles % 2
            else (power, total)
        )

    def waiting_costs(self, beliefs: Array) -> Array:
        """The discounted error up to the look, for each wait (rows) and belief (columns)."""
        least = np.array([(stretch.T @ beliefs.T).min(axis=0) for stretch in self.stretches])
        return np.asarray(least.cumsum(axis=0)[self.last_stretch])

    def waiting_errors(self, beliefs: Array, waits: IntArray) -> Array:
        """The same from each state, with the estimates that suit each belief, for one wait each."""
        total, last = np.zeros_like(beliefs), self.last_stretch[waits]
        order = np.argsort(-last, kind="stable")
        beliefs, counts = beliefs[order], np.bincount(last)[::-1].cumsum()[::-1]
        for stretch, count in zip(self.stretches, counts.tolist(), strict=False):
            total[:count] += stretch.T[(beliefs[:count] @ stretch).argmin(axis=1)]
        return np.asarray(total[order.argsort()])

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

    def tracked(self, count: int, rng: Generator) -> Array:
        """Tracks that have had many looks, each at a pace of its own, at some time since the last."""
        problem = self.problem
        paces = _SLOWEST_PACE ** rng.random(count)
        beliefs = np.eye(problem.size)[rng.integers(problem.size, size=count)]
        for done in range(_TRACK_LOOKS + 1):
            waits = self.waits.searchsorted(paces * rng.uniform(-0.1, 1.5, count)).clip(
                max=len(self.waits) - 1
            )
            for wait in np.unique(waits):
                beliefs[waits == wait] @= self.powers[wait]
            if done < _TRACK_LOOKS:
                predicted = beliefs @ problem.model.transition
                symbols = draw(predicted @ problem.observation, rng.random(count))
                beliefs = normalised(predicted * problem.observation.T[symbols])
        return normalised(beliefs)

    def anywhere(self, count: int, rng: Generator, scattered_share: float) -> Array:
        """The beliefs that a table must serve: those of a tracked target and any others, at some age."""
        size = self.problem.size
        beliefs = np.concatenate(
            [self.looked(count - (wild := int(scattered_share * count)), rng)[0], scattered(size, wild, rng)]
        )
        aged = np.where(rng.random((count, 1)) < 0.7, self.idled(beliefs, rng), beliefs)
        return rng.permutation(np.concatenate([np.eye(size), aged]))
