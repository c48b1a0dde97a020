"""Beliefs at which to solve and to check."""

import numpy as np
from numpy.random import Generator

from beamsched_protocol.scenario import Array

from .problem import IntArray, Problem

_TRACE = 0.03


def normalised(rows: Array) -> Array:
    return np.asarray(rows / (rows @ np.ones(rows.shape[1]))[:, None])


def draw(weights: Array, uniform: Array) -> IntArray:
    """One column of each row, in proportion to the row's weights, given a uniform number for each."""
    totals = weights.cumsum(axis=1)
    return np.asarray((totals > (uniform * totals[:, -1])[:, None]).argmax(axis=1))


def scattered(size: int, count: int, rng: Generator) -> Array:
    """Beliefs from all over the simplex: uniform, near faces, on faces, and near or at corners."""
    rows = rng.standard_exponential((count, size))
    rows[1::4] **= rng.uniform(1, 4, (len(rows[1::4]), 1))
    sparse = rows[2::4]
    states_kept = size ** rng.random((len(sparse), 1)) + 1
    kept = rng.random(sparse.shape) * size < states_kept
    for _ in range(2):
        kept[np.arange(len(sparse)), rng.integers(size, size=len(sparse))] = True
    sparse *= kept
    near = rows[3::4]
    near *= near * np.maximum(rng.uniform(-0.1, 1, (len(near), 1)), 0) ** 2 / size
    near[np.arange(len(near)), rng.integers(size, size=len(near))] += 1
    return normalised(rows)


def varied(beliefs: Array, spread: float, rng: Generator) -> Array:
    """Beliefs near these. Each chance gets a log-normal factor, and a trace of another belief joins."""
    trace = _TRACE * rng.random((len(beliefs), 1)) * rng.permutation(beliefs)
    return normalised(beliefs * np.exp(spread * rng.normal(size=beliefs.shape)) + trace)


def look(problem: Problem, beliefs: Array, rng: Generator) -> tuple[Array, IntArray]:
    """The beliefs after one look, and the symbols seen. Rare symbols come up more often than is real."""
    predicted = beliefs @ problem.model.transition
    symbols = draw(np.sqrt(predicted @ problem.observation), rng.random(len(beliefs)))
    return normalised(predicted * problem.observation.T[symbols]), symbols


def reached(problem: Problem, beliefs: Array, rng: Generator) -> tuple[Array, IntArray]:
    """The beliefs after some looks, and the last symbols. Each row keeps its place.

    The number of looks falls from the discount's horizon in the first row to one in the last half.
    """
    beliefs, symbols = look(problem, beliefs, rng)
    for depth in range(2, min(round(1.5 / (1 - problem.discount)), 150) + 1):
        rows = len(beliefs) // depth
        if rows:
            beliefs[:rows], symbols[:rows] = look(problem, beliefs[:rows], rng)
    return beliefs, symbols


def anywhere(problem: Problem, count: int, rng: Generator) -> Array:
    """The beliefs that a table must serve: the corners, scattered ones, and ones that a filter reaches."""
    beliefs = scattered(problem.size, count, rng)
    beliefs[: count // 5] = reached(problem, beliefs[: count // 5], rng)[0]
    return np.concatenate([np.eye(problem.size), beliefs])
