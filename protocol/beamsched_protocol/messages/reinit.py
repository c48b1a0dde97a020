"""`reinit`: what the slow position identifier (SPI) says of some targets."""

from msgspec import Struct

from ..errors import Refused, show
from ..limits import MAX_TARGETS
from ..values import distribution, identifier, label, number, number_or_nan
from .definition import Definition, Fields, Message, optional, text_keys


class Reset(Struct, frozen=True, gc=False):
    """What the SPI says of one target: an `offset`, one of `belief`, `state` and `range`, or both.

    For a kinematic target, `range` comes with `azimuth`, and perhaps `elevation`, `velocity` and `time`.
    """

    belief: list[float] | None = None
    state: int | str | None = None
    range: float | None = None
    offset: float | None = None
    azimuth: float | None = None
    elevation: float | None = None
    velocity: list[float] | None = None
    time: float | None = None


class Reinit(Message, frozen=True):
    """New beliefs and offsets by target id. All of it applies, or none."""

    targets: dict[str, Reset]
    time: float | None = None


def _velocity(value: object, name: str) -> list[float]:
    return [number_or_nan(part, name) for part in value] if isinstance(value, list | tuple) else []


def _reset(fields: object) -> Reset:
    if not isinstance(fields, dict):
        raise Refused(f"expected a map, not {show(fields)}")
    fields = text_keys(fields)
    reset = Reset(
        optional(fields, "belief", distribution),
        optional(fields, "state", label),
        optional(fields, "range", number),
        optional(fields, "offset", number),
        optional(fields, "azimuth", number_or_nan),
        optional(fields, "elevation", number_or_nan),
        optional(fields, "velocity", _velocity),
        optional(fields, "time", number_or_nan),
    )
    if (reset.belief is not None) + (reset.state is not None) + (reset.range is not None) > 1:
        raise Refused("give only one of belief, state and range")
    return reset


def _parse(fields: Fields) -> Reinit:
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
    return Reinit(resets, optional(fields, "time", number))


DEFINITION = Definition(b"reinit", 2, Reinit, _parse)
