"""`receipt`: a sender asks how far the daemon has come with its messages, and the daemon says.

The answer is a subscription, which is the one thing that a subscriber can send: the topic, the session's
eight bytes, and a msgpack map.
"""

import msgspec
from msgspec import Struct

from ..errors import Refused
from .definition import VERSION, Count, Number
from .envelope import SESSION_BYTES, SessionId

TOPIC = b"receipt"


class Request(Struct, kw_only=True, omit_defaults=True):
    """The sender still holds the messages from `first` on, and has sent those before `sent`."""

    v: int
    session: SessionId
    first: Count
    sent: Count
    # Comes back in the receipt.
    token: Count = 0
    # The sender reports targets whatever the daemon chose, as a recording does.
    passive: bool = False
    # How many messages the sender has had to give up before it could number them.
    dropped: Count = 0
    closing: bool = False


class RefusedNumber(Struct, frozen=True):
    seq: Count
    cause: str
    why: str


class Receipt(Struct, kw_only=True, omit_defaults=True):
    """Every message before `confirmed` is applied and journaled, or is among the `refusals`."""

    confirmed: Count
    refusals: list[RefusedNumber]
    # That of the request, or None if nobody asked.
    token: Count | None
    # Some messages did not arrive, so all from `confirmed` on must be sent again.
    resend: bool
    # How many messages from before `first` the daemon has found that it lacks, as after a power cut.
    lost: Count
    # Changes when the daemon starts afresh, and not when it recovers.
    state_id: str
    time: Number
    padding: str = ""


_decode_request = msgspec.msgpack.Decoder(Request, strict=False).decode
_decode_receipt = msgspec.msgpack.Decoder(Receipt).decode
_LONGEST_REQUEST = 512
# libzmq 4.3.5 frames a subscription of these lengths wrongly, and a JeroMQ sender then falls silent for good.
_MISFRAMED = range(246, 256)


def read_request(payload: bytes) -> Request:
    try:
        request = _decode_request(payload if len(payload) <= _LONGEST_REQUEST else b"")
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise Refused(f"not a request for a receipt: {str(error)[:200]}") from None
    if request.v != VERSION or request.first > request.sent:
        raise Refused(f"a request for a receipt needs v = {VERSION}, and first must not be above sent")
    return request


def pack_receipt(session: bytes, receipt: Receipt) -> bytes:
    packed = TOPIC + session + msgspec.msgpack.encode(receipt)
    if len(packed) in _MISFRAMED:
        return pack_receipt(session, msgspec.structs.replace(receipt, padding=" " * len(_MISFRAMED)))
    return packed


def read_receipt(subscription: bytes) -> Receipt | None:
    try:
        return _decode_receipt(subscription[len(TOPIC) + SESSION_BYTES :])
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
