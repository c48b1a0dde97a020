"""The service has found that the clock which the scheduler has followed so far is not the radar's."""

from beamsched_protocol.messages.definition import Message

from ..cycle import Cycle


class ClockShift(Message, frozen=True):
    """From now on, the same moment carries a time that is this many seconds later."""

    seconds: float


def apply(cycle: Cycle, event: ClockShift, arrived: float) -> bool:
    cycle.time.shift(event.seconds)
    return False
