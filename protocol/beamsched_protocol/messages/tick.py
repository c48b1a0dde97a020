"""`tick`: the end of a cycle that no measurement ends."""

from ..values import count
from .definition import Definition, Fields, Message


class Tick(Message, frozen=True, gc=False):
    """The clock ends the cycle. `periods` is above 1 after an overrun. It never travels on the wire."""

    periods: int = 1


def _parse(fields: Fields) -> Tick:
    return Tick(count(fields.get("periods"), "periods", 1))


DEFINITION = Definition(b"tick", 4, Tick, _parse, on_wire=False)
