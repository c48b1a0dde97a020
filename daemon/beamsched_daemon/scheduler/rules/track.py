"""A track message adds or drops a target."""

from beamsched_protocol import Refused, Track
from beamsched_protocol.errors import show

from ..cycle import Cycle
from ..estimator import Target


def apply(cycle: Cycle, event: Track, arrived: float) -> bool:
    """It brings a decision only if the beam was resting, or was waiting for the target that goes."""
    target = cycle.known(event.target)
    if event.action == "drop":
        if target is None:
            raise Refused(f"there is no target {show(event.target)} to drop", "unknown_target")
        cycle.drop(target)
        cycle.time.hear_of_drop(event.time, arrived)
        return (cycle.turn.stop_awaiting(target.id) and cycle.unclocked) or cycle.wake()
    if target is not None:
        raise Refused(f"the target {show(event.target)} is already tracked", "duplicate")
    estimator = cycle.roster.estimator_for(event.model)
    state, priorities = estimator.initial(event.belief), cycle.roster.priorities
    priorities.check(event)
    cycle.time.hear(event.time, arrived)
    now, number = cycle.time.now, cycle.number
    target = Target(event.target, estimator, state, event.offset, now, number, arrived, event.max_revisit)
    estimator.state_class(state, event.model)
    priorities.set(priorities.recall(target), event.weight, event.revisit, None)
    cycle.roster.place_all([target], number)
    return cycle.wake()
