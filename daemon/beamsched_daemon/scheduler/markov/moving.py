"""The targets in order of index, while idle beliefs move on at every step.

Up to a few hundred targets the choice is exact. Beyond that, only a shortlist is evaluated.
"""

import math
from bisect import insort
from collections.abc import Collection
from typing import NamedTuple, cast

import numpy as np

from ..estimator import Ranking, Target
from ..time.clock import Moment
from .filter import Filter
from .shortlist import Shortlist

# Up to this many targets, the choice is exact.
ALL_EXACT = 256
# The shortlist is longer than the number of beams by this much.
_SPARE = 2
# After more than this many cycles in a row that each took a step, the next is expected to.
_STEADY = 2


class _Ranked(NamedTuple):
    """Indices that agree to about nine digits tie, and then the oldest look wins."""

    rounded_index: float
    answered: int
    id: str
    exact_index: float


def _ranked(target: Target, step: int, known: dict[tuple[str, bytes], float]) -> _Ranked:
    """Its bits depend on nothing but the target and the step. `known` has the values of beliefs so far."""
    model = cast(Filter, target.estimator)
    belief = model.predict(target.state, step - int(target.as_of))
    if (value := known.get(key := (model.name, belief.tobytes()))) is None:
        value = known[key] = model.table.value(belief)
    offset = model.table.offset_factor * target.offset
    return _Ranked(
        round(value / model.grain) * model.grain + offset, target.answered, target.id, value + offset
    )


class _Prepared(NamedTuple):
    """The candidates of a decision, apart from the targets that it expects to have been measured."""

    step: int
    expected: set[str]
    candidates: list[_Ranked]


class MovingRanking(Ranking):
    def __init__(self, targets: dict[str, Target], filters: dict[str, Filter]) -> None:
        self._targets, self._filters, self._shortlist = targets, filters, Shortlist(filters)
        # The last decision, until it has been prepared for, and how many in a row have each taken a step.
        self._chosen: list[Target] = []
        self._beams = self._step = self._stepping = 0
        self._prepared: _Prepared | None = None

    def place_all(self, targets: Collection[Target]) -> None:
        self._shortlist.curves.place_all(targets)
        if self._prepared and not all(target.id in self._prepared.expected for target in targets):
            self._prepared = None

    def remove(self, target: Target) -> None:
        self._shortlist.curves.remove(target)
        self._chosen, self._prepared = [], None

    def prepare(self) -> None:
        """Rank the others during the look. With a look of 1 ms, that saves 39% of the round trip at 1,000."""
        chosen, self._chosen, is_many = self._chosen, [], len(self._targets) > ALL_EXACT
        if is_many:
            self._shortlist.take_changes(only_few=True)
        if chosen and not (is_many and (self._shortlist.curves.changed or self._shortlist.any_rough)):
            step, expected = self._step + (self._stepping > _STEADY), {target.id for target in chosen}
            self._prepared = _Prepared(step, expected, self._candidates(self._beams, step, expected))

    def catch_up(self) -> bool:
        """After a sweep of 10,000 ranges the longest pause is 43 ms with this, and 97 without."""
        return len(self._targets) > ALL_EXACT and self._shortlist.catch_up()

    def _candidates(self, count: int, step: int, left_out: set[str]) -> list[_Ranked]:
        known: dict[tuple[str, bytes], float] = {}
        if len(self._targets) > ALL_EXACT:
            return [_ranked(t, step, known) for t in self._shortlist.first(count + _SPARE, step, left_out)]
        found: list[_Ranked] = []
        for floor, name in sorted(self._floors(step, left_out)):
            if len(found) >= count and floor > found[count - 1].rounded_index:
                break
            insort(found, _ranked(self._targets[name], step, known))
        return found[:count]

    def _floors(self, step: int, left_out: set[str]) -> list[tuple[float, str]]:
        """A number below each target's index, which takes a fraction of the time of the index itself."""
        found: list[tuple[float, str]] = []
        for model in self._filters.values():
            targets = [t for t in self._targets.values() if t.estimator is model and t.id not in left_out]
            if targets:
                table, beliefs = model.table, model.predict_all(targets, step)
                floors = np.array([t.offset for t in targets]) * table.offset_factor - model.grain
                floors += table.floors(beliefs, lower=True) if table.continuous else -math.inf
                found += zip(floors.tolist(), [target.id for target in targets], strict=True)
        return found

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        step, names, prepared, self._prepared = int(now), {t.id for t in measured}, self._prepared, None
        is_prepared = prepared and (prepared.step, prepared.expected) == (step, names)
        found = prepared.candidates if prepared and is_prepared else self._candidates(count, step, names)
        found = sorted(found + [_ranked(target, step, {}) for target in measured])
        for one in found:
            self._targets[one.id].index = one.exact_index
        self._stepping = self._stepping + 1 if step > self._step else 0
        self._chosen, self._beams, self._step = [self._targets[one.id] for one in found[:count]], count, step
        return self._chosen[:]

    def renew(self, targets: Collection[Target], now: Moment) -> None:
        known: dict[tuple[str, bytes], float] = {}
        for target in targets:
            target.index = _ranked(target, int(now), known).exact_index
