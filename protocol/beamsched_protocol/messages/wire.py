"""The msgpack form of a message, decoded within fixed bounds on memory."""

from collections.abc import Callable, Collection, Sized
from typing import Any, TypeVar

import msgpack
import msgspec

from ..errors import BeamschedError, Refused, show
from ..limits import MAX_MESSAGE_BYTES, MAX_PLOTS, MAX_STATES, MAX_TARGETS
from . import INPUTS, definition_of, quick, unknown_topic
from .decision import Decision
from .definition import VERSION, Fields, Message, text_keys
from .envelope import Envelope, read_envelope

# msgpack bounds every length by the payload's own, which is bound enough for a small payload.
_SMALL_BYTES = 512
# One byte can decode to a hundred, so a large payload is also held to a budget of values.
_VALUE_BUDGET = 3_000_000
_CONTAINER_COST = 8
# In a large payload, any other field is skipped without being decoded.
_MESSAGE_FIELDS = frozenset(Envelope.__struct_fields__).union(
    *(d.struct.__struct_fields__ for d in INPUTS.values())
)
_Container = TypeVar("_Container", bound=Sized)

# Decisions are structs, which msgspec writes as the same msgpack without building maps first.
pack_decision: Callable[[Decision], bytes] = msgspec.msgpack.Encoder().encode
_decision_decoder = msgspec.msgpack.Decoder(Decision)


def open_message(
    topic: bytes, payload: bytes, is_journaled: bool = False
) -> tuple[Envelope, Message | Refused]:
    """The envelope of an untrusted payload, and its message, or why that is refused.

    A message that a journal holds was taken once, so its envelope no longer refuses it.
    """
    if topic == b"reinit" and (sweep := quick.reinit(payload)):
        return sweep
    envelope = Envelope()
    try:
        fields = unpack(payload)
        envelope, flaw = read_envelope(fields)
        return envelope, flaw if flaw and not is_journaled else definition_of(topic).parse(fields)
    except Refused as error:
        return envelope, Refused(str(error), error.cause) if topic in INPUTS else unknown_topic(topic)


def read_message(topic: bytes, payload: bytes) -> Message:
    """The message in an untrusted payload, or raise `Refused`."""
    message = open_message(topic, payload)[1]
    if isinstance(message, Refused):
        raise message
    return message


def unpack_decision(payload: bytes) -> Decision:
    try:
        return _decision_decoder.decode(payload)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise BeamschedError(f"not a decision: {error}") from None


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"cannot send {show(value)}")


def pack(fields: Fields) -> bytes:
    """The payload for these fields, with the version added. NumPy values are welcome."""
    payload: bytes = msgpack.packb({"v": VERSION, **fields}, default=_plain)
    return payload


def unpack(payload: bytes, wanted: Collection[str] = _MESSAGE_FIELDS) -> dict[Any, Any]:
    """The `wanted` fields of an untrusted payload, and perhaps others. Raises `Refused`."""
    try:
        if len(payload) <= _SMALL_BYTES:
            fields = msgpack.unpackb(payload, strict_map_key=False)
        else:
            fields = _unpack_large(payload, wanted)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        if "max_array_len" in str(error) or "max_map_len" in str(error):
            limits = f"{MAX_STATES} states, {MAX_PLOTS:,} plots or {MAX_TARGETS:,} targets"
            raise Refused(f"a list or map is over the limit of {limits}", "oversized") from None
        raise Refused(f"not a msgpack map: {show(payload)}") from None
    if type(fields) is not dict:
        raise Refused(f"not a msgpack map: {show(payload)}")
    version = fields.get("v")
    if version is None:
        fields = text_keys(fields)
        version = fields.get("v")
    if version != VERSION or version is True:
        raise Refused(f"v must be {VERSION}, not {show(version)}")
    return fields


def _unpack_large(payload: bytes, wanted: Collection[str]) -> dict[Any, Any]:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise Refused(f"{len(payload):,} bytes are over the limit of 8 MiB a message", "oversized")
    budget = _VALUE_BUDGET

    def charge(container: _Container) -> _Container:
        nonlocal budget
        budget -= len(container) + _CONTAINER_COST
        if budget < 0:
            raise Refused(f"the message is over the limit of {_VALUE_BUDGET:,} values", "oversized")
        return container

    unpacker = msgpack.Unpacker(
        strict_map_key=False,
        max_buffer_size=len(payload),
        max_array_len=MAX_PLOTS,
        max_map_len=MAX_TARGETS,
        list_hook=charge,
        object_hook=charge,
    )
    unpacker.feed(payload)
    fields = {}
    size = unpacker.read_map_header()
    if size > MAX_TARGETS:
        raise ValueError("max_map_len")
    for _ in range(size):
        key = unpacker.unpack()
        if type(key) is bytes:
            key = key.decode(errors="replace")
        if key == "v" or key in wanted:
            fields[key] = unpacker.unpack()
        else:
            unpacker.skip()
    if unpacker.tell() != len(payload):
        raise ValueError("bytes follow the map")
    return fields
