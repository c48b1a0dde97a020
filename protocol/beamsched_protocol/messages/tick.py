"""`tick`: the end of a cycle that no measurement ends."""

from ..errors import Refused
from ..values import count, name_or_text, number, number_or_nan
from .definition import Definition, Fields, Message, optional

# Far more than a daemon can miss, and few enough that its count of steps cannot overflow.
_MOST_PERIODS = 2**36


class Tick(Message, frozen=True, gc=False):
    """Ends the cycle.

    `periods` counts the daemon's own periods: 1, or more after an overrun. A client's tick has none.
    `next_look` is the time at which its `sensor` will make the look that this tick asks for.
    """

    periods: int = 1
    time: float | None = None
    sensor: str | None = None
    next_look: float | None = None


def _parse(fields: Fields) -> Tick:
    periods = optional(fields, "periods", count) or 0
    if periods > _MOST_PERIODS:
        raise Refused(f"periods must be at most 2^36, not {periods}")
    return Tick(
        periods,
        optional(fields, "time", number),
        optional(fields, "sensor", name_or_text),
        optional(fields, "next_look", number_or_nan),
    )


DEFINITION = Definition(b"tick", 4, Tick, _parse)
