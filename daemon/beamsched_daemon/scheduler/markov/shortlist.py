"""A shortlist of many moving targets, from curves of their indices.

At 1,000 targets it saves 26% of the round trip of an exact choice, with a look of 1 ms.

After a sweep there is no time to trace every curve: at 10,000 targets that pause would be 640 ms, not 95.
Those curves are rough. The rungs beside the present age get a floor under the index, for all at once.
Tracing just the targets whose floor is low enough then gives the same shortlist as tracing all.
"""

from collections.abc import Collection, Iterable

import numpy as np

from beamsched_protocol.scenario import Array

from ..curves import Curves, Rows
from ..estimator import Target
from .filter import Filter

_RUNGS, _OLDEST = 22, 2**14
# A chain has settled when doubling the age changes no probability by more than this.
_SETTLED = 3e-3
# So many beliefs are traced in about a millisecond, and so many rough ones are stacked in one array.
_SLICE, _BATCH = 8, 1024
# Far more than rounding can move an index, as a share of the largest.
_ROUNDING = 1e-9


def _settling_age(transition: Array) -> int:
    """About the age beyond which an idle belief no longer changes."""
    age, power = 1, transition
    while age < _OLDEST and np.abs((later := power @ power) - power).max() > _SETTLED:
        age, power = 2 * age, later
    return age


def _ladder(transitions: Iterable[Array]) -> list[int]:
    """Ages that rise by a constant ratio, or by 1 where that is more, until the slowest model settles."""
    oldest, ages = max(map(_settling_age, transitions)), [0, 1]
    for left in range(_RUNGS - 2, 0, -1):
        ages.append(max(round(ages[-1] * (oldest / ages[-1]) ** (1 / left)), ages[-1] + 1))
    return ages


def _offsets(targets: list[Target]) -> Array:
    return np.array([t.estimator.table.offset_factor * t.offset for t in targets])


class Shortlist:
    def __init__(self, filters: dict[str, Filter]) -> None:
        self._filters, self._ages = filters, _ladder(one.model.transition for one in filters.values())
        self.curves = Curves(np.array(self._ages, float), self._ages[-1])
        self._powers: dict[str, Array] = {}
        self.any_rough = False

    def take_changes(self, but: Collection[str] = (), only_few: bool = False) -> None:
        """A few changed targets are traced. Many are left rough, unless they share a few beliefs."""
        changed = self.curves.changed
        if len(changed) <= _SLICE + len(but):
            self._trace(self.curves.clear([t for t in changed.values() if t.id not in but], False))
        elif not only_few:
            rows, self.any_rough = self.curves.clear(targets := list(changed.values()), True), True
            is_shared = len({t.state.tobytes() for t in targets[:_BATCH]}) * _RUNGS < min(len(rows), _BATCH)
            if is_shared or not targets[0].estimator.table.continuous:
                self._trace(rows)

    def catch_up(self) -> bool:
        self.take_changes()
        if self.any_rough:
            self._trace((rows := self.curves.rough())[:_SLICE])
            self.any_rough = len(rows) > _SLICE
        return self.any_rough

    def _powers_of(self, model: Filter) -> Array:
        """The powers of the transition matrix at every rung, side by side."""
        if model.name not in self._powers:
            self._powers[model.name] = np.hstack(
                [model.predict(np.eye(model.size), age) for age in self._ages]
            )
        return self._powers[model.name]

    def _trace(self, rows: Rows) -> None:
        """One belief at a time, so that its curve is the same bits whatever else has changed."""
        paths: dict[tuple[str, bytes], Array] = {}
        self.curves.is_rough[rows] = False
        for at in range(0, len(rows), _BATCH):
            targets = [self.curves.targets[row] for row in rows[at : at + _BATCH].tolist()]
            keys = [(target.estimator.name, target.state.tobytes()) for target in targets]
            for name, belief in set(keys) - paths.keys():
                beliefs = np.frombuffer(belief).dot(self._powers_of(model := self._filters[name]))
                paths[name, belief] = model.table.floors(beliefs.reshape(_RUNGS, -1))
            self.curves.values[rows[at : at + _BATCH]] = [paths[key] for key in keys] + _offsets(targets)[
                :, None
            ]

    def _fill(self, rows: Rows, rungs: Rows) -> None:
        """Work out the floor of these rough rows at these rungs, where it is not yet known."""
        is_unknown = np.isnan(self.curves.values[rows, rungs])
        for rung in np.unique(rungs[is_unknown]).tolist():
            alike = rows[is_unknown & (rungs == rung)]
            for at in range(0, len(alike), _BATCH):
                targets = [self.curves.targets[row] for row in alike[at : at + _BATCH].tolist()]
                for model in self._filters.values():
                    if some := [target for target in targets if target.estimator is model]:
                        power = self._powers_of(model)[:, rung * model.size : (rung + 1) * model.size]
                        beliefs = np.concatenate([t.state for t in some]).reshape(len(some), -1) @ power
                        floors = model.table.floors(beliefs, lower=True) + _offsets(some)
                        self.curves.values[[self.curves.rows[t.id] for t in some], rung] = floors

    def first(self, count: int, now: int, fresh: set[str]) -> list[Target]:
        """The `count` targets whose interpolated index is smallest, apart from those just measured."""
        self.take_changes(fresh)
        curves, left_out = self.curves, [self.curves.rows[name] for name in fresh]
        rows = np.arange(len(curves.targets))
        if self.any_rough:
            self._trace_near_the_cut(count, now, rows, left_out)
        values = curves.read(rows, now)
        values[left_out] = values[curves.is_rough[: len(rows)]] = np.inf
        return curves.smallest(values, count)

    def _trace_near_the_cut(self, count: int, now: int, rows: Rows, left_out: list[int]) -> None:
        rungs, shares = self.curves.locate(rough := self.curves.rough(), now)
        self._fill(rough, rungs)
        self._fill(rough, rungs + (shares > 0))
        values = self.curves.read(rows, now)
        values[left_out] = np.inf
        lowest = values.argpartition(min(count, len(rows)) - 1)[:count]
        self._trace(lowest[self.curves.is_rough[lowest]])
        cut = np.inf if np.isinf(values[lowest]).any() else self.curves.read(lowest, now).max()
        scale = abs(cut) + max(one.index_size for one in self._filters.values())
        self._trace(rough[values[rough] <= cut + _ROUNDING * scale])
