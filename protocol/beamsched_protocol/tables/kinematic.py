"""The index of a kinematic target, from the path that its errors will take if nobody looks."""

from typing import ClassVar

import numpy as np

from ..errors import BeamschedError
from ..scenario import Array
from ..scenario.kinematic import KinematicModel
from .indices import IndexTable


class Threat:
    """A model's weight at a distance in metres: straight lines between its points, and level beyond them."""

    def __init__(self, model: KinematicModel) -> None:
        points = [[0.0, 1.0]] if model.threat is None else model.threat.tolist()
        self._metres, self._weights = np.array(points).T * [[1e3], [1]]
        self.highest = float(self._weights.max())

    def each(self, metres: Array | float) -> Array:
        return np.asarray(np.interp(metres, self._metres, self._weights))


class KinematicTable(IndexTable):
    """Minus the price of a look, a (threat (e - e') + lost_cost p). It is a heuristic.

    a is the age in cycles, and e and e' are the root mean square errors in km without a look and with one.
    p = (v / (v + h^2 / 2))^2 stands for the chance that the target has left the beam. There v is the
    variance across the beam, and h is half of the beam's width. Like real misses, p has heavy tails. A
    track with a height has such a chance in elevation too, and p is that of leaving either way.

    `ages` is a geometric ladder of seconds. The price is worked out on its rungs, and interpolated.
    """

    kind = model_kind = "kinematic"
    moving = True
    shapes: ClassVar = {"ages": "K"}

    def __init__(self, offset_factor: float, ages: Array) -> None:
        self.offset_factor, self.ages = offset_factor, ages

    def _values(self, beliefs: Array) -> Array:
        raise BeamschedError("a kinematic index depends on a whole track, and not on a belief alone")

    def is_sound(self) -> bool:
        ages = self.ages
        if not (2 <= len(ages) <= 256 and ages.min() >= 1e-6 and ages.max() <= 1e6):
            return False
        ratios = ages[1:] / ages[:-1]
        return bool(ratios[0] > 1.01 and np.allclose(ratios, ratios[0]))
