"""`decision`: where to look next."""

from typing import Annotated

from msgspec import Meta, Struct

from .definition import VERSION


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
