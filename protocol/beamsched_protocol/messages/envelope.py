"""What any input may carry beside its content: who sent it, and its number."""

import contextlib
from collections.abc import Callable
from typing import Annotated

from msgspec import Meta, Struct

from ..errors import Refused
from ..values import count, identifier, number
from .definition import Count, Fields, Number, ShortName

SESSION_BYTES = 8
SessionId = Annotated[bytes, Meta(min_length=SESSION_BYTES, max_length=SESSION_BYTES)]


class Envelope(Struct, kw_only=True, gc=False):
    """`seq` counts within a `session`, or else within a `source`. `expires` is on the daemon's clock."""

    source: ShortName | None = None
    seq: Count | None = None
    session: SessionId | None = None
    expires: Number | None = None


def _session(value: object, name: str) -> bytes:
    if type(value) is not bytes or len(value) != SESSION_BYTES:
        raise Refused(f"{name} must be {SESSION_BYTES} bytes")
    return value


_CHECKS: dict[str, Callable[[object, str], object]] = {
    "source": identifier,
    "seq": count,
    "session": _session,
    "expires": number,
}


def read_envelope(fields: Fields) -> Envelope:
    """Each field is read by itself. One that does not fit is an unknown field, and is ignored."""
    envelope = Envelope()
    for key in _CHECKS.keys() & fields.keys():
        with contextlib.suppress(Refused):
            setattr(envelope, key, _CHECKS[key](fields[key], key))
    return envelope
