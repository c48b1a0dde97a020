"""Two events that only recovery and replay send. They are never on the wire or in a journal."""

import msgspec

from beamsched_protocol import Decision
from beamsched_protocol.messages.definition import Message

from ..cycle import Cycle


class Published(Message, frozen=True):
    """This is the decision that went out. It stands, even if another NumPy rounds it differently."""

    decision: Decision


class Reconsider(Message, frozen=True):
    """Make the open decision again, under the same number."""


def adopt(cycle: Cycle, event: Published, arrived: float) -> bool:
    cycle.decision = event.decision
    return False


def reconsider(cycle: Cycle, event: Reconsider, arrived: float) -> bool:
    cycle.decision = msgspec.structs.replace(cycle.decision, cycle=cycle.decision.cycle - 1)
    return True
