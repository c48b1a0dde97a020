"""Whether a look that is not worth one price is ever worth a higher one."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from ..problem import Deadline
from .ladder import Ladder, gain_unit
from .plans import Plans

# A gain counts only if it is this many times the largest difference between two solves at its belief.
_NOISE_MARGIN = 1.5
# A doubt is put to a second solve, with so many times the beliefs, and so many times under the tolerance.
_MORE_BELIEFS, _FINER = 3, 20


def _regained(gains: Array, margin: float | Array) -> NDArray[np.bool_]:
    """The beliefs (rows) at which a look is clearly worth some price, and clearly not worth a lower one."""
    return np.asarray(((np.minimum.accumulate(gains, axis=1) < -margin) & (gains > margin)).any(axis=1))


def count_not_indexable(
    ladder: Ladder, beliefs: Array, planned: int, tolerance: float, rng: Generator, deadline: Deadline
) -> int:
    """A belief counts only if two solves, from different samples, agree."""
    highest = ladder.prices[-1]
    margin = tolerance * gain_unit(ladder.rungs[0], highest, highest)
    gains = ladder.gains(beliefs)
    suspects = _regained(gains, margin)
    if not suspects.any() or deadline.expired():
        return 0
    finer = Ladder(
        Plans(ladder.motion, _MORE_BELIEFS * planned, rng), ladder.prices, tolerance / _FINER, deadline
    )
    if deadline.hurried:
        return 0
    again = finer.gains(beliefs)
    noises = np.abs(again - gains).max(axis=1, keepdims=True)
    return int((suspects & _regained(again, np.maximum(margin, _NOISE_MARGIN * noises))).sum())
