"""How likely recorded paths are under a model."""

from typing import Any

import numpy as np

from beamsched_protocol.scenario import Array

from ..sensors.plot import Place
from .imm import Filter


def densities(by: Filter, plots: Array, speed_error: float) -> Array:
    """Of each plot given those before it in its path, for each square metre. A path's first plot gets 1.

    Each row of `plots` has its number in its path, its time, and the six numbers of a `Place`.
    """
    found, place, posterior = np.ones(len(plots)), Place(), None
    rows: Any = np.ascontiguousarray(plots, float).data
    for at in range(len(plots)):
        place.east, place.north, place.sine, place.cosine = rows[at, 2], rows[at, 3], rows[at, 4], rows[at, 5]
        place.along, place.across = rows[at, 6], rows[at, 7]
        if posterior is None or rows[at, 0] == 0:
            posterior = by.start(rows[at, 1], place, by.prior, [0.0, 0.0], speed_error)
        else:
            correction = by.locate(by.predict(posterior, rows[at, 1]), place, 0.0, 0.0)
            posterior, found[at] = correction.posterior, correction.likelihood
    return found
