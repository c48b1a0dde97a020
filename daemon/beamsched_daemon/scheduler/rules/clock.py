"""The events that move time or end a cycle, with no news of any target. Only a tick is ever on the wire."""

import math

import msgspec

from beamsched_protocol import Tick
from beamsched_protocol.messages.definition import Message

from ..cycle import Cycle
from .detections import end_expired

# A sensor's next look is taken as at most so many seconds ahead.
_FARTHEST_LOOK = 3600.0


class ClockShift(Message, frozen=True):
    """The clock so far was not the radar's. From now on, the same moment carries a time this much later."""

    seconds: float


class Reconsider(Message, frozen=True):
    """Make the open decision again, under the same number. Only replay sends this."""


def tick(cycle: Cycle, event: Tick, arrived: float) -> bool:
    """A tick ends its sensor's cycle, whatever has or has not answered."""
    turn = cycle.select(event.sensor)
    cycle.time.tick(event, arrived, turn.decision.cycle)
    if cycle.parts and event.next_look is not None and math.isfinite(event.next_look):
        lead = event.next_look - cycle.parts.time.on_wire(cycle.time.now, turn.name)
        turn.planner.expect_look_in(min(max(lead, 0.0), _FARTHEST_LOOK))
    end_expired(cycle)
    return turn.is_steered


def shift(cycle: Cycle, event: ClockShift, arrived: float) -> bool:
    cycle.time.shift(event.seconds)
    return False


def reconsider(cycle: Cycle, event: Reconsider, arrived: float) -> bool:
    turn = cycle.turn
    turn.decision, cycle.number = (
        msgspec.structs.replace(turn.decision, cycle=turn.decision.cycle - 1),
        cycle.number - 1,
    )
    return turn.is_steered
