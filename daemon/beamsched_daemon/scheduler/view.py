"""What the service and the tools may know of a scheduler. Nothing here changes it."""

import itertools
from collections.abc import Iterable, Iterator, KeysView
from operator import attrgetter
from typing import NamedTuple

from beamsched_protocol import Update

from .cycle import Cycle
from .estimator import NEVER


class Standing(NamedTuple):
    """One target's estimate, and the cycles of its last look and next deadline, if it has them."""

    estimate: Update
    model: str
    offset: float
    last_look: int | None
    looked_at: float | None
    due: int | None
    misses: int
    covariance: list[float] | None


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
    def follows_times(self) -> bool:
        """Whether the times in messages move targets."""
        return self._cycle.time.follows_times

    def has_answered(self, name: str, cycle: int) -> bool:
        """Whether the look of this cycle needs no answer: the target gave this or a later one, or is gone."""
        target = self._cycle.targets.get(name)
        return target is None or target.answered >= cycle

    def seen_after(self, name: str, time: float | None, host_time: float | None) -> bool:
        """Whether the last look saw this target later than a moment, on the radar's clock or the host's."""
        target = self._cycle.targets.get(name)
        if target is None or target.looked_at is None or target.misses:
            return False
        if time is not None and target.look_time is not None:
            return target.look_time > time
        return host_time is not None and target.looked_at > host_time

    def is_silent(self, name: str, since: float) -> bool:
        target = self._cycle.targets.get(name)
        return target is not None and target.heard_at < since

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

    def standings(self, names: Iterable[str]) -> Iterator[Standing]:
        """Unknown ids are left out."""
        cycle = self._cycle
        targets = [cycle.targets[name] for name in names if name in cycle.targets]
        cycle.roster.ranking.renew(targets, cycle.time.now)
        for estimator, alike in itertools.groupby(targets, attrgetter("estimator")):
            some = list(alike)
            for t, (estimate, covariance) in zip(
                some, estimator.describe_all(some, cycle.time.now), strict=True
            ):
                last_look = None if t.answered == NEVER else t.answered
                due = None if t.max_revisit is None else t.visited + t.max_revisit
                yield Standing(
                    estimate, estimator.name, t.offset, last_look, t.looked_at, due, t.misses, covariance
                )

    def terms(self, name: str) -> dict[str, float]:
        return self._cycle.roster.ranking.terms(self._cycle.targets[name], self._cycle.time.now)
