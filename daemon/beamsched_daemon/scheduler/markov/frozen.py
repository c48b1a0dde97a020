"""The targets in order of index, while idle beliefs stay as they are."""

from collections.abc import Collection
from heapq import heapify, heappop, heappush, heapreplace

from ..estimator import Ranking, Target
from ..time.clock import Moment

Key = tuple[float, int, str]
_SPARE_KEYS = 64


class FrozenRanking(Ranking):
    """A heap in which an outdated key stays until it comes to the top."""

    def __init__(self, targets: dict[str, Target]) -> None:
        self._targets = targets
        self._keys: dict[str, Key] = {}
        self._heap: list[Key] = []

    def place(self, target: Target) -> None:
        table, heap, keys = target.estimator.table, self._heap, self._keys
        target.index = table.value(target.state) + table.offset_factor * target.offset
        key = (target.index, target.answered, target.id)
        if heap and heap[0] is keys.get(target.id):
            heapreplace(heap, key)
        else:
            heappush(heap, key)
        keys[target.id] = key
        if len(heap) > 2 * len(keys) + _SPARE_KEYS:
            self._rebuild()

    def place_all(self, targets: Collection[Target]) -> None:
        """A state that several targets share is evaluated once."""
        heap, keys = self._heap, self._keys
        values: dict[tuple[int, int], float] = {}
        for target in targets:
            table = target.estimator.table
            if (value := values.get(shared := (id(table), id(target.state)))) is None:
                value = values[shared] = table.value(target.state)
            target.index = value + table.offset_factor * target.offset
            keys[target.id] = key = (target.index, target.answered, target.id)
            heappush(heap, key)
        if len(heap) > len(keys) + max(len(keys) - len(targets), 0) + _SPARE_KEYS:
            self._rebuild()

    def _rebuild(self) -> None:
        self._heap[:] = self._keys.values()
        heapify(self._heap)

    def remove(self, target: Target) -> None:
        del self._keys[target.id]

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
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

    def renew(self, targets: Collection[Target], now: Moment) -> None:
        """Each index is up to date."""
