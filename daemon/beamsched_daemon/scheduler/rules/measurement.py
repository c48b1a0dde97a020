"""A measurement updates its target, and may end the cycle."""

from beamsched_protocol import Measurement, Refused
from beamsched_protocol.errors import show

from ..cycle import Cycle
from ..estimator import Target
from ..time.base import Answer


def apply(cycle: Cycle, event: Measurement, arrived: float) -> bool:
    """An answer to the open cycle ends it, once every beam has answered. A late one only updates."""
    number, roster, target = cycle.decision.cycle, cycle.roster, cycle.known(event.target)
    answers = number if event.cycle is None else event.cycle
    is_late, is_second = answers < number, target is not None and target.answered >= answers
    if answers > number:
        raise Refused(f"cycle {answers} has not begun: this is cycle {number}", "future_cycle")
    look = None if target is None else cycle.planner.pending.of_target(answers, target.id)
    may_be_overtaken = look is not None and (cycle.planner.pending.delay or cycle.searcher)
    if is_second and event.cycle is not None and not may_be_overtaken:
        raise Refused(f"the target {show(event.target)} has already answered cycle {answers}", "duplicate")
    estimator = roster.default_estimator(event.target) if target is None else target.estimator
    evidence = estimator.read_measurement(event)
    if target is None and is_late and answers <= roster.dropped.get(event.target, -1):
        raise Refused(f"the target {show(event.target)} has since been dropped", "unknown_target")

    is_overtaken = target is not None and target.answered > answers
    is_certain, last_time = (
        event.cycle is not None,
        None if target is None or is_overtaken else target.look_time,
    )
    answer = Answer(answers, not is_late, is_certain, is_certain or event.target in cycle.awaited, last_time)
    at = cycle.time.of_look(event.time, arrived, answer)
    if target is None:
        # A prior holds one step before the first look.
        target = Target(event.target, estimator, estimator.initial(), 0.0, at - 1, number, arrived)
        roster.priorities.recall(target)
    seen = estimator.update(target, evidence, at, answers)
    if not is_overtaken:
        target.answered, target.looked_at, target.look_time = answers, arrived, event.time
    if look is not None:
        cycle.planner.pending.remove(answers, look)
    if cycle.searcher and seen:
        cycle.searcher.hear_of([target], [])
    roster.place_all([target], number)
    cycle.measured[target.id] = target
    if roster.revisits.queues:
        roster.revisits.visit(target, answers)
    if seen:
        target.misses, target.heard_at = 0, arrived
    elif _drops_for_misses(cycle, target) and is_late:
        return cycle.stop_awaiting(target.id) and cycle.unclocked

    if is_late:
        cycle.counts["late_measurements"] += 1
        return False
    cycle.stop_awaiting(target.id)
    # A sender that does not wait for decisions shows by a second report that its round is over.
    return (cycle.options.beams == 1 or is_second or not cycle.awaited) and cycle.unclocked


def _drops_for_misses(cycle: Cycle, target: Target) -> bool:
    """Count a miss, and drop the target if that makes too many in a row."""
    target.misses += 1
    limit = cycle.options.drop_after_misses
    if limit is None or target.misses < limit:
        return False
    cycle.counts["drops_for_misses"] += 1
    cycle.drop(target, "missed")
    return True
