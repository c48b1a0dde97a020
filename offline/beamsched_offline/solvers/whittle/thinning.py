"""A few vectors for each side of the look-or-idle choice at one price, chosen for the beliefs near a tie."""

import numpy as np

from beamsched_protocol.scenario import Array

from .plans import Plans

# One belief in so many offers its own vectors.
_BELIEFS_EACH_CANDIDATE = 3
# The savings of so many of the likeliest candidates are brought up to date at once.
_REFRESHED, _LEAST_SAVING = 24, 1e-4


def _few(candidates: Array, beliefs: Array, costs: Array, weights: Array, most: int) -> Array:
    """Up to `most` of the candidates, chosen greedily for the least weighted squared excess over `costs`.

    If fewer will do they are repeated, which changes no minimum.
    """
    losses = (np.maximum(candidates @ beliefs.T - costs, 0) * weights).astype(np.float32) ** 2
    chosen = [int(losses.sum(axis=1).argmin())]
    left = losses[chosen[0]]
    # What a vector saves only falls as others are chosen, so a stale figure is a bound.
    savings = np.maximum(left - losses, 0).sum(axis=1)
    while len(chosen) < most and savings.max() > _LEAST_SAVING:
        rows = np.argsort(-savings, kind="stable")[:_REFRESHED]
        savings[rows] = np.maximum(left - losses[rows], 0).sum(axis=1)
        if (best := int(savings.argmax())) in rows and savings[best] > _LEAST_SAVING:
            chosen.append(best)
            left, savings[best] = np.minimum(left, losses[best]), 0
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
