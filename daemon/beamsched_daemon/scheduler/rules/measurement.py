"""A measurement updates its target, and may end the cycle."""

from beamsched_protocol import Measurement, Refused
from beamsched_protocol.errors import show

from ..cycle import Cycle
from ..estimator import Target
from ..time.base import Answer
from . import identification


def apply(cycle: Cycle, event: Measurement, arrived: float) -> bool:
    """An answer to the open cycle ends it, once every beam has answered. A late one only updates."""
    turn, roster, target = cycle.select(event.sensor), cycle.roster, cycle.known(event.target)
    number, pending = turn.decision.cycle, turn.planner.pending
    answers = number if event.cycle is None or not turn.is_steered else event.cycle
    if answers > number:
        raise Refused(f"cycle {answers} has not begun: this is cycle {number}", "future_cycle")
    if cycle.searcher and turn.name in cycle.searcher.cameras:
        return identification.apply(cycle, cycle.searcher, event, answers, arrived)
    look, is_late = None if target is None else pending.of_target(answers, target.id), answers < number
    # A target remembers the count of all sensors' decisions, which says nothing of one sensor's cycles.
    counted = cycle.number if cycle.network else answers
    is_second = (
        is_late and look is None if cycle.network else target is not None and target.answered >= answers
    )
    may_be_overtaken = look is not None and (pending.delay or cycle.searcher)
    if is_second and event.cycle is not None and not may_be_overtaken:
        raise Refused(f"the target {show(event.target)} has already answered cycle {answers}", "duplicate")
    estimator = roster.default_estimator(event.target) if target is None else target.estimator
    evidence = estimator.read_measurement(event)
    if target is None and is_late and answers <= roster.dropped.get(event.target, -1):
        raise Refused(f"the target {show(event.target)} has since been dropped", "unknown_target")

    is_overtaken = target is not None and target.answered > counted
    is_certain, last_time = (
        event.cycle is not None,
        None if target is None or is_overtaken else target.look_time,
    )
    answer = Answer(
        answers,
        not is_late,
        is_certain,
        is_certain or event.target in turn.awaited,
        last_time,
        turn.name,
        look.time if look else None,
    )
    at = cycle.time.of_look(event.time, arrived, answer)
    if target is None:
        # A prior holds one step before the first look.
        target = Target(event.target, estimator, estimator.initial(), 0.0, at - 1, cycle.number, arrived)
        roster.priorities.recall(target)
    seen = estimator.update(target, evidence, at, answers)
    if not is_overtaken:
        target.answered, target.looked_at, target.look_time = counted, arrived, event.time
    if look is not None:
        pending.remove(answers, look)
    if cycle.searcher and seen:
        cycle.searcher.hear_of([target], [])
    roster.place_all([target], cycle.number)
    cycle.measured[target.id] = target
    if roster.revisits.queues:
        roster.revisits.visit(target, counted)
    if seen:
        target.misses, target.heard_at = 0, arrived
    elif _drops_for_misses(cycle, target) and is_late:
        return turn.stop_awaiting(target.id) and cycle.unclocked

    if is_late:
        cycle.counts["late_measurements"] += 1
        return False
    turn.stop_awaiting(target.id)
    # A sender that does not wait for decisions shows by a second report that its round is over.
    return (cycle.options.beams == 1 or is_second or not turn.awaited) and cycle.unclocked and turn.is_steered


def _drops_for_misses(cycle: Cycle, target: Target) -> bool:
    """Count a miss, and drop the target if that makes too many in a row."""
    target.misses += 1
    limit = cycle.options.drop_after_misses
    if limit is None or target.misses < limit:
        return False
    cycle.counts["drops_for_misses"] += 1
    cycle.drop(target, "missed")
    return True
