"""`measurement`: what one look showed."""

from ..errors import Refused, show
from ..values import count, identifier, label, name_or_text, number, number_or_nan, weights
from .definition import Definition, Fields, Message, optional


class Measurement(Message, frozen=True, gc=False):
    """The result of one look: exactly one of `symbol`, `range`, `likelihood` and `missed`.

    For a kinematic target, `range` comes with `azimuth`, and perhaps `elevation`. A Markov target takes
    `ground_range` in place of `range`, if that comes with it.
    """

    target: str
    symbol: int | str | None = None
    range: float | None = None
    likelihood: list[float] | None = None
    missed: bool = False
    cycle: int | None = None
    time: float | None = None
    azimuth: float | None = None
    elevation: float | None = None
    ground_range: float | None = None
    sensor: str | None = None


def _parse(fields: Fields) -> Measurement:
    get = fields.get
    symbol, distance, likelihood, missed = get("symbol"), get("range"), get("likelihood"), get("missed")
    cycle, time = get("cycle"), get("time")
    if missed is not None and type(missed) is not bool:
        raise Refused(f"missed must be true or false, not {show(missed)}")
    if (symbol is not None) + (distance is not None) + (likelihood is not None) + (missed is True) != 1:
        raise Refused("a measurement needs exactly one of symbol, range, likelihood and missed: true")
    if likelihood is not None:
        likelihood = weights(likelihood, "likelihood")
        if not any(likelihood):
            raise Refused("likelihood is zero in every state")
    return Measurement(
        identifier(get("target"), "target"),
        symbol if symbol is None or (type(symbol) is int and symbol >= 0) else label(symbol, "symbol"),
        None if distance is None else number(distance, "range"),
        likelihood,
        missed is True,
        None if cycle is None else count(cycle, "cycle"),
        None if time is None else number(time, "time"),
        optional(fields, "azimuth", number_or_nan),
        optional(fields, "elevation", number_or_nan),
        optional(fields, "ground_range", number),
        optional(fields, "sensor", name_or_text),
    )


DEFINITION = Definition(b"measurement", 1, Measurement, _parse)
