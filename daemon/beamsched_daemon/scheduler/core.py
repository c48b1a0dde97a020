"""The scheduler: events in, decisions out."""

import copy
import itertools
import math
from collections.abc import Callable, Generator, Iterable
from operator import attrgetter

import numpy as np
from msgspec.structs import replace

from beamsched_protocol import BeamschedError, Decision, Lifecycle, Tables, Track, Update
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.messages.definition import VERSION, Message
from beamsched_protocol.scenario import Array

from .cycle import Cycle
from .rules import RULES, rule_for
from .state import Options, Part, Snapshot
from .targets.roster import store
from .targets.slices import Slice, in_slices
from .view import View

_ESTIMATOR = attrgetter("estimator")


class Scheduler:
    """Filters measurements and names the targets whose index is smallest.

    `decision` is the open decision, which is number 0 at first. `handle` takes one event. The same events
    always give the same decisions.
    """

    def __init__(
        self,
        tables: Tables,
        options: Options | None = None,
        snapshot: Snapshot | None = None,
        parts: Iterable[Part] = (),
    ) -> None:
        self.tables = tables
        self.options = options = options or Options()
        if not 1 <= options.beams <= MAX_TARGETS:
            raise BeamschedError(f"beams must be from 1 to {MAX_TARGETS:,}, not {options.beams}")
        self._cycle = Cycle(tables, options)
        self.view = View(self._cycle)
        # These do ahead of time what a decision would wait for. They change no decision.
        self.prepare, self.catch_up = self._cycle.roster.ranking.prepare, self._cycle.roster.ranking.catch_up
        if snapshot is not None:
            self._restore(snapshot, parts)
            return
        for t in tables.scenario.targets:
            self.apply(Track(t.id, "add", t.model, t.belief, t.offset, t.max_revisit), 0.0)
        self.decide()

    @property
    def decision(self) -> Decision:
        return self._cycle.decision

    @property
    def lifecycle(self) -> list[Lifecycle]:
        """With search: the tracks that the last event confirmed or ended."""
        time = self.view.on_wire(self.view.now) if self._cycle.log.lifecycle else 0.0
        return [Lifecycle(name, time, event, reason) for name, event, reason in self._cycle.log.lifecycle]

    def handle(self, event: Message, now: float = 0.0) -> Decision | None:
        """The new decision that an event brings, if any. A `Refused` event has changed nothing.

        `now` is the time of arrival. It is only remembered, for reports and for dropping silent tracks.
        """
        return self.decide() if self.apply(event, now) else None

    def apply(self, event: Message, now: float) -> bool:
        """Take an event in. Returns whether a new decision is due."""
        (log := self._cycle.log).clear()
        is_due = (RULES.get(type(event)) or rule_for(event))(self._cycle, event, now)
        return self._cycle.end_failed() or is_due if log.failures else is_due

    def decide(self, published: Decision | None = None) -> Decision:
        """End the cycle, and make the next decision. If a journal's is given, that one is opened instead."""
        cycle = self._cycle
        cycle.end()
        now, measured = cycle.time.now, cycle.measured.values()
        names, index, reason, looks = cycle.planner.plan(self.options.beams, measured, cycle.amend)
        updates: list[Update] = []
        for estimator, alike in itertools.groupby(measured, _ESTIMATOR):
            updates += [update for update, _ in estimator.describe(list(alike), now)]
        if looks and not math.isfinite(sum((look.azimuth + look.range for look in looks), index or 0)):
            raise FloatingPointError("a decision is not finite")
        number, first = cycle.decision.cycle + 1, names[0] if names else None
        decision = Decision(number, first, names, index, updates, reason, VERSION, looks)
        cycle.open(published or decision)
        return decision

    def adopt(self, decision: Decision) -> None:
        """End the cycle with the decision that a journal holds, which spares recovery the ranking.

        That decision stands, even if other rules or another NumPy would make a different one.
        """
        self._cycle.end()
        self._cycle.open(decision)

    def beliefs(self) -> dict[str, Array]:
        """The present belief of every target, by id."""
        return {estimate.target: np.array(estimate.belief) for estimate in self.estimates()}

    def estimates(self, names: Iterable[str] | None = None) -> list[Update]:
        """The present belief, index and position of these targets, or of all. Unknown ids are left out."""
        return [
            estimate for _, (estimate, _) in self.view.described(self.view.ids if names is None else names)
        ]

    def in_slices(self) -> Generator[Slice, None, None]:
        """With `snapshot(targets=False)` at the last slice, these make a whole snapshot."""
        return in_slices(self._cycle.roster)

    def snapshot(self, targets: bool = True) -> Snapshot:
        cycle = self._cycle
        return Snapshot(
            cycle.decision,
            copy.copy(cycle.time.clock),
            store(cycle.targets.values()) if targets else [],
            list(cycle.measured),
            list(cycle.awaited),
            cycle.time.step_pending,
            dict(cycle.roster.dropped),
            {number: list(looks) for number, looks in cycle.planner.pending.unanswered.items()},
            cycle.searcher.maps.store() if cycle.searcher else b"",
            dict(cycle.roster.priorities.of_dropped),
            (cycle.departures.lost, cycle.departures.seconds),
            cycle.departures.failures,
            cycle.departures.looks,
        )

    def successor(self, tables: Tables, options: Options | None = None) -> "Scheduler":
        """A scheduler with no targets yet, which is to `take_over` every slice of this one."""
        return Scheduler(tables, options or self.options, self.snapshot(targets=False))

    def take_over(self, old: "Scheduler", part: Slice) -> None:
        """After the last slice this goes on from the old one's state and counters, and that one must stop."""
        cycle = self._cycle
        cycle.roster.take_over(part.targets, part.gone, cycle.time.moving)
        if part.is_last:
            self._restore(old.snapshot(targets=False), ())
            self.count_on_from(old)

    def count_on_from(self, old: "Scheduler") -> None:
        self._cycle.counts.update(old._cycle.counts)

    def under(
        self, tables: Tables, options: Options | None = None, progress: Callable[[], None] = lambda: None
    ) -> "Scheduler":
        """The successor of this scheduler under other tables, made at one go."""
        successor = self.successor(tables, options)
        for part in self.in_slices():
            successor.take_over(self, part)
            progress()
        return successor

    def take_failures(self) -> list[tuple[str, Exception]]:
        """The tracks whose arithmetic has failed since the last event began, each with its first error."""
        first = dict(reversed(self._cycle.log.failures))
        self._cycle.log.failures.clear()
        return list(first.items())

    def clear_counters(self) -> None:
        self._cycle.counts.update(dict.fromkeys(self._cycle.counts, 0))

    def _restore(self, snapshot: Snapshot, parts: Iterable[Part]) -> None:
        cycle, roster = self._cycle, self._cycle.roster
        cycle.decision, cycle.awaited = snapshot.decision, list(snapshot.awaited)
        if self.tables.scenario.kind == "kinematic" and cycle.decision.looks is None:
            # The tables were for Markov models, and had no targets.
            cycle.decision = replace(cycle.decision, looks=[])
        cycle.time.restore(copy.copy(snapshot.clock), snapshot.moved)
        for part in itertools.chain(parts, [Part(snapshot.targets)]):
            roster.restore(part, cycle.time.moving)
        roster.dropped, roster.priorities.of_dropped = dict(snapshot.dropped), dict(snapshot.priorities)
        cycle.departures.lost, cycle.departures.seconds = snapshot.departures
        cycle.departures.failures, cycle.departures.looks = snapshot.failures, snapshot.looks
        cycle.planner.pending.unanswered = {n: list(some) for n, some in snapshot.flights.items() if some}
        if cycle.searcher and snapshot.search:
            cycle.searcher.maps.restore(snapshot.search, cycle.time.now)
        cycle.measured = {name: cycle.targets[name] for name in snapshot.measured if name in cycle.targets}
