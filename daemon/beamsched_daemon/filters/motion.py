"""How the moments of a jump Markov linear system move while nobody looks.

The state is s = (1, x, y, u, v): metres east and north of some origin, and their rates. Mode j holds the
moments Z_j = E[s s' if in mode j], of which 15 differ. They follow a linear equation, exactly:

    dZ_j/dt = A_j Z_j + Z_j A_j' + Z_j[0, 0] Q_j + sum_i rate(i, j) Z_i

A_j moves and turns the target, Q_j is its noise, and rate(j, j) is minus the rate of leaving mode j. This
is the IMM filter's mixing and prediction, in the limit of short steps.
"""

import math

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel, Mode

# The moments of a mode, in order: 1, x, y, u, v, xx, xy, xu, xv, yy, yu, yv, uu, uv, vv.
MOMENTS = 15
_UPPER = np.triu_indices(5)
# In one unit of time, no rate of turning or switching adds up to more than this. A Taylor series of the
# first length then crosses a part of a unit to a part in a million, and one of the second a whole unit.
_MOST_CHANGE, _LONGEST_UNIT = 1 / 8, 4.0
_TERMS, _ALL_TERMS = 7, 16
# Time beyond this, about 12 days, adds nothing to what is not known of a target.
_LONGEST_INTERVAL = 1e6


def _mode_generator(mode: Mode) -> Array:
    """dZ/dt within one mode, as a matrix on its 15 moments."""
    turn = math.radians(mode.turn_rate)
    drift = np.zeros((5, 5))
    drift[1, 3] = drift[2, 4] = 1
    drift[3, 4], drift[4, 3] = turn, -turn
    noise = np.diag([0, 0, 0, mode.noise, mode.noise])
    columns = []
    for row, column in zip(*_UPPER, strict=True):
        moment = np.zeros((5, 5))
        moment[row, column] = moment[column, row] = 1
        columns.append((drift @ moment + moment @ drift.T + moment[0, 0] * noise)[_UPPER])
    return np.array(columns).T


def _rates(model: KinematicModel) -> Array:
    return np.asarray(model.switching - np.diag(model.switching.sum(axis=1)))


def generator(model: KinematicModel) -> Array:
    """The matrix G of dZ/dt = G Z, for the moments of all modes in one vector."""
    whole = np.asarray(np.kron(_rates(model).T, np.eye(MOMENTS)), float)
    for at, mode in enumerate(model.modes):
        block = slice(at * MOMENTS, (at + 1) * MOMENTS)
        whole[block, block] += _mode_generator(mode)
    return whole


def long_run_belief(model: KinematicModel) -> list[float]:
    """The share of time in each mode. Modes that never reach each other share equally."""
    rates = _rates(model)
    chain = np.eye(model.size) + rates / (2 * np.abs(rates).max() or 1)
    for _ in range(60):
        chain = chain @ chain
        chain /= chain.sum(axis=1, keepdims=True)
    belief: list[float] = chain.mean(axis=0).tolist()
    return belief


class Motion:
    """Z(t) = exp(G t) Z, for many tracks that each have their own t.

    Whole units of time go by repeated squares of exp(G unit), and the rest by a Taylor series.
    """

    def __init__(self, model: KinematicModel) -> None:
        self.size = model.size * MOMENTS
        turns = [abs(math.radians(mode.turn_rate)) for mode in model.modes]
        fastest = 2 * max(*turns, model.switching.sum(axis=1).max(), _MOST_CHANGE / _LONGEST_UNIT / 2)
        self._unit = 2.0 ** math.floor(math.log2(_MOST_CHANGE / fastest))
        change, terms = generator(model).T * self._unit, [np.eye(model.size * MOMENTS)]
        for order in range(1, _ALL_TERMS):
            terms.append(terms[-1] @ change / order)
        self._series, self._orders = np.hstack(terms[:_TERMS]), np.arange(float(_TERMS))
        self._squares: list[Array] = [np.sum(terms, axis=0)]

    def advance(self, moments: Array, seconds: Array) -> Array:
        """`moments` has a row for each of `seconds`, of which none is negative."""
        rest, whole = np.modf(np.minimum(seconds, _LONGEST_INTERVAL) / self._unit)
        terms = moments.dot(self._series).reshape(len(moments), _TERMS, -1)
        moments, units = (rest[:, None, None] ** self._orders @ terms)[:, 0], whole.astype(np.int64)
        distinct = set(units.tolist())
        for bit in range(max(distinct).bit_length()):
            if bit == len(self._squares):
                self._squares.append(self._squares[-1] @ self._squares[-1])
            if len(distinct) > 1:
                (rows,) = (units & (1 << bit)).nonzero()
                moments[rows] = moments.take(rows, axis=0).dot(self._squares[bit])
            elif units.item(0) >> bit & 1:
                moments = moments.dot(self._squares[bit])
        return np.asarray(moments)
