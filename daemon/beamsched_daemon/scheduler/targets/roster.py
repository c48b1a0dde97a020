"""The live targets: who they are, and how they come, go and are stored."""

from collections.abc import Iterable
from operator import attrgetter

from msgspec.structs import replace

from beamsched_protocol import BeamschedError, Refused
from beamsched_protocol.errors import show
from beamsched_protocol.limits import MAX_MAGNITUDE, MAX_TARGETS
from beamsched_protocol.scenario import model_name

from ..bounded import remember
from ..estimator import Estimator, Target
from ..planning import Tracking
from ..state import Part, StoredTarget
from ..time.clock import Moment
from .priorities import Priorities
from .revisit import Revisits

_DROPS_REMEMBERED = 256
_ID = attrgetter("id")


class Roster:
    """Keeps the targets, their ranking and their deadlines in step."""

    def __init__(
        self,
        targets: dict[str, Target],
        tracking: Tracking,
        default_model: str | None,
        counts: dict[str, int],
        cycle_seconds: float | None,
    ) -> None:
        self.targets, self.ranking = targets, tracking.ranking
        self.revisits = Revisits(self.targets, counts)
        self.priorities = Priorities(cycle_seconds, self.revisits)
        # The cycle of each recent drop, so that an answer that was on its way brings no target back.
        self.dropped: dict[str, int] = {}
        # While `in_slices` runs: the targets that have come, gone or changed since it passed them.
        self.changed_since_sliced: set[str] | None = None
        self._estimators, self._default = tracking.estimators, default_model
        # Under search the models are classes, and any one's estimator serves a target of any.
        self._has_classes = tracking.searcher is not None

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
        if model is None and len(self._estimators) > 1 and not self._has_classes:
            raise Refused("name a model: the scenario has several, and no default_model", "invalid")
        return self._estimators[model_name(model or next(iter(self._estimators)), self._estimators)]

    def place_all(self, targets: list[Target], cycle: int) -> None:
        """Take in targets that are new, or whose state or offset has changed."""
        for target in targets:
            if (is_new := target.id not in self.targets) or target.waiting:
                self.targets[target.id] = target
                target.waiting = not target.estimator.is_located(target.state)
                target.visited = target.visited if is_new or target.waiting else cycle
                self.revisits.add(target)
        self.ranking.place_all(targets)
        self.note_change(map(_ID, targets))

    def note_change(self, names: Iterable[str]) -> None:
        if self.changed_since_sliced is not None:
            self.changed_since_sliced.update(names)

    def forget(self, names: Iterable[str]) -> None:
        """Remove those of these targets that are here."""
        for name in names:
            if target := self.targets.pop(name, None):
                self.ranking.remove(target)
                self.revisits.remove(target)

    def drop(self, target: Target, cycle: int) -> None:
        self.forget((target.id,))
        self.note_change((target.id,))
        remember(self.dropped, target.id, cycle, _DROPS_REMEMBERED)

    def rewind(self, false: Moment, true: Moment) -> None:
        """Date anew the states that were set at a moment that has proved false."""
        self.ranking.place_all([t for t in self.targets.values() if t.estimator.redate(t, false, true)])
        self.note_change(self.targets)

    def restore(self, part: Part, moving: bool) -> None:
        names = {t.id for t in part.targets}
        if len(names) < len(part.targets):
            raise BeamschedError("a target is stored twice")
        self.forget((*part.gone, *names))
        self.place_all([self._restored(t, moving) for t in part.targets], 0)

    def _restored(self, t: StoredTarget, moving: bool) -> Target:
        estimator = self._estimator_of(t.id, t.model)
        if not abs(t.offset) <= MAX_MAGNITUDE:
            raise BeamschedError(f"the stored target {show(t.id)} is not valid")
        try:
            state = estimator.load(t.state)
        except BeamschedError as error:
            raise _misfit(t.id, error) from None
        return Target(
            t.id, estimator, state, t.offset, t.as_of if moving else 0, t.visited,
            t.heard_at, t.own_revisit, t.answered, t.looked_at, t.misses, t.look_time, t.weight, t.revisit,
        )  # fmt: skip

    def take_over(self, targets: list[Target], gone: list[str], moving: bool) -> None:
        """Copy in the targets of another roster. Their states are shared, so the other must soon end."""
        copies = []
        for t in targets:
            estimator = self._successor_of(t)
            try:
                state = estimator.inherit(t)
            except BeamschedError as error:
                raise _misfit(t.id, error) from None
            if state is not None:
                copies.append(replace(t, estimator=estimator, state=state, as_of=t.as_of if moving else 0))
                self.priorities.renew(copies[-1])
        self.forget((*gone, *(t.id for t in targets)))
        self.place_all(copies, 0)

    def _successor_of(self, target: Target) -> Estimator:
        """The model of the same name, or else the default or the only one, if that adopts others' targets."""
        name = target.estimator.name
        is_any = len(self._estimators) == 1 or self._has_classes
        other = self._default or (next(iter(self._estimators)) if is_any else name)
        is_adopted = (
            name not in self._estimators and other in self._estimators and self._estimators[other].adopts
        )
        return self._estimator_of(target.id, other if is_adopted and target.estimator.adopts else name)

    def _estimator_of(self, target: str, model: str) -> Estimator:
        if model not in self._estimators:
            raise BeamschedError(f"the tables lack the model {show(model)} of the target {show(target)}")
        return self._estimators[model]


def _misfit(target: str, error: BeamschedError) -> BeamschedError:
    return BeamschedError(f"the stored target {show(target)} does not fit: {error}")


def store(targets: Iterable[Target]) -> list[StoredTarget]:
    return [
        StoredTarget(
            t.id, t.estimator.name, t.estimator.store(t.state), t.offset, t.as_of, t.visited,
            t.heard_at, t.own_revisit, t.answered, t.looked_at, t.misses, t.look_time, t.weight, t.revisit,
        )
        for t in targets
    ]  # fmt: skip
