"""The state that the rules work on."""

import weakref
from collections.abc import Callable

from beamsched_protocol import Decision, Tables

from ..tracker.departures import Departures
from ..tracker.log import EventLog
from . import kinematic, markov, search
from .estimator import Target
from .planning import Planner, Tracking
from .search.planner import Searcher
from .state import Options
from .targets.roster import Roster

# By the kind of model: what makes its estimators, ranking and time base, given the targets and counters.
TARGET_KINDS: dict[str, Callable[[Tables, Options, dict[str, Target], dict[str, int]], Tracking]] = {
    "markov": markov.tracking,
    "kinematic": kinematic.tracking,
}
_COUNTERS = (
    "belief_restarts",
    "late_measurements",
    "drops_for_misses",
    "drops_of_lost",
    "bad_times",
    "clock_steps",
)
_LOST_CHECK_CYCLES = 32


class Cycle:
    """The open decision, what has answered it so far, the targets and the time."""

    def __init__(self, tables: Tables, options: Options) -> None:
        self.options = options
        self.counts = dict.fromkeys(_COUNTERS, 0)
        self.targets: dict[str, Target] = {}
        make = search.tracking if tables.scenario.search else TARGET_KINDS[tables.scenario.kind]
        tracking = make(tables, options, self.targets, self.counts)
        seconds = (
            options.period or tables.scenario.step_seconds if tables.scenario.kind == "kinematic" else None
        )
        self.roster = Roster(self.targets, tracking, tables.scenario.default_model, self.counts, seconds)
        self.log, self.departures = tracking.log or EventLog(), tracking.departures or Departures()
        self.time = tracking.time
        self.planner = tracking.planner or Planner(tracking.ranking, self.time, tables.scenario.resting_index)
        self.searcher = self.planner if isinstance(self.planner, Searcher) else None
        # With no loop of references, a scheduler that has been replaced is freed at once.
        roster = weakref.proxy(self.roster)
        self.time.on_rewind = lambda false, true: roster.rewind(false, true)
        self.decision = Decision(-1, None, [], None, [])
        # With a period, only a tick ends a cycle.
        self.unclocked = options.period is None
        # Since the open decision: who was measured, and who has yet to be.
        self.measured: dict[str, Target] = {}
        self.awaited: list[str] = []

    @property
    def resting(self) -> bool:
        return not (self.decision.targets or self.decision.looks)

    def end(self) -> None:
        self.time.end_cycle()
        if (seconds := self.options.drop_lost_after) is None or self.decision.cycle % _LOST_CHECK_CYCLES:
            return
        for name in sorted(target.id for target in self.targets.values() if target.misses):
            since = (target := self.targets[name]).estimator.lost_since(target.state)
            if since is not None and since + seconds < self.time.now:
                self.counts["drops_of_lost"] += 1
                self.drop(target)

    def open(self, decision: Decision) -> None:
        """Begin the next cycle. Under other rules, a decision may name a target that these do not have."""
        self.decision, self.awaited = decision, [] if self.searcher else list(decision.targets)
        self.measured.clear()
        self.roster.note_change(decision.targets)
        if self.roster.revisits.queues:
            for name in decision.targets:
                if name in self.targets:
                    self.roster.revisits.visit(self.targets[name], decision.cycle)
        self.planner.note(decision)

    def amend(self, chosen: list[Target]) -> tuple[list[Target], bool]:
        """What the deadlines for revisits make of a choice for the next cycle."""
        if not self.roster.revisits.queues:
            return chosen, False
        return self.roster.revisits.amend(chosen, self.decision.cycle + 1, self.options.beams)

    def known(self, name: str) -> Target | None:
        """The target of this name, or the track that the SPI's cues under this name have joined."""
        return self.targets.get(self.searcher.maps.aliases.get(name, name) if self.searcher else name)

    def drop(self, target: Target, reason: str = "dropped") -> None:
        if name := target.estimator.end(target, reason):
            self.roster.priorities.keep(target, name)
        self.roster.drop(target, self.decision.cycle)
        self.measured.pop(target.id, None)

    def end_failed(self) -> bool:
        """End the tracks whose arithmetic has failed. Returns whether the cycle was waiting for one."""
        was_awaited = False
        for name, _ in self.log.failures:
            if name in self.targets:
                self.drop(self.targets[name], "failed")
                was_awaited |= self.stop_awaiting(name)
        return was_awaited and self.unclocked

    def stop_awaiting(self, name: str) -> bool:
        """Returns whether the open decision was waiting for this target."""
        if name not in self.awaited:
            return False
        self.awaited.remove(name)
        return True
