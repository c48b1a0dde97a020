"""`reinit`: what the slow position identifier (SPI) says of some targets."""

import math
from typing import Annotated

from msgspec import Meta, Struct

from ..errors import Refused, show
from ..limits import MAX_STATES, MAX_TARGETS
from ..values import distribution, identifier, label, name_or_text, number, number_or_nan
from .definition import Count, Definition, Fields, Message, Number, ShortName, Weight, optional, text_keys


class Reset(Struct, frozen=True, gc=False, forbid_unknown_fields=True):
    """What the SPI says of one target: an `offset`, one of `belief`, `state` and `range`, or both.

    For a kinematic target, `range` comes with `azimuth`, and perhaps `elevation`, `velocity` and `time`.
    Such a target may also have a `weight` on its threat, and a `revisit` time in seconds. With classes,
    `model` is an operator's word on which it is.
    """

    belief: Annotated[list[Weight], Meta(min_length=1, max_length=MAX_STATES)] | None = None
    state: Count | ShortName | None = None
    range: Number | None = None
    offset: Number | None = None
    azimuth: Number | None = None
    elevation: Number | None = None
    velocity: Annotated[list[Number], Meta(max_length=MAX_STATES)] | None = None
    time: Number | None = None
    weight: Number | None = None
    revisit: Number | None = None
    ground_range: Number | None = None
    model: ShortName | None = None


class Reinit(Message, frozen=True):
    """New beliefs and offsets by target id. All of it applies, or none.

    `clock_time` is the sender's clock as it sent this. Unlike `time` it moves no target, and only the
    service reads it.
    """

    targets: dict[str, Reset]
    time: float | None = None
    clock_time: float | None = None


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
        optional(fields, "weight", number_or_nan),
        optional(fields, "revisit", number_or_nan),
        optional(fields, "ground_range", number),
        optional(fields, "model", name_or_text),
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
    clock_time = optional(fields, "clock_time", number_or_nan)
    clock_time = None if clock_time is None or math.isnan(clock_time) else clock_time
    return Reinit(resets, optional(fields, "time", number), clock_time)


DEFINITION = Definition(b"reinit", 2, Reinit, _parse)
