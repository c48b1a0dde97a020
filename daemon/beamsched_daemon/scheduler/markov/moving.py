"""The targets in order of index, while idle beliefs move on at every step.

A few targets are all evaluated in each cycle. For many that would be too slow. But an idle target's path
is fixed until its next look, so its index is computed once at a ladder of ages. Straight lines between
those pick a shortlist, and the shortlist is evaluated exactly.
"""

import heapq
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol import Update
from beamsched_protocol.scenario import Array

from ..estimator import Estimator, Ranking
from ..state import Moment, Target
from .filter import Filter

# Up to this many targets, all are evaluated exactly.
ALL_EXACT = 256
# The shortlist is longer than the number of beams by this much.
_SPARE = 2
_RUNGS = 22
_OLDEST = 2**14
# A chain has settled when doubling the age changes no probability by more than this.
_SETTLED = 3e-3


def _settling_age(transition: Array) -> int:
    """About the age beyond which an idle belief no longer changes."""
    age, power = 1, transition
    while age < _OLDEST and np.abs((later := power @ power) - power).max() > _SETTLED:
        age, power = 2 * age, later
    return age


def _ladder(transitions: Iterable[Array]) -> NDArray[np.int64]:
    """Ages that rise by a constant ratio, or by 1 where that is more, until the slowest model settles."""
    oldest, ages = max(map(_settling_age, transitions)), [0, 1]
    for left in range(_RUNGS - 2, 0, -1):
        ages.append(max(round(ages[-1] * (oldest / ages[-1]) ** (1 / left)), ages[-1] + 1))
    return np.array(ages)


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
        self._ages = _ladder(one.model.transition for one in filters.values())
        # For each age: the rung below it, and its share of the way to the next.
        places = np.interp(np.arange(self._ages[-1] + 1), self._ages, np.arange(_RUNGS))
        self._rung, self._share = places.astype(np.intp), places % 1
        self._changed: dict[str, Target] = {}
        self._powers: dict[Filter, Array] = {}
        self._rows: dict[str, int] = {}
        self._ids: list[str] = []
        # For each row: its step, its last look, and at each rung the index and its rise to the next rung.
        self._steps = np.empty(0, np.int64)
        self._answered = np.empty(0, np.int64)
        self._indices, self._rises = np.empty((0, _RUNGS)), np.empty((0, _RUNGS))
        self._starts = np.empty(0, np.intp)

    def place(self, target: Target) -> None:
        if target.id not in self._rows:
            row = self._rows[target.id] = len(self._ids)
            self._ids.append(target.id)
            if row == len(self._steps):
                size = 2 * row + 16
                self._steps, self._answered = np.resize(self._steps, size), np.resize(self._answered, size)
                self._indices = np.resize(self._indices, (size, _RUNGS))
                self._rises = np.resize(self._rises, (size, _RUNGS))
                self._starts = np.arange(size) * _RUNGS
        self._changed[target.id] = target

    def remove(self, target: Target) -> None:
        self._changed.pop(target.id, None)
        row, last = self._rows.pop(target.id), self._ids.pop()
        if last != target.id:
            self._ids[row], self._rows[last] = last, row
            for column in (self._steps, self._answered, self._indices, self._rises):
                column[row] = column[len(self._ids)]

    def prepare(self) -> None:
        if len(self._ids) > ALL_EXACT:
            self._trace(list(self._changed.values()))

    def _trace(self, targets: list[Target]) -> None:
        """One target at a time, so that its lines are the same bits whatever else has changed."""
        for target in targets:
            model, row = self._filters[target.estimator.name], self._rows[target.id]
            if model not in self._powers:
                identity = np.eye(model.size)
                self._powers[model] = np.hstack([model.predict(identity, age) for age in self._ages.tolist()])
            path = model.table.values(target.state.dot(self._powers[model]).reshape(_RUNGS, -1))
            self._indices[row] = path + model.table.offset_factor * target.offset
            np.subtract(path[1:], path[:-1], out=self._rises[row, :-1])
            self._rises[row, -1] = 0
            self._steps[row], self._answered[row] = target.as_of, target.answered
            del self._changed[target.id]

    def _shortlist(self, count: int, now: Moment, measured: Collection[Target]) -> list[str]:
        """The `count` ids whose interpolated index is smallest, apart from those just measured.

        At an age that lies the share s of the way from rung r to the next, it is index[r] + s rise[r].
        """
        fresh = {target.id for target in measured}
        self._trace([target for target in self._changed.values() if target.id not in fresh])
        size = len(self._ids)
        ages = int(now) - self._steps[:size]
        places = self._rung.take(ages, mode="clip") + self._starts[:size]
        values = self._rises.take(places) * self._share.take(ages, mode="clip")
        values += self._indices.take(places)
        for name in fresh:
            values[self._rows[name]] = np.inf
        return self._smallest(values, count)

    def _smallest(self, values: Array, count: int) -> list[str]:
        """The ids of the `count` smallest values. A tie goes to the oldest look, and then by id."""
        cut = np.partition(values, count - 1)[count - 1]
        rows = (values <= cut).nonzero()[0]
        if len(rows) == count:
            return [self._ids[row] for row in rows.tolist()]
        sure, tied = rows[values[rows] < cut], rows[values[rows] == cut]
        names = [self._ids[row] for row in sure.tolist()]
        while len(names) < count and cut < np.inf:
            oldest = self._answered[tied] == self._answered[tied].min()
            names += heapq.nsmallest(count - len(names), map(self._ids.__getitem__, tied[oldest].tolist()))
            tied = tied[~oldest]
        return names

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        if len(self._ids) <= max(ALL_EXACT, count + _SPARE):
            names = self._ids
        else:
            names = self._shortlist(count + _SPARE, now, measured) + [target.id for target in measured]
        targets = [self._targets[name] for name in sorted(names)]
        found = _evaluate(targets, now)
        for target in targets:
            target.index = found[target.id][1]
        targets.sort(key=lambda target: (target.index, target.answered))
        return targets[:count]

    def estimates(self, targets: Iterable[Target], now: Moment) -> list[Update]:
        targets = list(targets)
        found = _evaluate(targets, now)
        return [self._filters[t.estimator.name].estimate(t.id, *found[t.id]) for t in targets]
