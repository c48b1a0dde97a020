"""Whether a look that is not worth one price is ever worth a higher one."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from ..problem import Deadline
from .ladder import Ladder, gain_unit
from .plans import Plans

# A gain counts only if it is this many times the solver's own noise.
_NOISE_MARGIN = 1.5
# A doubt is put to a second solve, with so many times the beliefs, and so many times under the tolerance.
_MORE_BELIEFS, _FINER = 3, 20


def _regained(gains: Array, least_margin: float) -> NDArray[np.bool_]:
    """The beliefs (rows) at which a look is clearly worth some price, and clearly not worth a lower one."""
    # A free look never does harm, so any harm that it seems to do measures the noise.
    margin = max(least_margin, -_NOISE_MARGIN * gains[:, 0].min())
    return np.asarray(((np.minimum.accumulate(gains, axis=1) < -margin) & (gains > margin)).any(axis=1))


def count_not_indexable(
    ladder: Ladder, beliefs: Array, planned: int, tolerance: float, rng: Generator, deadline: Deadline
) -> int:
    """A belief counts only if two solves, from different samples, agree."""
    highest = ladder.prices[-1]
    margin = tolerance * gain_unit(ladder.rungs[0], highest, highest)
    suspects = _regained(ladder.gains(beliefs), margin)
    if not suspects.any() or deadline.expired():
        return 0
    finer = Ladder(
        Plans(ladder.motion, _MORE_BELIEFS * planned, rng), ladder.prices, tolerance / _FINER, deadline
    )
    return 0 if deadline.hurried else int((suspects & _regained(finer.gains(beliefs), margin)).sum())
