"""A quick first try for two or three states, where a lattice covers the simplex and nothing need be sampled.

It backs up at a coarse lattice and its successors, and checks on a fine one. A rule's rate is off by at most
the largest gain that one more backup finds along its paths, so that gain is the check.
"""

import numpy as np

from beamsched_protocol.scenario import Array

from ..cover import greedy_cover
from ..problem import IntArray, Problem
from .rules import at_rates, row_dot, shared_rules

# The parts into which each edge of the simplex is cut: to solve, and to check.
RESOLUTIONS = {2: (24, 251), 3: (6, 35)}
# A chain that forgets more slowly than this has paths too long for a check two looks deep.
_LONGEST_MEMORY = 0.75
_MOST_BACKUPS = 60


def _lattice(size: int, parts: int) -> Array:
    """Closer together near the faces, where an index bends most."""
    counts = np.indices((parts + 1,) * (size - 1)).reshape(size - 1, -1).T
    counts = np.column_stack([counts, parts - counts.sum(axis=1)])
    weights = counts[counts[:, -1] >= 0] ** 1.5
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


class _Backup:
    def __init__(self, problem: Problem) -> None:
        self._size = size = problem.size
        self._symbols = len(problem.observation.T)
        looks = np.zeros((self._symbols, 2 * size, 2 * size))
        looks[:, :size, :size] = looks[:, size:, size:] = (
            problem.model.transition * problem.observation.T[:, None]
        )
        self._forward = np.hstack(list(looks))
        self._backward = problem.discount * self._forward.T
        self._first_look = np.concatenate([problem.cost, np.ones(size)])

    def successors(self, points: Array) -> Array:
        """One row for each point and symbol, weighted by its chance."""
        return np.asarray((points @ self._forward).reshape(-1, 2 * self._size))

    def reached(self, points: Array) -> Array:
        after = self.successors(points)
        chances = after[:, : self._size] @ np.ones(self._size)
        return np.asarray(after[chances > 0] / chances[chances > 0, None])

    def __call__(self, rules: Array, points: Array) -> tuple[Array, IntArray]:
        """The distinct best rules, and which is each point's."""
        choices = (self.successors(points) @ rules.T).argmin(axis=1).reshape(-1, self._symbols)
        codes = choices @ len(rules) ** np.arange(self._symbols)
        _, firsts, owners = np.unique(codes, return_index=True, return_inverse=True)
        return rules[choices[firsts]].reshape(len(firsts), -1) @ self._backward + self._first_look, owners


def _rates(rules: Array, beliefs: Array) -> Array:
    """Of each rule (rows) at each belief."""
    size = beliefs.shape[1]
    return np.asarray((rules[:, :size] @ beliefs.T) / (rules[:, size:] @ beliefs.T))


def _kinks(rules: Array, beliefs: Array) -> Array:
    """Where the best rule changes between each belief and the next. A missing rule would gain most there."""
    rates = _rates(rules, beliefs)
    best = rates.argmin(axis=0)
    at = np.append(np.diff(best).nonzero()[0], 0)
    before, after = (np.abs(rates[best[at], near] - rates[best[at + 1], near]) for near in (at, at + 1))
    return np.asarray(
        beliefs[at] + (before / (before + after + 1e-300))[:, None] * (beliefs[at + 1] - beliefs[at])
    )


def solve_on_lattice(problem: Problem, tolerance: float) -> tuple[Array, float] | None:
    """Few rules and their error in rate, or None if this way does not reach the tolerance."""
    size = problem.size
    if size not in RESOLUTIONS or problem.observation.shape[1] > 4:
        return None
    if np.sort(np.abs(np.linalg.eigvals(problem.model.transition)))[-2] > _LONGEST_MEMORY:
        return None
    backup = _Backup(problem)
    roots, fine = (_lattice(size, parts) for parts in RESOLUTIONS[size])
    if size == 3:
        edge = np.pad(_lattice(2, 101), ((0, 0), (0, 1)))
        fine = np.concatenate([fine, *(np.roll(edge, turn, axis=1) for turn in range(3))])
    # The first rule is always to stop.
    rules = ends = shared_rules(problem)
    rates = np.minimum(roots @ problem.cost, _rates(ends[1:], roots)[0])
    extra, checks = np.empty((0, 2 * size)), 0
    for _ in range(_MOST_BACKUPS):
        points = at_rates(roots, rates)
        points = np.concatenate([points, backup.reached(points), extra])
        found, owners = backup(rules, points)
        gains = (rules @ points.T).min(axis=0) - row_dot(found[owners], points)
        rules, rates = np.concatenate([ends, found]), np.minimum(rates, _rates(found, roots).min(axis=0))
        if gains.max() > tolerance / 4:
            continue
        points = at_rates(fine, _rates(rules[1:], fine).min(axis=0))
        near = backup.reached(points[:: 2 * size - 3])
        points = np.concatenate([points, near, backup.reached(near[::5])])
        found, owners = backup(rules, points)
        gains = (rules @ points.T).min(axis=0) - row_dot(found[owners], points)
        if gains.max() <= tolerance / 3:
            best = found[np.unique(owners[: len(fine)])]
            kinks = _kinks(best, fine)
            best = np.concatenate([best, backup(rules, at_rates(kinks, _rates(best, kinks).min(axis=0)))[0]])
            excess = _rates(best, np.concatenate([fine, kinks]))
            excess -= excess.min(axis=0)
            chosen = greedy_cover((excess <= tolerance / 5).T, len(best))
            return best[chosen], float(max(gains.max(), 0) + excess[chosen].min(axis=0).max())
        if (checks := checks + 1) > 3:
            break
        extra = np.concatenate([extra, points[np.argsort(-gains)[:96:3]]])
    return None
