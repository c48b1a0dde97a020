"""Which plot is of which track: the chances over all joint explanations, by belief propagation.

This is the method of Williams and Lau (2014). It is exact where the gates form no loop, and close otherwise.
"""

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

_MOST_ROUNDS, _SETTLED = 30, 1e-4
# Keeps the differences below positive, where a ratio is so large that they lose their digits.
_LARGEST_RATIO = 1e12


def associate(tracks: NDArray[np.intp], plots: NDArray[np.intp], ratios: Array) -> Array:
    """The chance of each pair of a track and a plot. Each track and each plot is in at most one true pair.

    A pair's ratio L is its weight over that of the track being missed and the plot being false or new.
    The messages are m = L / (1 + sum of L n over the track's other plots), and back
    n = 1 / (1 + sum of m over the plot's other tracks).
    """
    ratios = offered = np.minimum(ratios, _LARGEST_RATIO)
    chances = offered / (1 + np.bincount(tracks, offered)[tracks])
    if len(set(plots.tolist())) == len(plots):
        return np.asarray(chances)
    for _ in range(_MOST_ROUNDS):
        to_plots = ratios / (1 + (np.bincount(tracks, offered)[tracks] - offered))
        offered = ratios / (1 + (np.bincount(plots, to_plots)[plots] - to_plots))
        before, chances = chances, offered / (1 + np.bincount(tracks, offered)[tracks])
        if np.abs(chances - before).max() < _SETTLED:
            break
    return np.asarray(chances)
