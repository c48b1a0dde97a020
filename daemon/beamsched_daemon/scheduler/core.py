"""The scheduler: events in, decisions out."""

import itertools
import math
from collections.abc import Callable, Generator, Iterable
from operator import attrgetter

import numpy as np

from beamsched_protocol import Alert, BeamschedError, Decision, Lifecycle, Tables, Track, Update
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.messages.definition import VERSION, Message
from beamsched_protocol.scenario import Array

from .cycle import Cycle
from .rules import RULES, rule_for
from .snapshots import resting_turn, restore, restore_turn, snapshot_of
from .state import Options, Part, Snapshot
from .targets.slices import Slice, in_slices
from .view import View

_ESTIMATOR = attrgetter("estimator")


class Scheduler:
    """Filters measurements and names the targets whose index is smallest.

    `decision` is the open decision, which is number 0 at first. `handle` takes one event. The same events
    always give the same decisions.

    With several sensors, `decisions` has the open one of each that is steered, and `decision` is the first of
    those. An event brings a decision for its own sensor.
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
        # How many alerts there had been before the last event.
        self._alerted: int | None = None
        # These do ahead of time what a decision would wait for. They change no decision.
        self.prepare, self.catch_up = self._cycle.roster.ranking.prepare, self._cycle.roster.ranking.catch_up
        if snapshot is not None:
            restore(self._cycle, snapshot, parts)
            return
        for t in tables.scenario.targets:
            self.apply(Track(t.id, "add", t.model, t.belief, t.offset, t.max_revisit), 0.0)
        for name in self._cycle.turns:
            if (turn := self._cycle.select(name)).is_steered:
                self.decide()
            else:
                restore_turn(turn, resting_turn(turn.name), True)

    @property
    def decision(self) -> Decision:
        return self._cycle.lead.decision

    @property
    def decisions(self) -> dict[str | None, Decision]:
        """By the name of the sensor, which is None unless the scenario has several."""
        return {name: turn.decision for name, turn in self._cycle.turns.items() if turn.is_steered}

    @property
    def lifecycle(self) -> list[Lifecycle]:
        """With search: the tracks that the last event confirmed or ended."""
        time = self.view.on_wire(self.view.now) if self._cycle.log.lifecycle else 0.0
        return [Lifecycle(name, time, event, reason) for name, event, reason in self._cycle.log.lifecycle]

    @property
    def alerts(self) -> list[Alert]:
        """With zones: the alerts that the last event brought."""
        return self.view.alerts_after(self._alerted) if self._alerted is not None else []

    def handle(self, event: Message, now: float = 0.0) -> Decision | None:
        """The new decision that an event brings, if any. A `Refused` event has changed nothing.

        `now` is the time of arrival. It is only remembered, for reports and for dropping silent tracks.
        """
        return self.decide() if self.apply(event, now) else None

    def apply(self, event: Message, now: float) -> bool:
        """Take an event in. Returns whether a new decision is due."""
        (log := self._cycle.log).clear()
        self._cycle.turn, watch = self._cycle.lead, self._cycle.watch
        self._alerted = watch.state.count if watch else 0
        is_due = (RULES.get(type(event)) or rule_for(event))(self._cycle, event, now)
        is_due = self._cycle.end_failed() or is_due if log.failures else is_due
        if watch:
            watch.check()
        return is_due

    def decide(self, published: Decision | None = None) -> Decision:
        """End the cycle, and make the next decision. If a journal's is given, that one is opened instead."""
        cycle = self._cycle
        turn = cycle.select(published.sensor) if published else cycle.turn
        cycle.end()
        now, measured = cycle.time.now, cycle.measured.values()
        names, index, reason, looks = turn.planner.plan(self.options.beams, measured, cycle.amend)
        updates: list[Update] = []
        for estimator, alike in itertools.groupby(measured, _ESTIMATOR):
            updates += [update for update, _ in estimator.describe(list(alike), now)]
        if looks and not math.isfinite(sum((look.azimuth + look.range for look in looks), index or 0)):
            raise FloatingPointError("a decision is not finite")
        number, first = turn.decision.cycle + 1, names[0] if names else None
        decision = Decision(number, first, names, index, updates, reason, VERSION, looks, turn.name)
        cycle.open(published or decision)
        return decision

    def adopt(self, decision: Decision) -> None:
        """End the cycle with the decision that a journal holds, which spares recovery the ranking.

        That decision stands, even if other rules or another NumPy would make a different one.
        """
        self._cycle.select(decision.sensor)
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
        return snapshot_of(self._cycle, targets)

    def successor(self, tables: Tables, options: Options | None = None) -> "Scheduler":
        """A scheduler with no targets yet, which is to `take_over` every slice of this one."""
        return Scheduler(tables, options or self.options, self.snapshot(targets=False))

    def take_over(self, old: "Scheduler", part: Slice) -> None:
        """After the last slice this goes on from the old one's state and counters, and that one must stop."""
        cycle = self._cycle
        cycle.roster.take_over(part.targets, part.gone, cycle.time.moving)
        if part.is_last:
            restore(cycle, old.snapshot(targets=False), ())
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
