"""The live targets: who they are, and how they come, go and are stored."""

import numpy as np

from beamsched_protocol import BeamschedError, Refused, Tables
from beamsched_protocol.errors import show
from beamsched_protocol.limits import MAX_MAGNITUDE, MAX_TARGETS
from beamsched_protocol.scenario import model_name

from .markov.filter import Filter
from .markov.frozen import FrozenRanking, Ranking
from .markov.moving import MovingRanking
from .revisit import Revisits
from .state import StoredTarget, Target

_DROPS_REMEMBERED = 256


class Roster:
    """Keeps the targets, their ranking and their deadlines in step."""

    def __init__(self, tables: Tables, moving: bool) -> None:
        scenario = tables.scenario
        self.targets: dict[str, Target] = {}
        transitions = [model.transition for model in scenario.models.values()]
        self.ranking: Ranking = (
            MovingRanking(self.targets, transitions) if moving else FrozenRanking(self.targets)
        )
        self.revisits = Revisits(self.targets)
        # The cycle of each recent drop, so that an answer that was on its way brings no target back.
        self.dropped: dict[str, int] = {}
        self._filters = {
            name: Filter(name, model, tables.indices[name]) for name, model in scenario.models.items()
        }
        self._default = scenario.default_model

    def stranger(self, target: str, more: int = 1) -> Filter:
        """The model of a target that was never added. `more` counts the newcomers so far."""
        if self._default is None:
            raise Refused(
                f"unknown target {show(target)}, and the scenario has no default_model", "unknown_target"
            )
        return self.newcomer(self._default, more)

    def newcomer(self, model: str | None, more: int = 1) -> Filter:
        if len(self.targets) + more > MAX_TARGETS:
            raise Refused(f"there is no room under the limit of {MAX_TARGETS:,} targets", "oversized")
        model = model or self._default
        if model is None and len(self._filters) > 1:
            raise Refused("name a model: the scenario has several, and no default_model", "invalid")
        return self._filters[model_name(model or next(iter(self._filters)), self._filters)]

    def add(self, target: Target) -> None:
        self.targets[target.id] = target
        self.ranking.place(target)
        self.revisits.add(target)

    def drop(self, target: Target, cycle: int) -> None:
        del self.targets[target.id]
        self.ranking.remove(target)
        self.revisits.remove(target)
        self.dropped.pop(target.id, None)
        self.dropped[target.id] = cycle
        if len(self.dropped) > _DROPS_REMEMBERED:
            del self.dropped[next(iter(self.dropped))]

    def rewind(self, false_step: int, step: int) -> None:
        """Date anew the beliefs that were set at a step that has proved false."""
        for target in self.targets.values():
            if target.step >= false_step:
                target.step = step
                self.ranking.place(target)

    def store(self) -> list[StoredTarget]:
        return [
            StoredTarget(
                t.id, t.filter.name, t.belief.astype("<f8", copy=False).tobytes(), t.offset, t.step,
                t.visited, t.heard_at, t.own_revisit, t.answered, t.looked_at, t.misses,
            )
            for t in self.targets.values()
        ]  # fmt: skip

    def restore(self, stored: list[StoredTarget]) -> None:
        for t in stored:
            model = self._filters.get(t.model)
            if model is None:
                raise BeamschedError(f"the tables lack the model {show(t.model)} of the target {show(t.id)}")
            if len(t.belief) != 8 * model.model.size:
                raise BeamschedError(
                    f"the model {show(t.model)} has {model.model.size} states in the tables, "
                    f"but its target {show(t.id)} has a belief over {len(t.belief) // 8}"
                )
            belief = np.frombuffer(t.belief, "<f8").astype(float)
            entries = belief.tolist()
            sound = min(entries) >= 0 and abs(sum(entries) - 1) < 1e-6 and abs(t.offset) <= MAX_MAGNITUDE
            if not sound or t.id in self.targets:
                raise BeamschedError(f"the stored target {show(t.id)} is not valid")
            self.add(
                Target(
                    t.id, model, belief, t.offset, t.step, t.visited,
                    t.heard_at, t.own_revisit, t.answered, t.looked_at, t.misses,
                )
            )  # fmt: skip
