"""What has been said of a track's class.

The class's chances are in the track's modes, and go by all of it.
"""

import math
from typing import Any

from msgspec import Struct

from ..parameters import CLASSIFIER_SECONDS, LEAST_LIKELIHOOD

# Motion's own account is for a person to read. It fades in so many seconds, as the filter's use of it does.
_RECENT = 60.0


class Evidence(Struct, array_like=True, gc=False):
    """The log of each class's likelihood, by each source alone.

    Journals store it, so fields are only added.
    """

    motion: list[float]
    classifier: list[float]
    camera: list[float]
    # The moment at which a sensor's classifier was last heeded.
    classified_at: float | None = None

    @classmethod
    def of(cls, classes: int) -> "Evidence":
        return cls([0.0] * classes, [0.0] * classes, [0.0] * classes)

    def note_motion(self, likelihoods: list[float], seconds: float) -> None:
        kept = math.exp(-seconds / _RECENT)
        self.motion = added([kept * one for one in self.motion], likelihoods)

    def heed(self, said: dict[str, Any], names: list[str], time: float, chance: float) -> list[float]:
        """The likelihoods by which to take a classifier's verdict on a plot that is this track's by `chance`.

        Classes that it leaves out divide what the others leave of 1.
        """
        rest = max(1 - sum(said.values()), 0.0) / (len(names) - len(said) or 1)
        stated = [said.get(name, rest) for name in names]
        waited = math.inf if self.classified_at is None else abs(time - self.classified_at)
        power = chance * min(waited / CLASSIFIER_SECONDS, 1.0)
        likelihoods = [max(one / max(stated), LEAST_LIKELIHOOD) ** power for one in stated]
        self.classified_at, self.classifier = time, added(self.classifier, likelihoods)
        return likelihoods


def added(logs: list[float], likelihoods: list[float]) -> list[float]:
    """With the highest at zero."""
    sums = [one + math.log(likelihood + 1e-300) for one, likelihood in zip(logs, likelihoods, strict=True)]
    highest = max(sums)
    return [one - highest for one in sums]
