"""`lifecycle`: a track has been confirmed, or has ended."""

from typing import Literal

from msgspec import Struct

from .definition import VERSION


class Lifecycle(Struct, frozen=True, gc=False):
    """Only a track that was confirmed is said to end."""

    target: str
    time: float
    event: Literal["confirmed", "ended"]
    reason: str
    v: int = VERSION
