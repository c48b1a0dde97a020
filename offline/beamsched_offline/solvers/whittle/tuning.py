"""Tilting a table's vectors until it gives the right index.

The gain of a look is a small difference between two large costs, so a few true vectors leave large errors in
it. Only its zero counts, though. Each step takes some beliefs, mostly those with a large error, and moves the
four vectors that place each one's zero by what would mend that error.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables.indices import WhittleTable

from ..problem import Deadline
from .examples import Examples

_BATCH = 512
# The share of the mending that a step makes. It falls to nothing over the second half of the steps.
_RATE = 0.13
# Each step repeats this share of the last, which averages out the luck of a batch. At 0.9 it is unstable.
_MOMENTUM = 0.75
# A belief is drawn in proportion to the square of its error plus this much.
_LEAST_ERROR = 0.005
# A belief that has not been drawn yet is taken to have this error.
_FIRST_ERROR = 0.02
_STEPS_A_DRAW = 16
Singles = NDArray[np.float32]


class _Table:
    """The vectors by plan, side (idling, then looking), price and state, less what those of a price share."""

    def __init__(self, prices: Array, vectors: Array) -> None:
        self.prices, self.widths = prices, np.diff(prices).astype(np.float32)
        self.shared = vectors.mean(axis=(0, 1))
        self.vectors = np.ascontiguousarray(vectors - self.shared, np.float32)
        self.rows = self.vectors.reshape(-1, vectors.shape[3])
        self._last_step = np.zeros(self.rows.shape)

    def evaluate(self, beliefs: Singles) -> tuple[Singles, Singles, Singles]:
        """Each vector's cost, the gain at each price, and the index."""
        costs = (self.rows @ beliefs.T).reshape(len(self.vectors), -1, len(beliefs))
        idling, looking = costs.min(axis=0).reshape(2, -1, len(beliefs))
        gains = idling - looking
        sizes, positive = np.abs(gains), np.maximum(gains, 0)
        return costs, gains, self.widths @ ((positive[1:] + positive[:-1]) / (sizes[1:] + sizes[:-1] + 1e-30))

    def mend(self, beliefs: Singles, wanted: Array, rate: float, is_indexable: bool) -> Array:
        """Returns the errors before the step."""
        (costs, gains, found), count, size = self.evaluate(beliefs), len(self.prices), beliefs.shape[1]
        errors = found - wanted
        below, which = ((gains[1:] > 0) != (gains[:-1] > 0)).nonzero()
        sizes = np.abs([gains[below + 1, which], gains[below, which]])
        drops = sizes.sum(axis=0) + 1e-30
        # Where there should be one zero, each moves toward that one. So stray zeros meet and vanish.
        zeros = self.prices[below] + self.widths[below] * sizes[1] / drops
        excess = zeros - wanted[which] if is_indexable else errors[which]
        # A belief with a steep gain would upset the others, so no change exceeds the usual drop at its price.
        usual = np.exp(np.bincount(below, np.log(drops))[below] / np.bincount(below)[below])
        change = np.clip(-np.clip(excess / self.widths[below], -1, 1) * sizes, -usual, usual)
        # Axes: the side, the price below the zero and the one above, and the zero.
        places = below + np.array([[0, 1], [count, count + 1]])[:, :, None]
        rows = (costs[:, places, which].argmin(axis=0) * 2 * count + places).ravel()
        directions = beliefs[which] / np.square(beliefs[which]).sum(axis=1, keepdims=True)
        moves = np.array([change, -change])[..., None] * directions
        totals = np.bincount((rows[:, None] * size + np.arange(size)).ravel(), moves.ravel(), self.rows.size)
        # A vector moves by the mean of what its beliefs ask.
        asking = np.bincount(rows, np.tile((sizes / drops).ravel(), 2), len(self.rows)) + 1
        self._last_step = _MOMENTUM * self._last_step + rate * totals.reshape(-1, size) / asking[:, None]
        self.rows += self._last_step
        return np.asarray(errors)


def as_table(prices: Array, vectors: Array) -> WhittleTable:
    return WhittleTable(1.0, prices, vectors[:, 1].copy(), vectors[:, 0].copy())


def tuned(
    prices: Array, vectors: Array, known: Examples, steps: int, rng: Generator, deadline: Deadline
) -> Array:
    """`vectors` go by plan, side, price and state. Each belief's error counts as a share of its scale."""
    table, beliefs, scales = _Table(prices, vectors), known.beliefs.astype(np.float32), known.scales
    errors = _FIRST_ERROR * scales
    for step in range(steps):
        if deadline.expired():
            break
        if step % _STEPS_A_DRAW == 0:
            totals = np.cumsum((np.abs(errors) / scales + _LEAST_ERROR) ** 2)
            deadline.progress(f"tuning: step {step} of {steps}")
        rows = totals.searchsorted(np.sort(rng.random(_BATCH)) * totals[-1]).clip(max=len(beliefs) - 1)
        rate = _RATE * min(2 * (1 - step / steps), 1)
        errors[rows] = table.mend(beliefs[rows], known.indices[rows], rate, known.is_indexable)
    return np.asarray(table.vectors + table.shared)
