"""A few vectors for each side of the look-or-idle choice at one price, chosen for the beliefs near a tie."""

import heapq

import numpy as np

from beamsched_protocol.scenario import Array

from .plans import Plans

# One belief in so many offers its own vectors.
_BELIEFS_EACH_CANDIDATE = 3


def _few(candidates: Array, beliefs: Array, costs: Array, weights: Array, most: int) -> Array:
    """Up to `most` of the candidates, chosen greedily for the least weighted squared excess over `costs`.

    If fewer will do they are repeated, which changes no minimum.
    """
    losses = (np.maximum(candidates @ beliefs.T - costs, 0) * weights).astype(np.float32) ** 2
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
    return np.resize(candidates[chosen], (most, beliefs.shape[1]))


def sides(plans: Plans, beliefs: Array, blur: float, most: int) -> tuple[Array, Array]:
    """The vectors of idling and of looking. A gain under `blur` is as good as a tie."""
    costs = plans.costs(beliefs, plans.motion.waiting_costs(beliefs))
    waits, idle, look = costs[1:].argmin(axis=0) + 1, costs[1:].min(axis=0), costs[0]
    # Far from a tie only the sign of the gain matters.
    weights, some = 1 / (np.abs(idle - look) + blur), slice(None, None, _BELIEFS_EACH_CANDIDATE)
    return (
        _few(plans.vectors(beliefs[some], waits[some]), beliefs, idle, weights, most),
        _few(plans.vectors(beliefs[some], 0 * waits[some]), beliefs, look, weights, most),
    )
