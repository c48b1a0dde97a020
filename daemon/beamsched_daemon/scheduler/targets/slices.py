"""Going through every target a slice at a time, while the scheduler runs on between the slices."""

from collections.abc import Generator
from typing import NamedTuple

from ..estimator import Target
from ..state import Part
from .roster import Roster, store

_SLICE = 64


class Slice(NamedTuple):
    """Targets as they are now, and the ids of some that have gone. The last slice leaves none out of date."""

    targets: list[Target]
    gone: list[str]
    is_last: bool

    def stored(self) -> Part:
        return Part(store(self.targets), self.gone)


def in_slices(roster: Roster) -> Generator[Slice, None, None]:
    """A target that changes after its turn comes again. One of these may run at a time."""
    names, size = list(roster.targets), _SLICE
    changed: set[str] = set()
    roster.changed_since_sliced = changed
    try:
        while True:
            for at in range(0, len(names) or 1, size):
                some = names[at : at + size]
                changed.difference_update(some)
                is_last = at + size >= len(names) and len(changed) <= size
                if is_last:
                    some += sorted(changed)
                live = [roster.targets[name] for name in some if name in roster.targets]
                yield Slice(live, [name for name in some if name not in roster.targets], is_last)
                if is_last:
                    return
            # Slices grow with each pass, so that this ends even while sweeps keep changing every target.
            names, size = list(changed), 2 * size
    finally:
        roster.changed_since_sliced = None
