"""The events that move time or end a cycle, with no news of any target. Only a tick is ever on the wire."""

import msgspec

from beamsched_protocol import Tick
from beamsched_protocol.messages.definition import Message

from ..cycle import Cycle
from .detections import end_expired


class ClockShift(Message, frozen=True):
    """The clock so far was not the radar's. From now on, the same moment carries a time this much later."""

    seconds: float


class Reconsider(Message, frozen=True):
    """Make the open decision again, under the same number. Only replay sends this."""


def tick(cycle: Cycle, event: Tick, arrived: float) -> bool:
    """A tick ends the cycle, whatever has or has not answered."""
    cycle.time.tick(event, arrived, cycle.decision.cycle)
    end_expired(cycle)
    return True


def shift(cycle: Cycle, event: ClockShift, arrived: float) -> bool:
    cycle.time.shift(event.seconds)
    return False


def reconsider(cycle: Cycle, event: Reconsider, arrived: float) -> bool:
    cycle.decision = msgspec.structs.replace(cycle.decision, cycle=cycle.decision.cycle - 1)
    return True
