"""`alert`: a target is heading for a zone, has entered it, or is no longer a concern to it."""

from typing import Literal

from msgspec import Struct, field

from .definition import VERSION


class Alert(Struct, frozen=True, gc=False, omit_defaults=True):
    """`chance` is that the track is real, of the zone's classes, and inside or on its way.

    `number` rises by 1 with each alert, also through a restart. Only an approach has the `seconds` to go.
    """

    zone: str
    target: str
    time: float
    model: str
    chance: float
    event: Literal["approaching", "entered", "cleared"]
    number: int
    seconds: float | None = None
    v: int = field(default_factory=lambda: VERSION)
