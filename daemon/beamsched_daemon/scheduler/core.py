"""The rules of the cycle."""

import copy
from collections.abc import Iterable

from beamsched_protocol import (
    BeamschedError,
    Decision,
    Measurement,
    Refused,
    Reinit,
    Tables,
    Tick,
    Track,
    Update,
)
from beamsched_protocol.errors import show
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.messages import Event
from beamsched_protocol.scenario import Array

from .markov.moving import estimates
from .markov.steps import step_at, tick
from .roster import Roster
from .state import Clock, Options, Snapshot, Target


class Scheduler:
    """Filters measurements and names the targets whose index is smallest.

    `decision` is the open decision, which is number 0 at first. `handle` takes one event. The same events
    always give the same decisions.
    """

    def __init__(
        self, tables: Tables, options: Options | None = None, snapshot: Snapshot | None = None
    ) -> None:
        self.tables = tables
        self.options = options = options or Options()
        if not 1 <= options.beams <= MAX_TARGETS:
            raise BeamschedError(f"beams must be from 1 to {MAX_TARGETS:,}, not {options.beams}")
        self.moving = options.predict or tables.kind == "whittle"
        self.roster = Roster(tables, self.moving)
        self.counts = {"belief_restarts": 0, "late_measurements": 0, "drops_for_misses": 0, "bad_times": 0}
        self._targets, self._ranking, self._revisits = (
            self.roster.targets,
            self.roster.ranking,
            self.roster.revisits,
        )
        self._retire_cost = tables.scenario.retire_cost
        self._step_seconds = tables.scenario.step_seconds if self.moving else None
        self._clocked = options.period is not None
        self._clock = Clock()
        # Since the last decision: who was measured, who has yet to be, and whether a step has passed.
        self._measured: dict[str, Target] = {}
        self._awaited: list[str] = []
        self._moved = False
        self.decision = Decision(-1, None, [], None, [])
        if snapshot is not None:
            self._restore(snapshot)
            return
        for t in tables.scenario.targets:
            self._track(Track(t.id, "add", t.model, t.belief, t.offset, t.max_revisit), 0.0)
        self.decide()

    def handle(self, event: Event, now: float = 0.0) -> Decision | None:
        """The new decision that an event brings, if any. A `Refused` event has changed nothing.

        `now` is the time of arrival. It is only remembered, for reports and for dropping silent tracks.
        """
        return self.decide() if self.apply(event, now) else None

    def apply(self, event: Event, now: float) -> bool:
        """Take an event in. Returns whether a new decision is due."""
        if isinstance(event, Measurement):
            due = self._measurement(event, now)
        elif isinstance(event, Reinit):
            due = self._reinit(event, now)
        elif isinstance(event, Track):
            due = self._track(event, now)
        else:
            return self._tick(event)
        return due and not self._clocked

    def decide(self) -> Decision:
        """End the cycle, and make the next decision."""
        cycle, beams, measured = self.decision.cycle + 1, self.options.beams, self._measured.values()
        if self._moved:
            self._clock.step += 1
            self._moved = False
        chosen = self._ranking.best(beams, self._clock.step, measured)
        if self._retire_cost is not None:
            chosen = [target for target in chosen if target.index < self._retire_cost]
        forced = False
        if self._revisits.queues:
            chosen, forced = self._revisits.amend(chosen, cycle, beams)
            if forced and self.moving:
                chosen[0].index = estimates(chosen[:1], self._clock.step)[chosen[0].id][1]
            for target in chosen:
                self._revisits.visit(target, cycle)
        updates = []
        for target in measured:
            belief = target.belief
            if target.step < self._clock.step:
                belief = target.filter.predict(belief, self._clock.step - target.step)
            updates.append(target.filter.estimate(target.id, belief, target.index))
        self._measured.clear()
        self._awaited = names = [target.id for target in chosen]
        if chosen:
            self.decision = Decision(
                cycle, names[0], names[:], chosen[0].index, updates, "revisit" if forced else "index"
            )
        else:
            self.decision = Decision(cycle, None, [], None, updates, "rest")
        return self.decision

    def _measurement(self, event: Measurement, now: float) -> bool:
        open_cycle, target = self.decision.cycle, self._targets.get(event.target)
        cycle = open_cycle if event.cycle is None else event.cycle
        if cycle > open_cycle:
            raise Refused(f"cycle {cycle} has not begun: this is cycle {open_cycle}", "future_cycle")
        again = target is not None and target.answered >= cycle
        if again and event.cycle is not None:
            raise Refused(f"the target {show(event.target)} has already answered cycle {cycle}", "duplicate")
        model = self.roster.stranger(event.target) if target is None else target.filter
        likelihood = model.likelihood(event)
        if target is None and cycle < open_cycle and cycle <= self.roster.dropped.get(event.target, -1):
            raise Refused(f"the target {show(event.target)} has since been dropped", "unknown_target")

        step = self._step_of(event.time, cycle == open_cycle) if self.moving else 0
        if target is None:
            target = Target(event.target, model, model.model.prior, 0.0, step - 1, open_cycle, now)
            self.roster.add(target)
        belief = model.update(target.belief, step - target.step if self.moving else 1, likelihood)
        if belief is None:
            belief = likelihood / likelihood.sum()
            self.counts["belief_restarts"] += 1
        target.belief, target.answered, target.looked_at = belief, cycle, now
        if step > target.step:
            target.step = step
        self._ranking.place(target)
        self._measured[target.id] = target
        if self._revisits.queues:
            self._revisits.visit(target, cycle)
        if likelihood is not model.miss:
            target.misses, target.heard_at = 0, now
        elif self._miss_drops(target) and cycle < open_cycle:
            return self._stop_awaiting(target.id)

        if cycle < open_cycle:
            self.counts["late_measurements"] += 1
            return False
        if self.options.beams == 1:
            return True
        # A sender that does not wait for decisions shows by a second report that its round is over.
        self._stop_awaiting(target.id)
        return again or not self._awaited

    def _step_of(self, time: float | None, current: bool) -> int:
        """The step at which a measurement saw its target."""
        if not self._clocked:
            if time is not None and self._step_seconds:
                return self._follow_time(time, self._step_seconds)
            self._moved |= current
        return self._clock.step + current

    def _pass_time(self, time: float | None) -> None:
        if time is not None and self._step_seconds and not self._clocked:
            self._follow_time(time, self._step_seconds)

    def _follow_time(self, time: float, step_seconds: float) -> int:
        clock, before = self._clock, self._clock.step
        jumped_from = clock.before_jump
        step = step_at(clock, time, step_seconds)
        if clock.step < before and jumped_from is not None:
            self.roster.rewind(before, jumped_from)
        self.counts["bad_times"] += clock.wild or clock.step < before
        return step

    def _tick(self, event: Tick) -> bool:
        if self.options.period is None:
            self._moved |= self.moving and self._clock.origin is None
        elif self._step_seconds:
            tick(self._clock, event.periods * self.options.period, self._step_seconds)
        elif self.moving:
            self._clock.step += event.periods
        return True

    def _miss_drops(self, target: Target) -> bool:
        target.misses += 1
        limit = self.options.drop_after_misses
        if limit is None or target.misses < limit:
            return False
        self.counts["drops_for_misses"] += 1
        self._drop(target)
        return True

    def _drop(self, target: Target) -> None:
        self.roster.drop(target, self.decision.cycle)
        self._measured.pop(target.id, None)

    def _stop_awaiting(self, name: str) -> bool:
        if name not in self._awaited:
            return False
        self._awaited.remove(name)
        return True

    def _reinit(self, event: Reinit, now: float) -> bool:
        checked, strangers = [], 0
        for name, reset in event.targets.items():
            target = self._targets.get(name)
            strangers += target is None
            model = self.roster.stranger(name, strangers) if target is None else target.filter
            try:
                checked.append((name, model, model.stated_belief(reset), reset.offset))
            except Refused as error:
                raise Refused(f"target {show(name)}: {error}", error.cause) from None
        self._pass_time(event.time)
        step = self._clock.step
        for name, model, belief, offset in checked:
            known = self._targets.get(name)
            target = known or Target(name, model, model.model.prior, 0.0, step, self.decision.cycle, now)
            if belief is not None:
                target.belief, target.step, target.heard_at, target.misses = belief, step, now, 0
            if offset is not None:
                target.offset = offset
            (self.roster.add if known is None else self._ranking.place)(target)
        return not self.decision.targets

    def _track(self, event: Track, now: float) -> bool:
        target = self._targets.get(event.target)
        if event.action == "drop":
            if target is None:
                raise Refused(f"there is no target {show(event.target)} to drop", "unknown_target")
            self._drop(target)
            return self._stop_awaiting(target.id) or not self.decision.targets
        if target is not None:
            raise Refused(f"the target {show(event.target)} is already tracked", "duplicate")
        model = self.roster.newcomer(event.model)
        belief = model.model.prior if event.belief is None else model.vector(event.belief, "belief")
        self._pass_time(event.time)
        cycle, step = self.decision.cycle, self._clock.step
        self.roster.add(
            Target(event.target, model, belief, event.offset, step, cycle, now, event.max_revisit)
        )
        return not self.decision.targets

    @property
    def partly_answered(self) -> bool:
        return bool(self._measured and self._awaited)

    def beliefs(self) -> dict[str, Array]:
        """The present belief of every target, by id."""
        step = self._clock.step
        return {t.id: t.filter.predict(t.belief, step - t.step) for t in self._targets.values()}

    def estimates(self, names: Iterable[str] | None = None) -> list[Update]:
        """The present belief, index and position of these targets, or of all. Unknown ids are left out."""
        targets = [
            self._targets[name]
            for name in (self._targets if names is None else names)
            if name in self._targets
        ]
        found = (
            estimates(targets, self._clock.step)
            if self.moving
            else {t.id: (t.belief, t.index) for t in targets}
        )
        return [t.filter.estimate(t.id, *found[t.id]) for t in targets]

    def snapshot(self) -> Snapshot:
        measured, awaited, dropped = list(self._measured), list(self._awaited), dict(self.roster.dropped)
        clock, targets = copy.copy(self._clock), self.roster.store()
        return Snapshot(self.decision, clock, targets, measured, awaited, self._moved, dropped)

    def _restore(self, snapshot: Snapshot) -> None:
        self.decision, self._clock = snapshot.decision, copy.copy(snapshot.clock)
        self.roster.restore(snapshot.targets)
        self.roster.dropped = dict(snapshot.dropped)
        if not self.moving:
            # These beliefs stay as they are from now on, whatever the options were before.
            self._clock = Clock()
            for target in self._targets.values():
                target.step = 0
        self._measured = {name: self._targets[name] for name in snapshot.measured if name in self._targets}
        self._awaited, self._moved = list(snapshot.awaited), snapshot.moved and self.moving
