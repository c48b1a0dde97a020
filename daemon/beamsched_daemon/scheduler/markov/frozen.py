"""The targets in order of index, while idle beliefs stay as they are."""

from collections.abc import Collection
from heapq import heapify, heappop, heappush, heapreplace
from typing import Protocol

from ..state import Target

Key = tuple[float, int, str]


class Ranking(Protocol):
    def place(self, target: Target) -> None:
        """Take in a target that is new, or whose belief or offset has changed."""

    def remove(self, target: Target) -> None: ...

    def best(self, count: int, step: int, measured: Collection[Target]) -> list[Target]:
        """The first targets by index, oldest look and id. Sets their `index`, and that of `measured`."""

    def prepare(self) -> None:
        """Do now what a later call would otherwise have to."""


class FrozenRanking:
    """A heap in which an outdated key stays until it comes to the top."""

    def __init__(self, targets: dict[str, Target]) -> None:
        self._targets = targets
        self._keys: dict[str, Key] = {}
        self._heap: list[Key] = []

    def place(self, target: Target) -> None:
        table, heap, keys = target.filter.table, self._heap, self._keys
        target.index = table.value(target.belief) + table.offset_factor * target.offset
        key = (target.index, target.answered, target.id)
        if heap and heap[0] is keys.get(target.id):
            heapreplace(heap, key)
        else:
            heappush(heap, key)
        keys[target.id] = key
        if len(heap) > 2 * len(keys) + 64:
            heap[:] = keys.values()
            heapify(heap)

    def remove(self, target: Target) -> None:
        del self._keys[target.id]

    def best(self, count: int, step: int, measured: Collection[Target]) -> list[Target]:
        heap, keys = self._heap, self._keys
        found: list[Key] = []
        while heap:
            top = heap[0]
            if keys.get(top[2]) is top:
                if count == 1:
                    return [self._targets[top[2]]]
                if len(found) == count:
                    break
                found.append(top)
            heappop(heap)
        for key in found:
            heappush(heap, key)
        return [self._targets[key[2]] for key in found]

    def prepare(self) -> None:
        pass
