"""What any input may carry beside its content: who sent it, and its number."""

import contextlib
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


def read_envelope(fields: Fields) -> Envelope:
    """A field that does not fit is an unknown field, and is ignored."""
    envelope, source, session = Envelope(), fields.get("source"), fields.get("session")
    with contextlib.suppress(Refused):
        envelope.source = None if source is None else identifier(source, "source")
        if fields.get("seq") is not None:
            envelope.seq = count(fields["seq"], "seq")
        if type(session) is bytes and len(session) == SESSION_BYTES:
            envelope.session = session
        if fields.get("expires") is not None:
            envelope.expires = number(fields["expires"], "expires")
    return envelope
