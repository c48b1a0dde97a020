"""What the service and the tools may know of a scheduler. Nothing here changes it."""

from collections.abc import Iterable, Iterator, KeysView
from typing import NamedTuple

from beamsched_protocol import Update

from .cycle import Cycle
from .state import NEVER


class Standing(NamedTuple):
    """One target's estimate, and the cycles of its last look and next deadline, if it has them."""

    estimate: Update
    model: str
    offset: float
    last_look: int | None
    looked_at: float | None
    due: int | None


class View:
    def __init__(self, cycle: Cycle) -> None:
        self._cycle = cycle

    @property
    def ids(self) -> KeysView[str]:
        return self._cycle.targets.keys()

    @property
    def moving(self) -> bool:
        """Whether targets move while nobody looks at them."""
        return self._cycle.time.moving

    @property
    def partly_answered(self) -> bool:
        return bool(self._cycle.measured and self._cycle.awaited)

    @property
    def counters(self) -> dict[str, int]:
        return self._cycle.counts | {"revisit_misses": self._cycle.roster.revisits.misses}

    @property
    def overdue(self) -> int:
        """How many targets will be past their `max_revisit` in the next cycle."""
        return self._cycle.roster.revisits.overdue(self._cycle.decision.cycle + 1)

    def silent_since(self, time: float) -> list[str]:
        """The targets that nothing has reported since this time on the host's clock."""
        return [target.id for target in self._cycle.targets.values() if target.heard_at < time]

    def estimates(self, names: Iterable[str]) -> list[Update]:
        """Unknown ids are left out."""
        cycle = self._cycle
        targets = [cycle.targets[name] for name in names if name in cycle.targets]
        return cycle.roster.ranking.estimates(targets, cycle.time.now)

    def standings(self, names: Iterable[str]) -> Iterator[Standing]:
        for estimate in self.estimates(names):
            target = self._cycle.targets[estimate.target]
            last_look = None if target.answered == NEVER else target.answered
            due = None if target.max_revisit is None else target.visited + target.max_revisit
            yield Standing(estimate, target.estimator.name, target.offset, last_look, target.looked_at, due)
