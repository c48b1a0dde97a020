"""The plots of one look update every track in its beam, start new tracks, and may end the cycle."""

import math

from beamsched_protocol import Detections, Refused
from beamsched_protocol.scenario.coverage import turn

from ...tracker.update import Outcome
from ..cycle import Cycle, Turn
from ..estimator import Target
from ..pending import PendingLook
from ..time.base import Answer

# A look that nobody asked for may be this many seconds old, or its sender's clock has stepped back.
_OLDEST_UNASKED = 10.0
# A look is not believed to have been made this many seconds before it was due.
_EARLIEST_ANSWER = 60.0


def _answered_look(own: Turn, event: Detections, answers: int) -> PendingLook | None:
    """Of several looks in one cycle, it answers the one nearest to its `beam`, or else the first."""
    looks = own.planner.pending.unanswered.get(answers)
    if not looks:
        if answers < own.decision.cycle or not own.resting:
            raise Refused(f"cycle {answers} has no look that awaits an answer", "duplicate")
        if event.beam is None:
            raise Refused(f"the beam rests in cycle {answers}, so say where it looked with beam", "invalid")
        return None
    if event.beam is None or len(looks) == 1:
        return looks[0]
    azimuth, elevation = math.radians(event.beam.azimuth), math.radians(event.beam.elevation or 0)
    return min(
        looks, key=lambda one: math.hypot(turn(one.azimuth - azimuth), (one.elevation or 0) - elevation)
    )


def _of_late_answer(
    cycle: Cycle, event: Detections, look: PendingLook, answer: Answer, arrived: float
) -> float:
    """Its moment, which is that of its look if it has no time, or one from long before it was asked for."""
    if event.time is not None:
        at = cycle.time.of_look(event.time, arrived, answer)
        if cycle.network or at > min(look.time, cycle.time.now) - _EARLIEST_ANSWER:
            return at
        cycle.counts["bad_times"] += 1
    return min(look.time, cycle.time.now)


def apply(cycle: Cycle, event: Detections, arrived: float) -> bool:
    """An answer to the open cycle ends it, once every beam has answered. A late one only updates."""
    searcher, own = cycle.searcher, cycle.select(event.sensor)
    if searcher is None:
        raise Refused("plots with no name need a scenario that has a [search] table", "invalid")
    number, mount, pending = own.decision.cycle, searcher.network.mount(own.name), own.planner.pending
    is_asked = event.is_asked and own.is_steered
    answers = number if event.cycle is None or not is_asked else event.cycle
    searcher.check(event, mount, is_asked)
    if answers > number:
        raise Refused(f"cycle {answers} has not begun: this is cycle {number}", "future_cycle")
    look = _answered_look(own, event, answers) if is_asked else None
    earliest = None if is_asked else searcher.time.on_wire(cycle.time.now) - _OLDEST_UNASKED
    answer = Answer(
        answers,
        answers == number,
        event.cycle is not None,
        is_asked,
        earliest,
        own.name,
        look.time if look else None,
    )
    if look is not None and answers < number:
        at = _of_late_answer(cycle, event, look, answer, arrived)
    else:
        at = cycle.time.of_look(event.time, arrived, answer)
    if look is not None:
        pending.remove(answers, look)
    end_expired(cycle)
    _record(cycle, searcher.take(event, mount, look, at), arrived)
    cycle.counts["late_measurements"] += answers < number
    return is_asked and answers == number and number not in pending.unanswered and cycle.unclocked


def _record(cycle: Cycle, outcome: Outcome, arrived: float) -> None:
    """Bring the roster up to date with what the tracker did."""
    targets, number = cycle.targets, cycle.number
    changed = {
        track.name: targets.get(track.name)
        or Target(track.name, cycle.roster.estimator_for(None, 0), track, 0.0, 0, number, arrived)
        for track in outcome.changed
    }
    cycle.roster.place_all(list(changed.values()), number)
    for track in outcome.plotted:
        target = cycle.measured[track.name] = changed[track.name]
        target.misses, target.answered, target.heard_at, target.looked_at = 0, number, arrived, arrived
    for track in outcome.missed:
        target = changed[track.name]
        target.misses, target.answered, target.looked_at = target.misses + 1, number, arrived
    for track, reason in outcome.ended:
        if track.name in targets:
            cycle.drop(targets[track.name], reason)


def end_expired(cycle: Cycle) -> None:
    for target, reason in cycle.searcher.expired() if cycle.searcher else ():
        cycle.drop(target, reason)
