"""A cycle as a snapshot, and back, perhaps under a scenario that has other sensors."""

import copy
import itertools
from collections.abc import Iterable

from msgspec.structs import replace

from beamsched_protocol import Decision

from ..sensors.platform import Voyage
from ..tracker.stored_maps import restore_maps, store_maps
from .cycle import LONG_AGO, Cycle, Turn
from .state import Part, Several, Snapshot, StoredTurn
from .targets.roster import store
from .time.clock import Clock


def _copy_of(clock: Clock) -> Clock:
    return replace(clock, sources=dict(clock.sources))


def _stored(turn: Turn) -> StoredTurn:
    flights = {number: list(looks) for number, looks in turn.planner.pending.unanswered.items()}
    return StoredTurn(turn.decision, list(turn.awaited), flights, turn.decided_at, turn.planner.time_price)


def _several(cycle: Cycle) -> Several | None:
    if cycle.parts is None or cycle.parts.sharing is None:
        return None
    turns = {name: _stored(turn) for name, turn in cycle.turns.items() if name and turn.is_steered}
    platforms = {
        name: Voyage(list(one.voyage.poses), one.voyage.radians)
        for name, one in cycle.parts.network.platforms.items()
    }
    return Several(cycle.number, turns, platforms, cycle.parts.sharing.store())


def snapshot_of(cycle: Cycle, has_targets: bool) -> Snapshot:
    lead = _stored(cycle.lead)
    return Snapshot(
        lead.decision,
        _copy_of(cycle.time.clock),
        store(cycle.targets.values()) if has_targets else [],
        list(cycle.measured),
        lead.awaited,
        cycle.time.step_pending,
        dict(cycle.roster.dropped),
        lead.flights,
        store_maps(cycle.searcher.maps) if cycle.searcher else b"",
        dict(cycle.roster.priorities.of_dropped),
        (cycle.departures.lost, cycle.departures.seconds),
        cycle.departures.failures,
        cycle.departures.looks,
        _several(cycle),
        cycle.watch.state.copy() if cycle.watch and cycle.watch.state.checked_at is not None else None,
    )


def resting_turn(name: str | None) -> StoredTurn:
    """That of a sensor which is new, or takes no orders."""
    return StoredTurn(Decision(0, None, [], None, [], "rest", looks=[], sensor=name), [], {}, LONG_AGO)


def restore_turn(turn: Turn, stored: StoredTurn, is_kinematic: bool) -> None:
    # The tables may have been for Markov models, with no targets.
    looks = stored.decision.looks or [] if is_kinematic else stored.decision.looks
    turn.decision, turn.awaited = (
        replace(stored.decision, looks=looks, sensor=turn.name),
        list(stored.awaited),
    )
    turn.planner.pending.unanswered = {number: list(some) for number, some in stored.flights.items() if some}
    turn.decided_at, turn.planner.time_price = stored.decided_at, stored.time_price
    turn.planner.resume(turn.decision)


def _restore_turns(cycle: Cycle, snapshot: Snapshot) -> None:
    """The one radar of a [sensor] table is the first steered one of [sensors]."""
    several, lead = (
        snapshot.several,
        StoredTurn(snapshot.decision, snapshot.awaited, snapshot.flights, LONG_AGO),
    )
    if several and not cycle.network:
        # Targets remember the count of all sensors' decisions, so the one radar that is left goes on from
        # that.
        flights = {several.number: lead.flights.get(lead.decision.cycle, [])}
        lead = replace(lead, decision=replace(lead.decision, cycle=several.number), flights=flights)
    for name, turn in cycle.turns.items():
        stored = several.turns.get(name) if several and name else lead if turn is cycle.lead else None
        restore_turn(
            turn, stored if stored and turn.is_steered else resting_turn(name), cycle.parts is not None
        )
    cycle.number = several.number if several else snapshot.decision.cycle


def restore(cycle: Cycle, snapshot: Snapshot, parts: Iterable[Part]) -> None:
    roster, several = cycle.roster, snapshot.several
    _restore_turns(cycle, snapshot)
    cycle.time.restore(_copy_of(snapshot.clock), snapshot.moved)
    if several and cycle.network and cycle.parts and cycle.parts.sharing:
        for name, platform in cycle.network.platforms.items():
            platform.voyage = copy.deepcopy(several.platforms.get(name, Voyage()))
            cycle.network.settle(platform)
        cycle.parts.sharing.restore(copy.deepcopy(several.sharing))
    for part in itertools.chain(parts, [Part(snapshot.targets)]):
        roster.restore(part, cycle.time.moving)
    roster.dropped, roster.priorities.of_dropped = dict(snapshot.dropped), dict(snapshot.priorities)
    cycle.departures.lost, cycle.departures.seconds = snapshot.departures
    cycle.departures.failures, cycle.departures.looks = snapshot.failures, snapshot.looks
    if cycle.watch and snapshot.watched:
        cycle.watch.state = snapshot.watched.copy()
    if cycle.searcher and snapshot.search:
        restore_maps(cycle.searcher.maps, snapshot.search, cycle.time.now)
    cycle.measured = {name: cycle.targets[name] for name in snapshot.measured if name in cycle.targets}
