"""The targets in order of index, while idle beliefs move on at every step.

Up to a few hundred targets, the choice is exact (`exact`). Beyond that, a shortlist is evaluated exactly
(`shortlist`).
"""

from collections.abc import Collection, Iterable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from beamsched_protocol import Update
from beamsched_protocol.scenario import Array

from ..estimator import Estimator, Ranking
from ..state import Moment, Target
from .exact import ExactRanking, Ranked, ranked
from .filter import Filter
from .shortlist import Shortlist

# Up to this many targets, the choice is exact.
ALL_EXACT = 256
# The shortlist is longer than the number of beams by this much.
_SPARE = 2
# After more than this many cycles in a row that each took a step, the next is expected to.
_STEADY = 2
# With more beams, evaluating the candidates in one batch is quicker than one at a time.
_MOST_BEAMS = 16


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


class _Foreseen(NamedTuple):
    """The candidates of a decision, apart from the targets that it expects to have been measured."""

    step: int
    # Of those targets, by id.
    offsets: dict[str, float]
    candidates: list[Ranked]


class MovingRanking(Ranking):
    def __init__(self, targets: dict[str, Target], filters: dict[str, Filter]) -> None:
        self._targets, self._filters = targets, filters
        self._shortlist = Shortlist(filters)
        self._exact: ExactRanking | None = None
        self._continuous = all(one.table.continuous for one in filters.values())
        # The last decision, until it has been prepared for, and how many in a row have each taken a step.
        self._chosen: list[Target] | None = None
        self._beams = self._step = self._stepping = 0
        self._foreseen: _Foreseen | None = None

    def set_edition(self, edition: int) -> None:
        self.edition = edition
        self._shortlist.set_exact(edition == 1)

    def place(self, target: Target) -> None:
        self.place_all((target,))

    def place_all(self, targets: Collection[Target]) -> None:
        self._shortlist.place_all(targets)
        if len(self._targets) > ALL_EXACT:
            self._exact = None
        if self._exact is not None:
            for target in targets:
                self._exact.place(target)
        if self._foreseen is not None:
            for target in targets:
                if self._foreseen.offsets.get(target.id) != target.offset:
                    self._foreseen = None
                    break

    def remove(self, target: Target) -> None:
        self._shortlist.remove(target)
        self._chosen = self._foreseen = None
        if self._exact is not None:
            self._exact.remove(target)

    def prepare(self) -> None:
        chosen, self._chosen, is_many = self._chosen, None, len(self._targets) > ALL_EXACT
        if is_many:
            self._shortlist.prepare()
        if chosen and (not is_many or self._shortlist.is_up_to_date):
            step = self._step + (self._stepping > _STEADY)
            offsets = {target.id: target.offset for target in chosen}
            self._foreseen = _Foreseen(step, offsets, self._candidates(self._beams, step, chosen))

    def catch_up(self) -> bool:
        return len(self._targets) > ALL_EXACT and self._shortlist.catch_up()

    def _candidates(self, count: int, step: int, left_out: Collection[Target]) -> list[Ranked]:
        if len(self._targets) > ALL_EXACT:
            return [ranked(target, step) for target in self._shortlist.first(count + _SPARE, step, left_out)]
        self._exact = self._exact or ExactRanking(self._targets, self._filters)
        return self._exact.first(count, step, self.open_index, left_out)

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        step, foreseen, self._foreseen = int(now), self._foreseen, None
        if self.edition == 1 or not self._continuous or count > _MOST_BEAMS:
            return self._best_of_one_batch(count, step, measured)
        if foreseen and foreseen.step == step and foreseen.offsets.keys() == {t.id for t in measured}:
            found = foreseen.candidates
        else:
            found = self._candidates(count, step, measured)
        found += [ranked(target, step) for target in measured]
        found.sort()
        for _, index, target in found:
            target.index = index
        self._stepping = self._stepping + 1 if step > self._step else 0
        self._chosen, self._beams, self._step = [one.target for one in found[:count]], count, step
        return self._chosen[:]

    def _best_of_one_batch(self, count: int, step: int, measured: Collection[Target]) -> list[Target]:
        if len(self._targets) <= max(ALL_EXACT, count + _SPARE):
            targets = list(self._targets.values())
        else:
            targets = [*self._shortlist.first(count + _SPARE, step, measured), *measured]
        targets.sort(key=attrgetter("id"))
        found = _evaluate(targets, step)
        for target in targets:
            target.index = found[target.id][1]
        targets.sort(key=attrgetter("index", "answered"))
        return targets[:count]

    def estimates(self, targets: Iterable[Target], now: Moment) -> list[Update]:
        targets = list(targets)
        found = _evaluate(targets, now)
        return [self._filters[t.estimator.name].estimate(t.id, *found[t.id]) for t in targets]
