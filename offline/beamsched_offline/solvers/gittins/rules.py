"""Stopping rules, and the backup that makes a longer rule from shorter ones.

A rule is a row (c, w) of 2N numbers: its discounted cost and its discounted duration from each state.
A point is a row z = (x, -nu x): a belief at a cost rate. A rule's value at a point is the dot product.
"""

import functools
import time

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from ..problem import Deadline, IntArray, Problem
from ..products import best_columns, row_dot
from ..threads import side_by_side

# Below this much arithmetic, threads cost more than they save. So many numbers fit in the cache.
_WORTH_THREADS, _GATHERED = 2e7, 2**16
_SLOW_SECONDS_A_PRODUCT, _FEWEST_TIMED = 1e-8, 32


def at_rates(beliefs: Array, rates: Array) -> Array:
    return np.concatenate([beliefs, beliefs * -rates[:, None]], axis=1)


def shared_rules(problem: Problem) -> Array:
    """Stopping under each label, and then looking forever. They may follow any symbol."""
    endless = np.concatenate([problem.forever, np.full(problem.size, 1 / (1 - problem.discount))])
    return np.vstack([np.hstack([problem.endings, np.zeros_like(problem.endings)]), endless])


class Continuations:
    """For each symbol, the rules worth following after it, each with the point that it was made for.

    A symbol leaves the belief in a small part of the simplex, so its own rules are few. Every row is a
    real rule at all times, which is why a table made from them can only overestimate the index.
    """

    def __init__(self, problem: Problem, tolerance: float) -> None:
        size, transition, discount = problem.size, problem.model.transition, problem.discount
        self.rules = shared_rules(problem)
        self._problem, self._shared = problem, len(self.rules)
        self.points = np.empty((0, 2 * size))
        self.symbols: IntArray = np.empty(0, np.intp)
        self.work = 0.0
        # What a backup of one point took at the last count. Only a time limit goes by it.
        self.seconds_a_point = _SLOW_SECONDS_A_PRODUCT * problem.observation.size
        self._size = size
        self._first_looks = np.hstack([problem.cost + problem.labels, np.ones_like(problem.labels)])
        self._forward = np.kron(np.eye(2), transition)
        self._backward = discount * self._forward.T
        self._weights = np.tile(problem.observation.T, 2)
        self._supports = [row.nonzero()[0] for row in self._weights]
        self._sweeps = min(round(1 / (1 - discount)), 40)
        # Rounding only affects which rule is picked, so single precision serves where it is far finer.
        self._precision = np.float32 if tolerance * (1 - discount) > 2e-6 else np.float64
        self._list_candidates()

    def _list_candidates(self) -> None:
        owners = np.concatenate([[-1] * self._shared, self.symbols])
        self._candidates = [((owners == m) | (owners < 0)).nonzero()[0] for m in range(len(self._weights))]
        self._columns = [
            (self.rules[rows] * weights).T[support].astype(self._precision)
            for rows, weights, support in zip(self._candidates, self._weights, self._supports, strict=True)
        ]

    def choose(self, points: Array) -> IntArray:
        """The best rule after each symbol (rows), for each point (columns)."""
        size = self._size
        # A trace of every state makes the choice sensible after symbols that this belief rules out.
        trace = np.repeat(np.add.reduceat(points, [0, size], axis=1), size, axis=1) * 1e-12
        predicted = (points @ self._forward + trace).astype(self._precision)
        self.work += (work := len(points) * sum((len(c) + 8) * (c.shape[1] + 30) for c in self._columns))

        def after(symbol: int) -> IntArray:
            best = best_columns(predicted[:, self._supports[symbol]], self._columns[symbol])
            return np.asarray(self._candidates[symbol][best])

        symbols = range(len(self._columns))
        return np.array(side_by_side(after, symbols) if work > _WORTH_THREADS else list(map(after, symbols)))

    def _first_look(self, points: Array) -> Array:
        """Under the label that costs least at each point."""
        looks = self._first_looks
        return looks if len(looks) == 1 else looks[(points @ looks.T).argmin(axis=1)]

    def _compose(self, rules: Array, choices: IntArray, first_look: Array) -> Array:
        """c = R + beta sum_m D_m' c_m, and likewise w."""
        if choices.size * self._size < _GATHERED:
            total = np.einsum("mpn,mn->pn", rules[choices], self._weights)
        else:
            parts = np.array_split(choices, -(-choices.size * self._size // _GATHERED), axis=1)
            gather = functools.partial(np.einsum, "mpn,mn->pn")
            total = np.concatenate(
                side_by_side(lambda part: gather(rules.take(part, axis=0), self._weights), parts)
            )
        return np.asarray(total @ self._backward + first_look)

    def backup(self, points: Array) -> Array:
        """The best rule at each point that looks once and then follows one of these."""
        began = time.monotonic()
        rules = self._compose(self.rules, self.choose(points), self._first_look(points))
        if len(points) >= _FEWEST_TIMED:
            self.seconds_a_point = (time.monotonic() - began) / len(points)
        return rules

    def best_rules(self, beliefs: Array, rates: Array, precision: float) -> tuple[Array, Array]:
        """The best rule at each belief and its rate, by Newton's method from a guess at the rate.

        A rule lasts at least one look, so the value of the best one bounds the error of the guess.
        """
        rules, rates = np.empty((len(beliefs), 2 * self._size)), rates.copy()
        rows = np.arange(len(beliefs))
        for _ in range(12):
            points = at_rates(beliefs, rates[rows])
            rules[rows] = found = self.backup(points)
            values = row_dot(found, points) - self._problem.unlooked(beliefs)
            rates[rows] += values / row_dot(found[:, self._size :], beliefs)
            moving = np.abs(values) > precision
            if not moving.any():
                break
            rows, beliefs = rows[moving], beliefs[moving]
        return rules, rates

    def grow(self, points: Array, symbols: IntArray, least_gain: float, most: int) -> float:
        """Add up to `most` rules for each symbol, where they gain most. Returns the error before that."""
        new = self.backup(points)
        values = row_dot(new, points)
        gains = np.empty(len(points))
        added = []
        for symbol, candidates in enumerate(self._candidates):
            rows = (symbols == symbol).nonzero()[0]
            known = self.rules[candidates]
            gains[rows] = row_dot(known[best_columns(points[rows], known.T)], points[rows]) - values[rows]
            rows = rows[gains[rows] > least_gain]
            rows = rows[np.argsort(-gains[rows])[:most]]
            added.append(rows[_unserved(new[rows], points[rows], values[rows] + gains[rows] / 2)])
        rows = np.concatenate(added)
        self.rules = np.concatenate([self.rules, new[rows]])
        self.points = np.concatenate([self.points, points[rows]])
        self.symbols = np.concatenate([self.symbols, symbols[rows]])
        self._list_candidates()
        return self._error(points, new, values, np.maximum(gains, 0))

    def _error(self, points: Array, rules: Array, values: Array, gains: Array) -> float:
        """An estimate of the largest error in rate, from what one backup gains at fresh points.

        The error at a root is the mean gain along the paths that go on from it, all at the root's rate.
        So it is about the worst mean among points of like rate, or else the worst gain for each look.
        """
        beliefs, scaled = np.hsplit(points, 2)
        going_on = values - self._problem.unlooked(beliefs) < 1e-3
        bands = np.clip(scaled[going_on].sum(axis=1) * -8, 0, 7).astype(np.intp)
        means = np.bincount(bands, gains[going_on], 8) / (np.bincount(bands, minlength=8) + 8)
        return float(max(means.max(), 0.5 * (gains / row_dot(rules[:, self._size :], beliefs)).max()))

    def polish(self, slack: float, deadline: Deadline) -> None:
        """One step of policy iteration at the rules' own points, which drops the rules that became alike.

        The choices of a backup link the rules into a controller. Running that controller for many more
        looks costs no search, and carries the gain as far as many backups would.
        """
        if not len(self.points):
            return
        choices, first_look = self.choose(self.points), self._first_look(self.points)
        best = self.rules[self._shared :]
        values = row_dot(best, self.points)
        swept = self.rules.copy()
        for sweep in range(self._sweeps + 1):
            if deadline.expired():
                break
            swept[self._shared :] = self._compose(swept, choices, first_look)
            if sweep in (0, self._sweeps):
                trial = row_dot(swept[self._shared :], self.points)
                best = np.where((trial < values)[:, None], swept[self._shared :], best)
                values = np.minimum(trial, values)
        keep = np.ones(len(best), bool)
        for candidates in self._candidates:
            rows = candidates[self._shared :] - self._shared
            keep[rows] = _unserved(best[rows], self.points[rows], values[rows] + slack)
        self.rules = np.concatenate([self.rules[: self._shared], best[keep]])
        self.points, self.symbols = self.points[keep], self.symbols[keep]
        self._list_candidates()


def _unserved(rules: Array, points: Array, limits: Array) -> NDArray[np.bool_]:
    """Whether no earlier rule comes under each point's limit."""
    if not len(rules):
        return np.empty(0, bool)
    step = 512
    first = [
        (points[at : at + step] @ rules[: at + step].T <= limits[at : at + step, None]).argmax(axis=1)
        for at in range(0, len(rules), step)
    ]
    return np.asarray(np.concatenate(first) == np.arange(len(rules)))
