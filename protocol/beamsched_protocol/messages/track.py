"""`track`: a target comes or goes."""

from typing import Literal

from ..errors import Refused, show
from ..values import count, distribution, identifier, number, number_or_nan
from .definition import Definition, Fields, Message, optional


class Track(Message, frozen=True, gc=False):
    """A target that comes or goes."""

    target: str
    action: Literal["add", "drop"]
    model: str | None = None
    belief: list[float] | None = None
    offset: float = 0.0
    max_revisit: int | None = None
    time: float | None = None
    weight: float | None = None
    revisit: float | None = None


def _parse(fields: Fields) -> Track:
    action = fields.get("action")
    if action not in ("add", "drop", b"add", b"drop"):
        raise Refused(f"action must be 'add' or 'drop', not {show(action)}")
    return Track(
        identifier(fields.get("target"), "target"),
        "add" if action in ("add", b"add") else "drop",
        optional(fields, "model", identifier),
        optional(fields, "belief", distribution),
        optional(fields, "offset", number) or 0.0,
        optional(fields, "max_revisit", lambda value, name: count(value, name, 1)),
        optional(fields, "time", number),
        optional(fields, "weight", number_or_nan),
        optional(fields, "revisit", number_or_nan),
    )


DEFINITION = Definition(b"track", 3, Track, _parse)
