"""The frames of a pcap or pcapng file, each with the link type of its interface.

dpkt's own reader takes the first interface's link type for all.
"""

import struct
from collections.abc import Iterator
from typing import IO

from .framing import CutShort

_LITTLE_PCAP, _BIG_PCAP = (
    (b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1"),
    (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d"),
)
_SECTION = b"\n\r\r\n"
MAGIC = (*_LITTLE_PCAP, *_BIG_PCAP, _SECTION)
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_LITTLE_ORDER_MARK = b"\x4d\x3c\x2b\x1a"
_LARGEST_RECORD = 2**24
Frame = tuple[int, bytes]


def _exactly(stream: IO[bytes], size: int) -> bytes:
    if not 0 <= size <= _LARGEST_RECORD or len(data := stream.read(size)) < size:
        raise CutShort
    return data


def _pcap(stream: IO[bytes], order: str) -> Iterator[Frame]:
    link_type = struct.unpack(f"{order}16xI", _exactly(stream, 20))[0] & 0xFFFF
    while header := stream.read(16):
        yield link_type, _exactly(stream, struct.unpack(f"{order}8xI4x", header)[0])


def _pcapng(stream: IO[bytes]) -> Iterator[Frame]:
    """A block is its type, its length, a body, and its length again."""
    order, link_types, start = "<", list[int](), _SECTION + _exactly(stream, 8)
    while start:
        if start[:4] == _SECTION:
            order, link_types = "<" if start[8:] == _LITTLE_ORDER_MARK else ">", []
        kind, length = struct.unpack(f"{order}II4x", start)
        body = start[8:] + _exactly(stream, length - 12)
        if kind == _INTERFACE:
            link_types += struct.unpack_from(f"{order}H", body)
        elif kind in (_ENHANCED_PACKET, _OLD_PACKET):
            interface, size = struct.unpack_from(order + ("H10xI" if kind == _OLD_PACKET else "I8xI"), body)
            yield link_types[interface], body[20 : 20 + size]
        elif kind == _SIMPLE_PACKET:
            yield link_types[0], body[4:-4][: struct.unpack_from(f"{order}I", body)[0]]
        start = stream.read(12)


def frames(stream: IO[bytes]) -> Iterator[Frame]:
    """Raises `CutShort` where the file stops making sense."""
    magic = stream.read(4)
    try:
        yield from (
            _pcapng(stream) if magic == _SECTION else _pcap(stream, "<" if magic in _LITTLE_PCAP else ">")
        )
    except (struct.error, IndexError):
        raise CutShort from None
