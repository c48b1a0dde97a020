"""The targets in order of index, while idle beliefs move on at every step.

Up to a few hundred targets, the choice is exact (`leaders`). Beyond that, a shortlist is evaluated exactly
(`ladder`).
"""

from collections.abc import Collection, Iterable
from operator import attrgetter

import numpy as np

from beamsched_protocol import Update
from beamsched_protocol.scenario import Array

from ..estimator import Estimator, Ranking
from ..state import Moment, Target
from .filter import Filter
from .ladder import Ladder
from .leaders import Leaders

# Up to this many targets, the choice is exact.
ALL_EXACT = 256
# The shortlist is longer than the number of beams by this much.
_SPARE = 2
# After more than this many cycles in a row that each took a step, the next is expected to.
_STEADY = 2


def _evaluate(targets: Iterable[Target], now: Moment) -> dict[str, tuple[Array, float]]:
    """The belief and index of each target at this step, by id.

    Equal beliefs are evaluated once, since the place of a row in a product can change its last bit, and
    they must tie.
    """
    groups: dict[Estimator, dict[bytes, list[tuple[Target, Array]]]] = {}
    for target in targets:
        belief = target.estimator.belief(target, now)
        groups.setdefault(target.estimator, {}).setdefault(belief.tobytes(), []).append((target, belief))
    found = {}
    for model, equals in groups.items():
        values = model.table.values(np.frombuffer(b"".join(equals)).reshape(len(equals), -1)).tolist()
        for value, group in zip(values, equals.values(), strict=True):
            for target, belief in group:
                found[target.id] = belief, value + model.table.offset_factor * target.offset
    return found


class MovingRanking(Ranking):
    def __init__(self, targets: dict[str, Target], filters: dict[str, Filter]) -> None:
        self._targets, self._filters = targets, filters
        self._ladder = Ladder(filters)
        self._leaders: Leaders | None = None
        self._continuous = all(one.table.continuous for one in filters.values())
        # The last decision, until it has been prepared for, and how many in a row have each taken a step.
        self._chosen: list[Target] | None = None
        self._count = self._step = self._stepping = 0

    def place(self, target: Target) -> None:
        self.place_all((target,))

    def place_all(self, targets: Collection[Target]) -> None:
        self._ladder.place_all(targets)
        if len(self._targets) > ALL_EXACT:
            self._leaders = None
        elif self._leaders is not None:
            for target in targets:
                self._leaders.place(target)

    def remove(self, target: Target) -> None:
        self._ladder.remove(target)
        self._chosen = None
        if self._leaders is not None:
            self._leaders.remove(target)

    def prepare(self) -> None:
        if len(self._targets) > ALL_EXACT:
            self._ladder.prepare()
        elif self._leaders is not None and self._chosen is not None:
            self._leaders.foresee(
                self._count, self._step + (self._stepping > _STEADY), self.open_index, self._chosen
            )
        self._chosen = None

    def catch_up(self) -> bool:
        return len(self._targets) > ALL_EXACT and self._ladder.catch_up()

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        size, step = len(self._targets), int(now)
        if size <= ALL_EXACT and self.edition > 1 and self._continuous:
            self._leaders = self._leaders or Leaders(self._targets, self._filters)
            self._chosen = self._leaders.best(count, step, self.open_index, measured)
            self._stepping = self._stepping + 1 if step > self._step else 0
            self._count, self._step = count, step
            return self._chosen
        if size <= max(ALL_EXACT, count + _SPARE):
            targets = list(self._targets.values())
        else:
            targets = [*self._ladder.shortlist(count + _SPARE, step, measured), *measured]
        targets.sort(key=attrgetter("id"))
        found = _evaluate(targets, now)
        for target in targets:
            target.index = found[target.id][1]
        targets.sort(key=attrgetter("index", "answered"))
        return targets[:count]

    def estimates(self, targets: Iterable[Target], now: Moment) -> list[Update]:
        targets = list(targets)
        found = _evaluate(targets, now)
        return [self._filters[t.estimator.name].estimate(t.id, *found[t.id]) for t in targets]
