"""The index of a kinematic target, from the path that its errors will take if nobody looks."""

from typing import ClassVar, NamedTuple

import numpy as np

from ..errors import BeamschedError
from ..scenario import Array
from ..scenario.kinematic import KinematicModel
from .indices import IndexTable


class Outlook(NamedTuple):
    """What is predicted of some targets, one a row, at each age of the ladder. Lengths are in metres."""

    # The cycles since the target's last plot.
    cycles: Array
    distance: Array
    # The trace of the covariance of position, now and after a plot, and its part across the beam.
    variance: Array
    variance_after: Array
    variance_across: Array
    half_beam: Array
    # The chance of each mode at the last look.
    belief: Array


def threat_at(model: KinematicModel, metres: Array) -> Array | float:
    return 1.0 if model.threat is None else np.interp(metres / 1e3, model.threat[:, 0], model.threat[:, 1])


class KinematicTable(IndexTable):
    """Minus the price of a look, a (threat (e - e') + lost_cost p). It is a heuristic.

    a is the age in cycles, and e and e' are the root mean square errors in km without a look and with one.
    p = (v / (v + h^2 / 2))^2 stands for the chance that the target has left the beam. There v is the
    variance across the beam, and h is half of the beam's width. Like real misses, p has heavy tails.

    `ages` is a geometric ladder of seconds. The price is worked out on its rungs, and interpolated.
    """

    kind = model_kind = "kinematic"
    moving = True
    shapes: ClassVar = {"ages": "K"}

    def __init__(self, offset_factor: float, ages: Array) -> None:
        self.offset_factor, self.ages = offset_factor, ages

    def prices(self, model: KinematicModel, outlook: Outlook) -> Array:
        removed = np.sqrt(outlook.variance) - np.sqrt(outlook.variance_after)
        outside = outlook.variance_across / (outlook.variance_across + outlook.half_beam**2 / 2)
        cost = threat_at(model, outlook.distance) * removed / 1e3 + model.lost_cost * outside**2
        return np.asarray(outlook.cycles * cost)

    def _values(self, beliefs: Array) -> Array:
        raise BeamschedError("a kinematic index depends on a whole track, and not on a belief alone")

    def is_sound(self) -> bool:
        ages = self.ages
        if not (2 <= len(ages) <= 256 and ages.min() >= 1e-6 and ages.max() <= 1e6):
            return False
        ratios = ages[1:] / ages[:-1]
        return bool(ratios[0] > 1.01 and np.allclose(ratios, ratios[0]))
