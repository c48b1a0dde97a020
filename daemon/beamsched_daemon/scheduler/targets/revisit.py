"""Revisit guarantees: override the index only in a cycle where waiting would miss a deadline.

A target with the bound R and s cycles of slack needs t // R + (s <= t % R) looks in this cycle and the
next t. The next t cycles have K t beams. What they cannot cover must be looked at now, and a look now
counts toward it only if s <= t % R. For one shared bound this is exact, so no deadline that can be met
is missed. For mixed bounds the problem is pinwheel scheduling, and this is a good guess.
"""

from array import array
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from ..estimator import Target

# Beyond this many new entries, one sort is quicker than inserting each.
_MOST_INSERTS = 512


def _ids(targets: list[Target]) -> set[str]:
    return {target.id for target in targets}


def _serves(target: Target, spans: NDArray[np.int64], cycle: int) -> NDArray[np.bool_]:
    """For each span t, whether a look at this target now counts toward it: s <= t % R."""
    bound = target.max_revisit
    return target.visited + bound - cycle <= spans % bound if bound else np.zeros(len(spans), bool)


class _Queue:
    """The targets that share a bound, by deadline and then id. New ones wait until it is next read."""

    def __init__(self) -> None:
        self._entries: list[tuple[int, str]] = []
        self._deadlines = array("q")
        self.new: set[tuple[int, str]] = set()

    def __len__(self) -> int:
        return len(self._entries) + len(self.new)

    def remove(self, entry: tuple[int, str]) -> None:
        if entry in self.new:
            self.new.remove(entry)
            return
        at = bisect_left(self._entries, entry)
        del self._entries[at], self._deadlines[at]

    def in_order(self) -> tuple[list[tuple[int, str]], "array[int]"]:
        """The entries, and their deadlines alone."""
        if len(self.new) > _MOST_INSERTS:
            self._entries += self.new
            self._entries.sort()
            self._deadlines = array("q", [deadline for deadline, _ in self._entries])
        else:
            for entry in self.new:
                at = bisect_left(self._entries, entry)
                self._entries.insert(at, entry)
                self._deadlines.insert(at, entry[0])
        self.new.clear()
        return self._entries, self._deadlines


class Revisits:
    def __init__(self, targets: dict[str, Target], counts: dict[str, int]) -> None:
        self._targets, self._counts = targets, counts
        self.queues: dict[int, _Queue] = {}
        counts["revisit_misses"] = 0

    def add(self, target: Target) -> None:
        if bound := target.max_revisit:
            self.queues.setdefault(bound, _Queue()).new.add((target.visited + bound, target.id))

    def remove(self, target: Target) -> None:
        if bound := target.max_revisit:
            self.queues[bound].remove((target.visited + bound, target.id))
            if not self.queues[bound]:
                del self.queues[bound]

    def visit(self, target: Target, cycle: int) -> None:
        if cycle > target.visited and (bound := target.max_revisit):
            self._counts["revisit_misses"] += cycle > target.visited + bound
            self.remove(target)
            target.visited = cycle
            self.add(target)

    def overdue(self, cycle: int) -> int:
        return sum(bisect_left(queue.in_order()[1], cycle) for queue in self.queues.values())

    def _needs(self, cycle: int, beams: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The spans t that are too full to wait, in rising order, and the looks that each needs now."""
        slacks = {
            bound: (np.array(q.in_order()[1]) - cycle).clip(0, 2**32) for bound, q in self.queues.items()
        }
        if len(slacks) == 1:
            (spans,) = slacks.values()
            needs = np.arange(1, len(spans) + 1) - beams * spans
        else:
            spans = np.unique(np.concatenate(list(slacks.values())))
            needs = -beams * spans
            for bound, slack in slacks.items():
                needs += len(slack) * (spans // bound) + slack.searchsorted(spans % bound, "right")
        return spans[needs > 0], needs[needs > 0]

    def amend(self, wanted: list[Target], cycle: int, beams: int) -> tuple[list[Target], bool]:
        """The index's choice with as few changes as the deadlines allow, and whether there were any.

        While some span t lacks looks, the most urgent target that serves it takes a beam. It takes it from
        the last of the index's choices that does not serve that span, or else from the last of all.
        """
        spans, needs = self._needs(cycle, beams)
        if not len(spans):
            return wanted, False
        # When more are due than there are beams, the earliest deadlines win, so that no target starves.
        kept = [] if needs.max() > beams else list(wanted)
        due: list[Target] = []
        while len(due) < beams:
            lacking = needs > sum(_serves(target, spans, cycle) for target in kept + due)
            if not lacking.any():
                break
            first = int(lacking.argmax())
            urgent = self._most_urgent(int(spans[first]), cycle, _ids(kept + due))
            if urgent is None:
                needs[first] = 0
                continue
            due.append(urgent)
            if len(kept) + len(due) > beams:
                spare = [at for at, target in enumerate(kept) if not _serves(target, spans, cycle)[first]]
                del kept[spare[-1] if spare else -1]
        chosen = list({target.id: target for target in due + kept + wanted}.values())[:beams]
        return (wanted, False) if _ids(chosen) == _ids(wanted) else (chosen, True)

    def _most_urgent(self, span: int, cycle: int, taken: set[str]) -> Target | None:
        firsts = []
        for bound, queue in self.queues.items():
            entry = next((entry for entry in queue.in_order()[0] if entry[1] not in taken), None)
            if entry and entry[0] - cycle <= span % bound:
                firsts.append(entry)
        return self._targets[min(firsts)[1]] if firsts else None
