"""The targets in order of index, while idle beliefs stay as they are."""

from collections.abc import Collection
from heapq import heapify, heappop, heappush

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

    def place_all(self, targets: Collection[Target]) -> None:
        """A belief that several targets share, as after a sweep, is evaluated once."""
        heap, keys = self._heap, self._keys
        values: dict[tuple[str, int], float] = {}
        for target in targets:
            table, shared = target.estimator.table, (target.estimator.name, id(target.state))
            if (value := values.get(shared)) is None:
                value = values[shared] = table.value(target.state)
            target.index = value + table.offset_factor * target.offset
            keys[target.id] = key = (target.index, target.answered, target.id)
            heappush(heap, key)
        if len(heap) > 2 * len(keys) - len(targets) + _SPARE_KEYS:
            heap[:] = keys.values()
            heapify(heap)

    def remove(self, target: Target) -> None:
        del self._keys[target.id]

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        heap, keys = self._heap, self._keys
        found: list[Key] = []
        while heap and keys.get(heap[0][2]) is not heap[0]:
            heappop(heap)
        if heap and count == 1:
            return [self._targets[heap[0][2]]]
        while heap and len(found) < count:
            if keys.get((top := heappop(heap))[2]) is top:
                found.append(top)
        for key in found:
            heappush(heap, key)
        return [self._targets[key[2]] for key in found]

    def renew(self, targets: Collection[Target], now: Moment) -> None:
        """Each index is up to date."""
