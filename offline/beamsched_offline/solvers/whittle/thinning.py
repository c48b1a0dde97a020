"""A few vectors for each side of the look-or-idle choice, such that the sides still tie where they should.

The gain of a look is a small difference between two large costs. So each side is thinned for the beliefs
near a tie, and the survivors are then tilted to cancel what the other side has lost.
"""

import heapq

import numpy as np

from beamsched_protocol.scenario import Array

from ..products import row_dot

_CANDIDATES = 500
_TILTS = 6
_STIFFNESS = 0.02


def few(vectors: Array, beliefs: Array, weights: Array, most: int) -> Array:
    """Up to `most` of the beliefs' own vectors, chosen greedily for the least weighted squared excess."""
    candidates = np.unique(vectors[:_CANDIDATES], axis=0)
    losses = (np.maximum(candidates @ beliefs.T - row_dot(vectors, beliefs), 0) * weights) ** 2
    chosen = [int(losses.sum(axis=1).argmin())]
    left = losses[chosen[0]]
    # What a vector saves only falls as others are chosen, so a stale figure is a bound.
    queue = sorted(zip(np.minimum(losses - left, 0).sum(axis=1).tolist(), range(len(losses)), strict=True))
    while len(chosen) < most and queue[0][0] < -1e-4:
        row = queue[0][1]
        change = float(np.minimum(losses[row] - left, 0).sum())
        heapq.heapreplace(queue, (change, row))
        if queue[0][1] == row and change < -1e-4:
            chosen.append(row)
            left = np.minimum(left, losses[row])
    return np.asarray(candidates[chosen])


def _tilted(vectors: Array, beliefs: Array, wanted: Array, weights: Array) -> Array:
    """Each vector moved by damped least squares toward the wanted cost, where it is the lowest."""
    costs = beliefs @ vectors.T
    owners, residuals = costs.argmin(axis=1), (wanted - costs.min(axis=1)) * weights
    rows, tilted = beliefs * weights[:, None], vectors.copy()
    damping = _STIFFNESS * weights.max() ** 2 * np.eye(beliefs.shape[1])
    for owner in np.unique(owners):
        own = rows[owners == owner]
        tilted[owner] += 0.7 * np.linalg.solve(own.T @ own + damping, own.T @ residuals[owners == owner])
    return tilted


def balanced(
    looking: Array, idling: Array, beliefs: Array, gains: Array, weights: Array
) -> tuple[Array, Array]:
    """The two sides, tilted in turn for as long as that brings their difference closer to `gains`."""

    def lowest(vectors: Array) -> Array:
        return np.asarray((vectors @ beliefs.T).min(axis=0))

    def loss(look: Array, idle: Array) -> float:
        return float((((lowest(idle) - lowest(look) - gains) * weights) ** 2).sum())

    for _ in range(_TILTS):
        idle = _tilted(idling, beliefs, lowest(looking) + gains, weights)
        look = _tilted(looking, beliefs, lowest(idle) - gains, weights)
        if loss(look, idle) >= loss(looking, idling):
            break
        looking, idling = look, idle
    return looking, idling
