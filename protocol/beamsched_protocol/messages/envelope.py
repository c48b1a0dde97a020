"""What any input may carry beside its content: who sent it, and its number."""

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


def read_envelope(fields: Fields) -> tuple[Envelope, Refused | None]:
    """Each field is read by itself. Also gives why the message must be refused, if it must.

    A sender with a session counts on its envelope, so there a field that does not fit refuses the message.
    Another sender may mean something else by these names, and only a number in `expires` is held to them.
    """
    envelope, errors = Envelope(), {}
    for key in _CHECKS.keys() & fields.keys():
        try:
            if fields[key] not in (None, "", b""):
                setattr(envelope, key, _CHECKS[key](fields[key], key))
        except Refused as error:
            errors[key] = Refused(str(error), error.cause)
    if envelope.session is not None and errors:
        return envelope, errors[min(errors)]
    return envelope, errors.get("expires") if type(fields.get("expires")) is float else None
