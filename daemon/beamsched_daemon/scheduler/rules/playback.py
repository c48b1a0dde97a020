"""An event that only replay sends. It is never on the wire or in a journal."""

import msgspec

from beamsched_protocol.messages.definition import Message

from ..cycle import Cycle


class Reconsider(Message, frozen=True):
    """Make the open decision again, under the same number."""


def reconsider(cycle: Cycle, event: Reconsider, arrived: float) -> bool:
    cycle.decision = msgspec.structs.replace(cycle.decision, cycle=cycle.decision.cycle - 1)
    return True
