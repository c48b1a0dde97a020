"""A shortlist of many moving targets.

An idle target's path is fixed until its next look, so its index is traced once, at a ladder of ages.
Straight lines between the rungs pick the shortlist.

After a sweep there is no time to trace every target. Those are `rough`: the rungs beside the present age
get a floor under the index, for all at once. Tracing just the targets whose floor is low enough then gives
the same shortlist as tracing all.
"""

import heapq
from collections.abc import Collection, Iterable
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from ..estimator import Target
from .filter import Filter

Rows = NDArray[np.intp]
_RUNGS = 22
_OLDEST = 2**14
# A chain has settled when doubling the age changes no probability by more than this.
_SETTLED = 3e-3
# So many beliefs are traced in about a millisecond, and so many rough ones are stacked in one array.
_SLICE, _BATCH = 8, 1024
# Far more than rounding can move an index, as a share of the largest.
_ROUNDING = 1e-9
_ID, _STATE, _ESTIMATOR = attrgetter("id"), attrgetter("state"), attrgetter("estimator")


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


def _identities(objects: Iterable[object]) -> Rows:
    return np.fromiter(map(id, objects), np.intp)


def _groups(keys: Rows, fewest: int = 1) -> list[Rows]:
    """The places of each key that comes at least so often."""
    order = keys.argsort()
    edges = np.concatenate([[0], np.diff(keys[order]).nonzero()[0] + 1, [len(keys)]])
    return [order[edges[at] : edges[at + 1]] for at in (np.diff(edges) >= fewest).nonzero()[0].tolist()]


class Shortlist:
    def __init__(self, filters: dict[str, Filter]) -> None:
        self._filters = filters
        self._ages = _ladder(one.model.transition for one in filters.values())
        # For each age: the rung below it, and its share of the way to the next.
        places = np.interp(np.arange(self._ages[-1] + 1), self._ages, np.arange(_RUNGS))
        self._rung, self._share = places.astype(np.intp), places % 1
        self._powers: dict[Filter, Array] = {}
        self._rows: dict[str, int] = {}
        self._targets: list[Target] = []
        self._changed: dict[str, Target] = {}
        self._any_rough = False
        # For each row: its step, its last look, and at each rung the index and its rise to the next rung.
        self._steps, self._answered = np.empty(0, np.int64), np.empty(0, np.int64)
        self._indices, self._rises = np.empty((0, _RUNGS)), np.empty((0, _RUNGS))
        self._rough = np.empty(0, np.bool_)
        self._starts = np.empty(0, np.intp)

    def place_all(self, targets: Collection[Target]) -> None:
        rows, changed = self._rows, self._changed
        for target in targets:
            changed[target.id] = target
            if target.id not in rows:
                rows[target.id] = len(self._targets)
                self._targets.append(target)
        if len(rows) > len(self._steps):
            self._grow(2 * len(rows))

    def _grow(self, size: int) -> None:
        """The room that is not yet used takes no memory."""
        for name in ("_steps", "_answered", "_indices", "_rises", "_rough"):
            column = getattr(self, name)
            larger = np.zeros((size, *column.shape[1:]), column.dtype)
            larger[: len(column)] = column
            setattr(self, name, larger)
        self._starts = np.arange(size) * _RUNGS

    def remove(self, target: Target) -> None:
        self._changed.pop(target.id, None)
        row, last = self._rows.pop(target.id), self._targets.pop()
        if last.id != target.id:
            self._targets[row], self._rows[last.id] = last, row
            for column in (self._steps, self._answered, self._indices, self._rises, self._rough):
                column[row] = column[len(self._targets)]

    def prepare(self) -> None:
        if len(self._changed) <= _SLICE:
            self._take_changes(())

    @property
    def is_up_to_date(self) -> bool:
        return not (self._changed or self._any_rough)

    def catch_up(self) -> bool:
        self._take_changes(())
        if self._any_rough:
            rows = self._rough[: len(self._targets)].nonzero()[0]
            self._trace(rows[:_SLICE])
            self._any_rough = len(rows) > _SLICE
        return self._any_rough

    def _powers_of(self, model: Filter) -> Array:
        """The powers of the transition matrix at every rung, side by side."""
        if model not in self._powers:
            identity = np.eye(model.size)
            self._powers[model] = np.hstack([model.predict(identity, age) for age in self._ages.tolist()])
        return self._powers[model]

    def _path(self, target: Target) -> Array:
        """One target at a time, so that its lines are the same bits whatever else has changed."""
        model = self._filters[target.estimator.name]
        beliefs = target.state.dot(self._powers_of(model)).reshape(_RUNGS, -1)
        return model.table.floors(beliefs)

    def _take_changes(self, but: Collection[str]) -> None:
        if len(self._changed) > _SLICE + len(but):
            self._sketch(list(self._changed.values()))
            self._changed = {}
            return
        for target in [target for target in self._changed.values() if target.id not in but]:
            row, path = self._rows[target.id], self._path(target)
            self._indices[row] = path + target.estimator.table.offset_factor * target.offset
            np.subtract(path[1:], path[:-1], out=self._rises[row, :-1])
            self._steps[row], self._answered[row], self._rough[row] = target.as_of, target.answered, False
            del self._changed[target.id]

    def _sketch(self, targets: list[Target]) -> None:
        """Make these rough, but trace at once the beliefs that many of them share."""
        rows = np.fromiter(map(self._rows.__getitem__, map(_ID, targets)), np.intp, len(targets))
        self._steps[rows], self._answered[rows] = [t.as_of for t in targets], [t.answered for t in targets]
        self._indices[rows], self._rough[rows], self._any_rough = np.nan, True, True
        if not targets[0].estimator.table.continuous:
            self._trace(rows)
            return
        for group in _groups(_identities(map(_STATE, targets)), _RUNGS):
            alike = [targets[at] for at in group.tolist()]
            for same in _groups(_identities(map(_ESTIMATOR, alike))):
                some = [alike[at] for at in same.tolist()]
                self._set_lines(rows[group[same]], some, self._path(some[0])[None])

    def _trace(self, rows: Rows) -> None:
        """Equal beliefs are traced once."""
        for at in range(0, len(rows), _BATCH):
            targets = [self._targets[row] for row in rows[at : at + _BATCH].tolist()]
            keys = [(target.estimator, target.state.tobytes()) for target in targets]
            paths = {key: self._path(target) for key, target in dict(zip(keys, targets, strict=True)).items()}
            self._set_lines(rows[at : at + _BATCH], targets, np.array([paths[key] for key in keys]))

    def _set_lines(self, rows: Rows, targets: list[Target], paths: Array) -> None:
        """`paths` has a row for each target, or one for all."""
        self._rises[rows, :-1] = np.diff(paths)
        self._indices[rows], self._rough[rows] = paths + self._offsets(targets)[:, None], False

    @staticmethod
    def _offsets(targets: list[Target]) -> Array:
        return np.array([t.estimator.table.offset_factor * t.offset for t in targets])

    def _fill(self, rows: Rows, rungs: Rows) -> Array:
        """The floor of these rough rows at these rungs, which is worked out where it is not yet known."""
        unknown = np.isnan(self._indices[rows, rungs]).nonzero()[0]
        for group in _groups(rungs[unknown]):
            alike, rung = rows[unknown[group]], int(rungs[unknown[group[0]]])
            for at in range(0, len(alike), _BATCH):
                self._fill_rung(alike[at : at + _BATCH], rung)
        return self._indices[rows, rungs]

    def _fill_rung(self, rows: Rows, rung: int) -> None:
        targets = [self._targets[row] for row in rows.tolist()]
        for group in _groups(_identities(map(_ESTIMATOR, targets))):
            some = [targets[at] for at in group.tolist()]
            model = self._filters[some[0].estimator.name]
            power = self._powers_of(model)[:, rung * model.size : (rung + 1) * model.size]
            beliefs = np.concatenate(list(map(_STATE, some))).reshape(len(some), -1) @ power
            self._indices[rows[group], rung] = model.table.floors(beliefs, lower=True) + self._offsets(some)

    def _lines(self, ages: NDArray[np.int64]) -> Array:
        """At an age that lies the share s of the way from rung r to the next: index[r] + s rise[r]."""
        places = self._rung.take(ages, mode="clip") + self._starts[: len(ages)]
        values = self._rises.take(places) * self._share.take(ages, mode="clip")
        values += self._indices.take(places)
        return values

    def first(self, count: int, now: int, fresh: set[str]) -> list[Target]:
        """The `count` targets whose interpolated index is smallest, apart from those just measured."""
        self._take_changes(fresh)
        ages, left_out = now - self._steps[: len(self._targets)], [self._rows[name] for name in fresh]
        if self._any_rough:
            self._trace_near_the_cut(count, ages, left_out)
        values = self._lines(ages)
        if self._any_rough:
            values[self._rough[: len(ages)]] = np.inf
        for row in left_out:
            values[row] = np.inf
        return self._smallest(values, count)

    def _trace_near_the_cut(self, count: int, ages: NDArray[np.int64], left_out: list[int]) -> None:
        values, rows = self._lines(ages), self._rough[: len(ages)].nonzero()[0]
        rungs, shares = self._rung.take(ages[rows], mode="clip"), self._share.take(ages[rows], mode="clip")
        below = self._fill(rows, rungs)
        values[rows] = below + shares * (self._fill(rows, rungs + (shares > 0)) - below)
        values[left_out] = np.inf
        lowest = values.argpartition(count - 1)[:count]
        self._trace(lowest[self._rough[lowest]])
        cut = np.inf if np.isinf(values[lowest]).any() else self._lines(ages)[lowest].max()
        scale = abs(cut) + max(one.index_size for one in self._filters.values())
        self._trace(rows[(values[rows] <= cut + _ROUNDING * scale) & self._rough[rows]])

    def _smallest(self, values: Array, count: int) -> list[Target]:
        """The targets of the `count` smallest values. A tie goes to the oldest look, and then by id."""
        ordered, targets = values.copy(), self._targets
        ordered.partition(count - 1)
        cut = ordered.item(count - 1)
        rows = (values <= cut).nonzero()[0]
        if len(rows) == count:
            return [targets[row] for row in rows.tolist()]
        sure, tied = rows[values[rows] < cut], rows[values[rows] == cut]
        found = [targets[row] for row in sure.tolist()]
        while len(found) < count and cut < np.inf:
            oldest = self._answered[tied] == self._answered[tied].min()
            found += heapq.nsmallest(count - len(found), map(targets.__getitem__, tied[oldest].tolist()), _ID)
            tied = tied[~oldest]
        return found
