"""The state that the rules work on."""

import weakref
from collections.abc import Callable

from beamsched_protocol import Decision, Tables

from ..sensors.network import Network
from ..tracker.departures import Departures
from ..tracker.log import EventLog
from . import kinematic, markov, search
from .estimator import Target
from .planning import Planner, Tracking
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
LONG_AGO = -1e200


def _turns(network: Network | None, planners: dict[str, Planner], plain: Planner) -> dict[str | None, "Turn"]:
    if network is None:
        return {None: Turn(None, planners.get("", plain))}
    return {name: Turn(name, planners.get(name, plain), name in planners) for name in network.mounts}


class Turn:
    """One sensor's open decision, and what has yet to answer it. Only one of several sensors has a `name`."""

    def __init__(self, name: str | None, planner: Planner, is_steered: bool = True) -> None:
        self.name, self.planner, self.is_steered = name, planner, is_steered
        self.decision = Decision(-1, None, [], None, [])
        self.awaited: list[str] = []
        # The moment of that decision. If it is a rest that news may have ended, a moment long ago.
        self.decided_at = 0.0

    @property
    def resting(self) -> bool:
        return not (self.decision.targets or self.decision.looks)

    def stop_awaiting(self, name: str) -> bool:
        """Returns whether the open decision was waiting for this target."""
        if name not in self.awaited:
            return False
        self.awaited.remove(name)
        return True


class Cycle:
    """The targets, the time, and each sensor's turn. `turn` is that of the event in hand.

    `number` counts the decisions of all sensors, and is what targets remember their looks by.
    """

    def __init__(self, tables: Tables, options: Options) -> None:
        self.options = options
        self.counts = dict.fromkeys(_COUNTERS, 0)
        self.targets: dict[str, Target] = {}
        make = search.tracking if tables.scenario.search else TARGET_KINDS[tables.scenario.kind]
        tracking = make(tables, options, self.targets, self.counts)
        self.parts, self.searcher, self.watch = tracking.parts, tracking.searcher, tracking.watch
        self.network = self.parts.network if self.parts and self.parts.network.is_several else None
        step = self.parts.time.step if self.parts else None
        seconds = step if self.network or step is None else options.period or step
        self.roster = Roster(self.targets, tracking, tables.scenario.default_model, self.counts, seconds)
        self.log, self.departures = tracking.log or EventLog(), tracking.departures or Departures()
        self.time = tracking.time
        plain, planners = (
            Planner(tracking.ranking, self.time, tables.scenario.resting_index),
            tracking.planners or {},
        )
        self.turns = _turns(self.network, planners, plain)
        lead = self.turns[self.network.lead.sensor.name if self.network else None]
        # Beside radars that take no orders, a camera's is the open decision.
        self.turn = self.lead = min([lead, *self.turns.values()], key=lambda turn: not turn.is_steered)
        # With no loop of references, a scheduler that has been replaced is freed at once.
        roster = weakref.proxy(self.roster)
        self.time.on_rewind = lambda false, true: roster.rewind(false, true)
        self.number = -1
        # With a period, only a tick ends a cycle.
        self.unclocked = options.period is None
        # Who has been measured since the last decision.
        self.measured: dict[str, Target] = {}

    def select(self, sensor: str | None) -> Turn:
        """Make it the turn of a message's sensor. Raises `Refused` for an unknown one."""
        if self.network is not None:
            self.turn = self.turns[self.network.mount(sensor).sensor.name]
        return self.turn

    def end(self) -> None:
        self.time.end_cycle()
        if (seconds := self.options.drop_lost_after) is None or self.number % _LOST_CHECK_CYCLES:
            return
        for name in sorted(target.id for target in self.targets.values() if target.misses):
            since = (target := self.targets[name]).estimator.lost_since(target.state)
            if since is not None and since + seconds < self.time.now:
                self.counts["drops_of_lost"] += 1
                self.drop(target)

    def open(self, decision: Decision) -> None:
        """Begin the next cycle. Under other rules, a decision may name a target that these do not have."""
        turn, self.number = self.turn, self.number + 1 if self.network else decision.cycle
        turn.decision, turn.awaited = decision, [] if self.searcher else list(decision.targets)
        turn.decided_at = self.time.now
        self.measured.clear()
        self.roster.note_change(decision.targets)
        if self.roster.revisits.queues and turn.planner.revisits:
            for name in decision.targets:
                if name in self.targets:
                    self.roster.revisits.visit(self.targets[name], self.number)
        turn.planner.note(decision)

    def amend(self, chosen: list[Target]) -> tuple[list[Target], bool]:
        """What the deadlines for revisits make of a choice for the next cycle."""
        if not self.roster.revisits.queues:
            return chosen, False
        return self.roster.revisits.amend(chosen, self.number + 1, self.options.beams)

    def known(self, name: str) -> Target | None:
        """The target of this name, or the track that the SPI's cues under this name have joined."""
        return self.targets.get(self.searcher.maps.aliases.get(name, name) if self.searcher else name)

    def drop(self, target: Target, reason: str = "dropped") -> None:
        if name := target.estimator.end(target, reason):
            self.roster.priorities.keep(target, name)
        self.roster.drop(target, self.number)
        self.measured.pop(target.id, None)
        if self.watch:
            self.watch.end(target.id)

    def end_failed(self) -> bool:
        """End the tracks whose arithmetic has failed. Returns whether the cycle was waiting for one."""
        was_awaited = False
        for name, _ in self.log.failures:
            if name in self.targets:
                self.drop(self.targets[name], "failed")
                was_awaited |= self.turn.stop_awaiting(name)
        return was_awaited and self.unclocked

    def wake(self) -> bool:
        """There is news. Returns whether it ends the present turn's rest. Others that rest are `stalled`."""
        for turn in self.turns.values():
            turn.decided_at = LONG_AGO if turn.resting else turn.decided_at
        return self.turn.resting and self.turn.is_steered and self.unclocked

    def stalled(self) -> list[str]:
        """The sensors that should choose again, since they rest or wait for targets that have gone."""
        return [
            name
            for name, turn in self.turns.items()
            if name is not None and turn.is_steered and self.unclocked and self._is_stalled(name, turn)
        ]

    def _is_stalled(self, name: str, turn: Turn) -> bool:
        if not turn.resting:
            return bool(turn.awaited) and not any(one in self.targets for one in turn.awaited)
        assert self.network is not None
        mount = self.network.mounts[name]
        return (
            mount.is_placed
            and self.time.now >= turn.decided_at + mount.sensor.step
            and bool(self.targets or self.searcher)
        )
