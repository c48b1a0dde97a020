"""The live targets: who they are, and how they come, go and are stored."""

from beamsched_protocol import BeamschedError, Refused
from beamsched_protocol.errors import show
from beamsched_protocol.limits import MAX_MAGNITUDE, MAX_TARGETS
from beamsched_protocol.scenario import model_name

from .estimator import Estimator, Tracking
from .revisit import Revisits
from .state import Moment, StoredTarget, Target

_DROPS_REMEMBERED = 256


class Roster:
    """Keeps the targets, their ranking and their deadlines in step."""

    def __init__(self, targets: dict[str, Target], tracking: Tracking, default_model: str | None) -> None:
        self.targets, self.ranking = targets, tracking.ranking
        self.revisits = Revisits(self.targets)
        # The cycle of each recent drop, so that an answer that was on its way brings no target back.
        self.dropped: dict[str, int] = {}
        self._estimators, self._default = tracking.estimators, default_model

    def default_estimator(self, target: str, newcomers: int = 1) -> Estimator:
        """The estimator for a target that a message names although it was never added."""
        if self._default is None:
            raise Refused(
                f"unknown target {show(target)}, and the scenario has no default_model", "unknown_target"
            )
        return self.estimator_for(self._default, newcomers)

    def estimator_for(self, model: str | None, newcomers: int = 1) -> Estimator:
        """The estimator for a new target, if there is room for all the `newcomers` of its message."""
        if len(self.targets) + newcomers > MAX_TARGETS:
            raise Refused(f"there is no room under the limit of {MAX_TARGETS:,} targets", "oversized")
        model = model or self._default
        if model is None and len(self._estimators) > 1:
            raise Refused("name a model: the scenario has several, and no default_model", "invalid")
        return self._estimators[model_name(model or next(iter(self._estimators)), self._estimators)]

    def add(self, target: Target) -> None:
        self.targets[target.id] = target
        target.waiting = not target.estimator.is_located(target.state)
        self.ranking.place(target)
        self.revisits.add(target)

    def place(self, target: Target, cycle: int) -> None:
        """Take in a change to a target's state or offset."""
        if target.waiting and target.estimator.is_located(target.state):
            target.waiting, target.visited = False, cycle
            self.revisits.add(target)
        self.ranking.place(target)

    def drop(self, target: Target, cycle: int) -> None:
        del self.targets[target.id]
        self.ranking.remove(target)
        self.revisits.remove(target)
        self.dropped.pop(target.id, None)
        self.dropped[target.id] = cycle
        if len(self.dropped) > _DROPS_REMEMBERED:
            del self.dropped[next(iter(self.dropped))]

    def rewind(self, false: Moment, true: Moment) -> None:
        """Date anew the states that were set at a moment that has proved false."""
        for target in self.targets.values():
            if target.estimator.redate(target, false, true):
                self.ranking.place(target)

    def store(self) -> list[StoredTarget]:
        return [
            StoredTarget(
                t.id, t.estimator.name, t.estimator.store(t.state), t.offset, t.as_of,
                t.visited, t.heard_at, t.own_revisit, t.answered, t.looked_at, t.misses,
            )
            for t in self.targets.values()
        ]  # fmt: skip

    def restore(self, stored: list[StoredTarget], moving: bool) -> None:
        for t in stored:
            estimator = self._estimators.get(t.model)
            if estimator is None:
                raise BeamschedError(f"the tables lack the model {show(t.model)} of the target {show(t.id)}")
            if not abs(t.offset) <= MAX_MAGNITUDE or t.id in self.targets:
                raise BeamschedError(f"the stored target {show(t.id)} is not valid")
            try:
                state = estimator.load(t.state)
            except BeamschedError as error:
                raise BeamschedError(f"the stored target {show(t.id)} does not fit: {error}") from None
            self.add(
                Target(
                    t.id, estimator, state, t.offset, t.as_of if moving else 0, t.visited,
                    t.heard_at, t.own_revisit, t.answered, t.looked_at, t.misses,
                )
            )  # fmt: skip
