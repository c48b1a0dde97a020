"""Beliefs whose indices the plans have given, to fit a table to and to measure it by."""

import math

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables.indices import WhittleTable

from ..problem import Deadline
from .ladder import Ladder

# The tracks that compete for the beam have small indices. So the error of a tracked belief counts against
# this power of its index, as a share of the range and plus a little.
_RELATIVE, _LEAST_SHARE = 0.7, 0.003
# A deadline is looked at after so many parts of the beliefs. Once it has passed, so few must do.
_PARTS, FEWEST_EXAMPLES = 16, 12


class Examples:
    """Beliefs with their indices, and the scale by which an error counts at each."""

    def __init__(self, ladder: Ladder, is_indexable: bool) -> None:
        self._ladder, self.is_indexable = ladder, is_indexable
        self.beliefs, self.indices = np.empty((0, ladder.motion.problem.size)), np.empty(0)
        self.scales = np.empty(0)

    def add(self, beliefs: Array, deadline: Deadline, are_tracked: bool = False) -> None:
        """At least a few, however late it is."""
        parts = _PARTS if math.isfinite(deadline.ends) else 1
        for part in np.array_split(beliefs, min(parts, len(beliefs))):
            if is_late := deadline.expired():
                part = part[: FEWEST_EXAMPLES * (not len(self.indices))]
            if len(part):
                self.beliefs = np.concatenate([self.beliefs, part])
                found, highest = self._ladder.indices(part, self.is_indexable), self._ladder.prices[-1]
                self.indices = np.append(self.indices, found)
                shares = (found / highest + _LEAST_SHARE) ** (_RELATIVE * are_tracked)
                self.scales = np.append(self.scales, highest * shares)
            if is_late:
                return

    def errors(self, table: WhittleTable) -> Array:
        return np.asarray(np.abs(table.values(self.beliefs) + self.indices) / self.scales)
