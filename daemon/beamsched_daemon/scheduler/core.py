"""The scheduler: events in, decisions out."""

import copy
from collections.abc import Iterable

from msgspec.structs import replace

from beamsched_protocol import BeamschedError, Decision, Tables, Track, Update
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.messages.definition import VERSION, Message
from beamsched_protocol.scenario import Array

from .cycle import Cycle
from .rules import RULES, inherited_rule
from .state import Options, Snapshot, Target
from .view import View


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
        self._cycle = Cycle(tables, options)
        self.view = View(self._cycle)
        self._resting_index = tables.scenario.resting_index
        if snapshot is not None:
            self._restore(snapshot)
            return
        for t in tables.scenario.targets:
            self.apply(Track(t.id, "add", t.model, t.belief, t.offset, t.max_revisit), 0.0)
        self.decide()

    @property
    def decision(self) -> Decision:
        return self._cycle.decision

    def handle(self, event: Message, now: float = 0.0) -> Decision | None:
        """The new decision that an event brings, if any. A `Refused` event has changed nothing.

        `now` is the time of arrival. It is only remembered, for reports and for dropping silent tracks.
        """
        return self.decide() if self.apply(event, now) else None

    def apply(self, event: Message, now: float) -> bool:
        """Take an event in. Returns whether a new decision is due."""
        return (RULES.get(type(event)) or inherited_rule(event))(self._cycle, event, now)

    def decide(self) -> Decision:
        """End the cycle, and make the next decision."""
        cycle = self._cycle
        cycle.time.end_cycle()
        number, now, measured = cycle.decision.cycle + 1, cycle.time.now, cycle.measured.values()
        chosen, reason = cycle.roster.ranking.best(self.options.beams, now, measured), "index"
        if self._resting_index is not None:
            chosen = [target for target in chosen if target.index < self._resting_index]
        if cycle.roster.revisits.queues:
            chosen, reason = self._keep_deadlines(chosen, number)
        updates = [target.estimator.describe(target, now) for target in measured]
        cycle.measured.clear()
        cycle.awaited = names = [target.id for target in chosen]
        looks = None if cycle.look is None else [cycle.look(target, number) for target in chosen]
        if chosen:
            cycle.decision = Decision(
                number, names[0], names[:], chosen[0].index, updates, reason, VERSION, looks
            )
        else:
            cycle.decision = Decision(number, None, [], None, updates, "rest", VERSION, looks)
        return cycle.decision

    def _keep_deadlines(self, wanted: list[Target], number: int) -> tuple[list[Target], str]:
        roster = self._cycle.roster
        chosen, forced = roster.revisits.amend(wanted, number, self.options.beams)
        if forced:
            chosen[0].index = roster.ranking.estimates(chosen[:1], self._cycle.time.now)[0].index
        for target in chosen:
            roster.revisits.visit(target, number)
        return chosen, "revisit" if forced else "index"

    def prepare(self) -> None:
        """Do ahead of time what the next decision would wait for. It changes no decision."""
        self._cycle.roster.ranking.prepare()

    def beliefs(self) -> dict[str, Array]:
        """The present belief of every target, by id."""
        now = self._cycle.time.now
        return {t.id: t.estimator.belief(t, now) for t in self._cycle.targets.values()}

    def estimates(self, names: Iterable[str] | None = None) -> list[Update]:
        """The present belief, index and position of these targets, or of all. Unknown ids are left out."""
        return self.view.estimates(self.view.ids if names is None else names)

    def under(self, tables: Tables) -> "Scheduler":
        """A scheduler that goes on from this one's state and counters, with other tables."""
        successor = Scheduler(tables, self.options, self.snapshot())
        successor._cycle.counts.update(self._cycle.counts)
        successor._cycle.roster.revisits.misses = self._cycle.roster.revisits.misses
        return successor

    def snapshot(self) -> Snapshot:
        cycle = self._cycle
        return Snapshot(
            cycle.decision,
            copy.copy(cycle.time.clock),
            cycle.roster.store(),
            list(cycle.measured),
            list(cycle.awaited),
            cycle.time.step_pending,
            dict(cycle.roster.dropped),
        )

    def _restore(self, snapshot: Snapshot) -> None:
        cycle = self._cycle
        cycle.decision, cycle.awaited = snapshot.decision, list(snapshot.awaited)
        if cycle.look is not None and cycle.decision.looks is None:
            # The tables were for Markov models, and had no targets.
            cycle.decision = replace(cycle.decision, looks=[])
        cycle.time.restore(copy.copy(snapshot.clock), snapshot.moved)
        cycle.roster.restore(snapshot.targets, cycle.time.moving)
        cycle.roster.dropped = dict(snapshot.dropped)
        cycle.measured = {name: cycle.targets[name] for name in snapshot.measured if name in cycle.targets}
