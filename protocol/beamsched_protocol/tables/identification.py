"""The index of a camera's look, whose only reward is that a track is shown as what it is."""

from typing import ClassVar

import numpy as np

from ..scenario import Array
from .indices import GittinsTable


class IdentificationTable(GittinsTable):
    """gamma(x) = min_i (c_i'x - min_k e_k'x) / ((1 - beta) w_i'x), for a belief x.

    x is over the classes, and then the chance that the track is of nothing.
    The class stands still, and a track costs its doubt in every cycle, looked at or not. e_k is the cost of
    showing it as k for ever. A rule's cost c ends with one of those, so c'x - min_k e_k'x is what its looks
    change. That is the tax problem, and gamma is its Gittins index, in km cycles.
    """

    kind, model_kind = "identification", "identifier"
    shapes: ClassVar = {"costs": "KN", "durations": "KN", "endings": "LN"}

    def __init__(self, offset_factor: float, costs: Array, durations: Array, endings: Array) -> None:
        super().__init__(offset_factor, costs, durations)
        self.endings = endings

    def value(self, belief: Array) -> float:
        rates = (self.costs.dot(belief) - min(self.endings.dot(belief).tolist())) / self.durations.dot(belief)
        rate: float = rates.item(rates.argmin())
        return rate * self.offset_factor

    def _values(self, beliefs: Array) -> Array:
        changes = self.costs @ beliefs.T - (self.endings @ beliefs.T).min(axis=0)
        return np.asarray((changes / (self.durations @ beliefs.T)).min(axis=0) * self.offset_factor)
