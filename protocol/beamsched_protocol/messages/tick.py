"""`tick`: the end of a cycle that no measurement ends."""

from ..errors import Refused
from ..values import count, number
from .definition import Definition, Fields, Message, optional

# Far more than a daemon can miss, and few enough that its count of steps cannot overflow.
_MOST_PERIODS = 2**36


class Tick(Message, frozen=True, gc=False):
    """Ends the cycle.

    `periods` counts the daemon's own periods: 1, or more after an overrun. A client's tick has none.
    """

    periods: int = 1
    time: float | None = None


def _parse(fields: Fields) -> Tick:
    periods = optional(fields, "periods", count) or 0
    if periods > _MOST_PERIODS:
        raise Refused(f"periods must be at most 2^36, not {periods}")
    return Tick(periods, optional(fields, "time", number))


DEFINITION = Definition(b"tick", 4, Tick, _parse)
