"""The index of a kinematic target, from the path that its errors will take if nobody looks."""

from typing import ClassVar

import numpy as np
from msgspec import Struct

from ..errors import BeamschedError
from ..scenario import Array
from ..scenario.kinematic import KinematicModel
from .indices import IndexTable


class PredictedErrors(Struct, gc=False):
    """What is predicted of some targets (rows) at some ages (columns). Lengths are in metres."""

    # The cycles since its last plot.
    cycles: Array
    threat: Array
    half_beam: Array
    # The root mean square error of its position, now and after a plot, and the variance across the beam.
    error: Array
    error_after: Array
    variance_across: Array
    # The chance of each mode at its last look, one after another.
    belief: Array
    # Half of the beam's height, and the variance along it, which is 0 for a track with no height.
    half_height: Array | float = 1.0
    variance_upward: Array | float = 0.0


class Threat:
    """A model's weight at a distance in metres: straight lines between its points, and level beyond them."""

    def __init__(self, model: KinematicModel) -> None:
        points = [[0.0, 1.0]] if model.threat is None else model.threat.tolist()
        self._metres, self._weights = np.array(points).T * [[1e3], [1]]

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
    # Whether a track's price falls with its chance of existing.
    weighs_existence = True
    shapes: ClassVar = {"ages": "K"}

    def __init__(self, offset_factor: float, ages: Array) -> None:
        self.offset_factor, self.ages = offset_factor, ages

    def price(self, model: KinematicModel, predicted: PredictedErrors) -> Array:
        removed = (predicted.error - predicted.error_after) * 1e-3
        return predicted.cycles * (
            predicted.threat * removed + model.lost_cost * self.chance_outside(predicted)
        )

    def chance_outside(self, predicted: PredictedErrors) -> Array:
        across, upward = predicted.variance_across, predicted.variance_upward
        sideways = np.square(across / (across + predicted.half_beam**2 / 2))
        return np.asarray(sideways + (1 - sideways) * (upward / (upward + predicted.half_height**2 / 2)) ** 2)

    def _values(self, beliefs: Array) -> Array:
        raise BeamschedError("a kinematic index depends on a whole track, and not on a belief alone")

    def is_sound(self) -> bool:
        ages = self.ages
        if not (2 <= len(ages) <= 256 and ages.min() >= 1e-6 and ages.max() <= 1e6):
            return False
        ratios = ages[1:] / ages[:-1]
        return bool(ratios[0] > 1.01 and np.allclose(ratios, ratios[0]))
