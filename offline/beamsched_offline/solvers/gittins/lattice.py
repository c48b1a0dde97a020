"""A quick first try for two or three states, where a lattice covers the simplex and nothing need be sampled.

It backs up at a coarse lattice and its successors, and checks on a fine one. A rule's rate is off by at most
the largest gain that one more backup finds along its paths, so that gain is the check.
"""

import numpy as np

from beamsched_protocol.scenario import Array

from ..cover import greedy_cover
from ..problem import IntArray, Problem
from ..products import row_dot
from .rules import at_rates, shared_rules

# The parts into which each edge of the simplex is cut: to solve, and to check.
RESOLUTIONS = {2: (24, 251), 3: (6, 35)}
# A chain that forgets more slowly than this has paths too long for a check two looks deep.
_LONGEST_MEMORY = 0.75
_MOST_SYMBOLS = 4
_MOST_BACKUPS = 60
_MOST_CHECKS = 4
# An index bends most on the edges of the triangle, so the check cuts those finer than the inside.
_EDGE_PARTS = 101
# Shares of the tolerance: the gain under which the coarse lattice has settled, the gain that the check
# allows, and the excess that the cover may add.
_SETTLED, _CHECKED, _COVERED = 1 / 4, 1 / 3, 1 / 5
# Of the points that fail a check worst, these join the lattice. Neighbours are alike, so some are skipped.
_WORST_POINTS = slice(0, 96, 3)
# The check follows one in so many of the first successors to a second look.
_SECOND_LOOKS = 5


def _lattice(size: int, parts: int) -> Array:
    """Closer together near the faces, where an index bends most."""
    counts = np.indices((parts + 1,) * (size - 1)).reshape(size - 1, -1).T
    counts = np.column_stack([counts, parts - counts.sum(axis=1)])
    weights = counts[counts[:, -1] >= 0] ** 1.5
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


class _Backup:
    """c = R + beta sum_m D_m' c_m and w = 1 + beta sum_m D_m' w_m, as two products for all points.

    It has none of the general solver's bookkeeping, which at this size would take most of the time.
    """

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


def _suits(problem: Problem) -> bool:
    if problem.size not in RESOLUTIONS or problem.observation.shape[1] > _MOST_SYMBOLS:
        return False
    memory = np.sort(np.abs(np.linalg.eigvals(problem.model.transition)))[-2]
    return bool(memory <= _LONGEST_MEMORY)


def _fine_lattice(size: int) -> Array:
    fine = _lattice(size, RESOLUTIONS[size][1])
    if size == 2:
        return fine
    edge = np.pad(_lattice(2, _EDGE_PARTS), ((0, 0), (0, 1)))
    return np.concatenate([fine, *(np.roll(edge, turn, axis=1) for turn in range(3))])


def _improve(backup: _Backup, rules: Array, points: Array) -> tuple[Array, IntArray, Array]:
    """One backup: the new rules, which is each point's, and how far it lowers that point's value."""
    found, owners = backup(rules, points)
    return found, owners, (rules @ points.T).min(axis=0) - row_dot(found[owners], points)


def _check_points(backup: _Backup, rules: Array, fine: Array) -> Array:
    """The fine lattice at its own rates, then a sample of the points one and two looks on."""
    points = at_rates(fine, _rates(rules[1:], fine).min(axis=0))
    near = backup.reached(points if fine.shape[1] == 2 else points[::3])
    return np.concatenate([points, near, backup.reached(near[::_SECOND_LOOKS])])


def _fewest(backup: _Backup, rules: Array, best: Array, fine: Array, slack: float) -> tuple[Array, float]:
    """Few of the `best` rules that are within `slack` on the lattice and at its kinks, and their excess."""
    kinks = _kinks(best, fine)
    best = np.concatenate([best, backup(rules, at_rates(kinks, _rates(best, kinks).min(axis=0)))[0]])
    excess = _rates(best, np.concatenate([fine, kinks]))
    excess -= excess.min(axis=0)
    chosen = greedy_cover((excess <= slack).T, len(best))
    return best[chosen], float(excess[chosen].min(axis=0).max())


def solve_on_lattice(problem: Problem, tolerance: float) -> tuple[Array, float] | None:
    """Few rules and their error in rate, or None if this way does not reach the tolerance.

    Each round backs up at z = (x, -nu x) for every x of the coarse lattice, and lowers x's rate to
    nu = min_i c_i'x / w_i'x. Once that gains little, the fine lattice is checked. A check that fails adds
    its worst points to the rounds.
    """
    if not _suits(problem):
        return None
    backup, size = _Backup(problem), problem.size
    roots, fine = _lattice(size, RESOLUTIONS[size][0]), _fine_lattice(size)
    # The first rule is always to stop, which has no rate.
    rules = shared = shared_rules(problem)
    rates = np.minimum(roots @ problem.cost, _rates(shared[1:], roots)[0])
    added, checks = np.empty((0, 2 * size)), 0
    for _round in range(_MOST_BACKUPS):
        points = at_rates(roots, rates)
        found, _, gains = _improve(backup, rules, np.concatenate([points, backup.reached(points), added]))
        rules, rates = np.concatenate([shared, found]), np.minimum(rates, _rates(found, roots).min(axis=0))
        if gains.max() > _SETTLED * tolerance:
            continue
        points = _check_points(backup, rules, fine)
        found, owners, gains = _improve(backup, rules, points)
        if gains.max() <= _CHECKED * tolerance:
            best = found[np.unique(owners[: len(fine)])]
            table, excess = _fewest(backup, rules, best, fine, _COVERED * tolerance)
            return table, float(max(gains.max(), 0) + excess)
        if (checks := checks + 1) == _MOST_CHECKS:
            break
        added = np.concatenate([added, points[np.argsort(-gains)[_WORST_POINTS]]])
    return None
