"""Which plot is of which track: the chances over all joint explanations, by belief propagation.

This is the method of Williams and Lau (2014). It is exact where the gates form no loop, and close otherwise.
"""

from ..filters.imm import Correction
from ..kernels import Index

_MOST_ROUNDS, _SETTLED = 30, 1e-4
# Keeps the differences below positive, where a ratio is so large that they lose their digits.
_LARGEST_RATIO = 1e12


class Node:
    """A track or a plot. It holds the sum of the messages from its pairs."""

    def __init__(self) -> None:
        self.total = 0.0


class Pair:
    """A track and a plot. `ratio` is its weight over that of a miss and a false or new plot."""

    def __init__(self, track: Node, plot: Node, ratio: float, number: Index, correction: Correction) -> None:
        self.track, self.plot, self.number, self.correction = track, plot, number, correction
        self.ratio = self.offer = min(ratio, _LARGEST_RATIO)
        self.claim = self.chance = 0.0


def associate(pairs: list[Pair]) -> None:
    """Set the `chance` of each pair, given that each track and each plot is in at most one true pair.

    With the ratio L, a pair's claim on its plot is L / (1 + the offers of the track's other pairs), and its
    offer to its track is L / (1 + the claims of the plot's other pairs).
    """
    for _ in range(_MOST_ROUNDS):
        change: float = 0.0
        for pair in pairs:
            pair.track.total = pair.plot.total = 0.0
        for pair in pairs:
            pair.track.total += pair.offer
        for pair in pairs:
            chance = pair.offer / (1 + pair.track.total)
            change, pair.chance = max(change, abs(chance - pair.chance)), chance
            pair.claim = pair.ratio / (1 + (pair.track.total - pair.offer))
            pair.plot.total += pair.claim
        if change < _SETTLED:
            return
        for pair in pairs:
            pair.offer = pair.ratio / (1 + (pair.plot.total - pair.claim))
