"""How likely recorded paths are under a model, and where it puts their targets."""

from typing import Any

import numpy as np

from beamsched_protocol.scenario import Array

from ..sensors.plot import Place
from .gaussian import merged
from .imm import Filter


def densities(by: Filter, plots: Array, speed_error: float, states: Array | None = None) -> Array:
    """Of each plot given those before it in its path, for each square metre. A path's first plot gets 1.

    Each row of `plots` has its number in its path, its time, and the six numbers of a `Place`.
    For each, `states` is given the numbers of the merged Gaussian before that plot, and after it.
    """
    found, place, posterior = np.ones(len(plots)), Place(), None
    rows: Any = np.ascontiguousarray(plots, float).data
    for at in range(len(plots)):
        place.east, place.north, place.sine, place.cosine = rows[at, 2], rows[at, 3], rows[at, 4], rows[at, 5]
        place.along, place.across = rows[at, 6], rows[at, 7]
        if posterior is None or rows[at, 0] == 0:
            posterior = predicted = by.start(rows[at, 1], place, by.prior, [0.0, 0.0], speed_error)
        else:
            predicted = by.predict(posterior, rows[at, 1])
            correction = by.locate(predicted, place, 0.0, 0.0)
            posterior, found[at] = correction.posterior, correction.likelihood
        if states is not None:
            states[at] = merged(predicted.plane).numbers(), merged(posterior.plane).numbers()
    return found
