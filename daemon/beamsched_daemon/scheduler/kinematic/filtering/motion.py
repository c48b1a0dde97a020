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
# The unit of time is at most this many seconds. It is short enough for a Taylor series in any model.
_LONGEST_UNIT = 2.0**-12
# Time beyond this, about 12 days, adds nothing to what is not known of a target.
_LONGEST_INTERVAL = 1e6
# A larger base would need fewer products, and more matrices than fit in memory or in the cache.
_BITS_IN_DIGIT = 2
_BASE = 2**_BITS_IN_DIGIT
# Each digit of an interval costs a product. Six give it to a part in 2,000, and three are enough for an aim.
FINE, COARSE = 6, 3
_TAYLOR_TERMS = 14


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


def _exponential(small: Array) -> Array:
    total = term = np.eye(len(small))
    for order in range(1, _TAYLOR_TERMS):
        term = term @ small / order
        total = total + term
    return total


class Motion:
    """exp(G t), as one stored matrix for each of the leading digits of t, in units and base 4.

    A step is a power of 4 units, so a whole number of steps, up to 4,096, is exact.
    """

    def __init__(self, model: KinematicModel, step_seconds: float) -> None:
        self._unit = step_seconds
        while self._unit > _LONGEST_UNIT:
            self._unit /= _BASE
        self._matrices = {(0, 1): _exponential(generator(model) * self._unit)}

    def _matrix(self, place: int, digit: int) -> Array:
        """exp(G t) for t = digit * 4^place units. It is made when it is first needed."""
        matrix = self._matrices.get((place, digit))
        if matrix is None:
            if digit == 1:
                half = self._matrix(place - 1, _BASE // 2)
                matrix = half @ half
            else:
                matrix = self._matrix(place, digit // 2) @ self._matrix(place, digit - digit // 2)
            self._matrices[place, digit] = matrix
        return matrix

    def units(self, seconds: float, digits: int) -> tuple[int, float]:
        """An interval in units, rounded to so many leading digits, and the seconds that are left over."""
        seconds = min(seconds, _LONGEST_INTERVAL)
        exact = seconds / self._unit
        dropped = _BITS_IN_DIGIT * max(
            (int(exact).bit_length() + _BITS_IN_DIGIT - 1) // _BITS_IN_DIGIT - digits, 0
        )
        units = round(exact / (1 << dropped)) << dropped
        return units, seconds - units * self._unit

    def advance(self, moments: Array, units: int) -> Array:
        """The moments, or each column of them, so many units later."""
        place = 0
        while units:
            units, digit = divmod(units, _BASE)
            if digit:
                moments = self._matrix(place, digit).dot(moments)
            place += 1
        return moments
