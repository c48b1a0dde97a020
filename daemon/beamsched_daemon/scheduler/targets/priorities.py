"""What an operator says of a kinematic target's importance. It outlasts the target's track."""

import math

from beamsched_protocol import Refused, Reset, Track

from ..bounded import remember
from ..estimator import Target
from ..state import Priority
from .revisit import Revisits

_MOST_WEIGHT, _LONGEST_REVISIT = 1e6, 1e9
_REMEMBERED = 10_000


class Priorities:
    """With no `cycle_seconds` the targets are Markov ones, which have only offsets, and forget those."""

    def __init__(self, cycle_seconds: float | None, revisits: Revisits) -> None:
        self._cycle_seconds, self._revisits = cycle_seconds, revisits
        self.of_dropped: dict[str, Priority] = {}

    def check(self, stated: Reset | Track) -> None:
        if self._cycle_seconds is None:
            return
        if stated.weight is not None and not 0 <= stated.weight <= _MOST_WEIGHT:
            raise Refused(f"weight must be a number from 0 to {_MOST_WEIGHT:g}")
        if stated.revisit is not None and not 0 <= stated.revisit <= _LONGEST_REVISIT:
            raise Refused("revisit must be a number of seconds, or 0 for none")

    def _cycles(self, seconds: float) -> int:
        return max(math.floor(seconds / (self._cycle_seconds or 1) + 1e-9), 1)

    def set(self, target: Target, weight: float | None, revisit: float | None, cycle: int | None) -> None:
        """`cycle` is the present one, or None for a target that is not in the roster yet."""
        if self._cycle_seconds is None:
            return
        target.weight = target.weight if weight is None else weight
        if revisit is None or (revisit or None) == target.revisit:
            return
        if cycle is not None:
            self._revisits.remove(target)
        target.revisit, target.own_revisit = (revisit, self._cycles(revisit)) if revisit else (None, None)
        if cycle is not None:
            # The new bound is not missed before there has been a chance to meet it.
            target.visited = max(target.visited, cycle + 1 - (target.max_revisit or 1))
            self._revisits.add(target)

    def recall(self, target: Target) -> Target:
        """Give a newcomer what was said of an earlier track of its name."""
        if (known := self.of_dropped.pop(target.id, None)) is not None:
            target.offset = target.offset or known.offset
            self.set(target, known.weight, known.revisit, None)
        return target

    def keep(self, target: Target, name: str) -> None:
        if self._cycle_seconds is not None and (target.offset or target.weight != 1 or target.revisit):
            remember(
                self.of_dropped, name, Priority(target.offset, target.weight, target.revisit), _REMEMBERED
            )

    def renew(self, target: Target) -> None:
        """For a target that comes from other tables, whose cycles may have had another length."""
        if target.revisit:
            target.own_revisit = self._cycles(target.revisit)
