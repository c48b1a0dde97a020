"""The messages as Python values, and the checks that turn a decoded map into one.

What depends on a model, such as the length of a belief, is checked by the scheduler.
"""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from ..errors import Refused, show
from ..limits import MAX_TARGETS
from ..values import count, distribution, identifier, label, number, weights

VERSION = 1
Fields = Mapping[Any, Any]


class Measurement(Struct, frozen=True, gc=False):
    """The result of one look: exactly one of `symbol`, `range`, `likelihood` and `missed`."""

    target: str
    symbol: int | str | None = None
    range: float | None = None
    likelihood: list[float] | None = None
    missed: bool = False
    cycle: int | None = None
    time: float | None = None


class Reset(Struct, frozen=True, gc=False):
    """What the SPI says of one target: an `offset`, one of the other three, or both."""

    belief: list[float] | None = None
    state: int | str | None = None
    range: float | None = None
    offset: float | None = None


class Reinit(Struct, frozen=True):
    """New beliefs and offsets by target id. All of it applies, or none."""

    targets: dict[str, Reset]
    time: float | None = None


class Track(Struct, frozen=True, gc=False):
    """A target that comes or goes."""

    target: str
    action: Literal["add", "drop"]
    model: str | None = None
    belief: list[float] | None = None
    offset: float = 0.0
    max_revisit: int | None = None
    time: float | None = None


class Tick(Struct, frozen=True, gc=False):
    """The clock ends the cycle. `periods` is above 1 after an overrun. It never travels on the wire."""

    periods: int = 1


Message = Measurement | Reinit | Track
Event = Message | Tick


class Update(Struct, frozen=True, gc=False):
    """The estimate of a target that was measured since the last decision."""

    target: str
    belief: list[float]
    index: float
    position: float


class Decision(Struct, frozen=True, gc=False):
    """Where to look in `cycle`. `target` and `index` are None, and `targets` is empty, at rest."""

    cycle: Annotated[int, Meta(ge=0, le=2**60)]
    target: str | None
    targets: list[str]
    index: float | None
    updates: list[Update]
    reason: str = "index"
    v: int = VERSION


def _measurement(fields: Fields) -> Measurement:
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
    )


def _optional(fields: Fields, key: str, check: Callable[[object, str], Any]) -> Any:
    value = fields.get(key)
    return None if value is None else check(value, key)


def _reset(fields: object) -> Reset:
    if not isinstance(fields, dict):
        raise Refused(f"expected a map, not {show(fields)}")
    fields = text_keys(fields)
    reset = Reset(
        _optional(fields, "belief", distribution),
        _optional(fields, "state", label),
        _optional(fields, "range", number),
        _optional(fields, "offset", number),
    )
    if (reset.belief is not None) + (reset.state is not None) + (reset.range is not None) > 1:
        raise Refused("give only one of belief, state and range")
    return reset


def _reinit(fields: Fields) -> Reinit:
    targets = fields.get("targets")
    if not isinstance(targets, dict):
        raise Refused(f"targets must be a map from id to values, not {show(targets)}")
    if len(targets) > MAX_TARGETS:
        raise Refused(f"{len(targets):,} targets are over the limit of {MAX_TARGETS:,}", "oversized")
    resets = {}
    for key, entry in targets.items():
        target = identifier(key, "target")
        if target in resets:
            raise Refused(f"target {show(target)} is named twice")
        try:
            resets[target] = _reset(entry)
        except Refused as error:
            raise Refused(f"target {show(target)}: {error}", error.cause) from None
    return Reinit(resets, _optional(fields, "time", number))


def _track(fields: Fields) -> Track:
    action = fields.get("action")
    if action not in ("add", "drop", b"add", b"drop"):
        raise Refused(f"action must be 'add' or 'drop', not {show(action)}")
    return Track(
        identifier(fields.get("target"), "target"),
        "add" if action in ("add", b"add") else "drop",
        _optional(fields, "model", identifier),
        _optional(fields, "belief", distribution),
        _optional(fields, "offset", number) or 0.0,
        _optional(fields, "max_revisit", lambda value, name: count(value, name, 1)),
        _optional(fields, "time", number),
    )


def parse_tick(fields: Fields) -> Tick:
    return Tick(count(fields.get("periods"), "periods", 1))


PARSERS: dict[bytes, Callable[[Fields], Message]] = {
    b"measurement": _measurement,
    b"reinit": _reinit,
    b"track": _track,
}


def text_keys(fields: Fields) -> dict[Any, Any]:
    """The same map, with the keys that came as bytes turned into text."""
    return {k.decode(errors="replace") if type(k) is bytes else k: v for k, v in fields.items()}


def parse(topic: bytes, fields: Fields) -> Message:
    """Check the fields of an incoming message, or raise `Refused`."""
    parser = PARSERS.get(topic)
    if parser is None:
        raise Refused(f"unknown topic {show(topic.decode(errors='replace'))}", "unknown_topic")
    return parser(fields)
