"""The msgpack form of a message, decoded within fixed bounds on memory."""

from collections.abc import Callable, Collection, Sized
from typing import Annotated, Any, Literal, TypeVar

import msgpack
import msgspec

from ..errors import BeamschedError, Refused, show
from ..limits import MAX_COUNT, MAX_ID_BYTES, MAX_MAGNITUDE, MAX_MESSAGE_BYTES, MAX_STATES, MAX_TARGETS
from . import INPUTS, definition_of
from .decision import Decision
from .definition import VERSION, Fields, Message, text_keys
from .measurement import Measurement

# msgpack bounds every length by the payload's own, which is bound enough for a small payload.
_SMALL_BYTES = 512
# One byte can decode to a hundred, so a large payload is also held to a budget of values.
_VALUE_BUDGET = 3_000_000
_CONTAINER_COST = 8
# In a large payload, any other field is skipped without being decoded.
_MESSAGE_FIELDS = frozenset({"source", "seq"}).union(*(d.struct.__struct_fields__ for d in INPUTS.values()))
_Container = TypeVar("_Container", bound=Sized)

# Decisions are structs, which msgspec writes as the same msgpack without building maps first.
pack_decision: Callable[[Decision], bytes] = msgspec.msgpack.Encoder().encode
_decision_decoder = msgspec.msgpack.Decoder(Decision)


_Count = Annotated[int, msgspec.Meta(ge=0, le=MAX_COUNT)]
_Number = Annotated[float, msgspec.Meta(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]


class _Usual(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """The measurement that nearly every cycle brings, which msgspec checks as it decodes."""

    v: Literal[1]
    target: Annotated[str, msgspec.Meta(min_length=1, max_length=MAX_ID_BYTES // 4)]
    symbol: _Count | None = None
    range: _Number | None = None
    cycle: _Count | None = None
    time: _Number | None = None
    azimuth: _Number | None = None
    elevation: _Number | None = None
    source: str | None = None
    seq: _Count | None = None


_decode_usual = msgspec.msgpack.Decoder(_Usual).decode


def read_message(topic: bytes, payload: bytes, numbered: Callable[[Any, Any], None] | None = None) -> Message:
    """The message in an untrusted payload, or raise `Refused`.

    `numbered` is told the `source` and `seq` of a message that has a number, even if it is then refused.
    """
    if topic == b"measurement" and len(payload) <= _SMALL_BYTES:
        try:
            m = _decode_usual(payload)
        except (msgspec.DecodeError, ValueError):
            pass
        else:
            if (m.symbol is None) != (m.range is None):
                if m.seq is not None and numbered:
                    numbered(m.source, m.seq)
                return Measurement(
                    m.target, m.symbol, m.range, None, False, m.cycle, m.time, m.azimuth, m.elevation
                )
    definition = definition_of(topic)
    fields = unpack(payload)
    if "seq" in fields and numbered:
        numbered(fields.get("source"), fields["seq"])
    return definition.parse(fields)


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
            raise Refused(
                f"a list or map is over the limit of {MAX_STATES} states or {MAX_TARGETS:,} targets",
                "oversized",
            ) from None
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
        max_array_len=MAX_STATES,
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
