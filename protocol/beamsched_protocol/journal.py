"""The journal format: numbered segment files, each of which can be replayed alone.

    segment = "BEAMJRNL" | version: u16 | head record | record ...
    record  = B5 5C | CRC-32 of the rest: u32 | input bytes: u32 | decision bytes: u32 | kind: u8
              | time: f64 | input | decision

Integers are little-endian. The input is the payload as it arrived, and the decision is the payload that
it brought, if any. The checksum covers the lengths, so a run of zeros is never a record.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from .errors import BeamschedError
from .messages import INPUTS

MAGIC = b"BEAMJRNL"
FORMAT_VERSION = 1
PREAMBLE = MAGIC + FORMAT_VERSION.to_bytes(2, "little")
_CODES = {b"head": 0} | {topic: definition.journal_code for topic, definition in INPUTS.items()}
_KINDS = {code: kind for kind, code in _CODES.items()}
_MARKER = b"\xb5\x5c"
_FRAME = struct.Struct("<2sI")
_FIELDS = struct.Struct("<IIBd")
_HEADER = struct.Struct("<2sIIIBd")
_MOST_FALSE_MARKERS = 64


class Record(NamedTuple):
    kind: bytes
    time: float
    input: bytes
    decision: bytes
    offset: int


class Damage(BeamschedError):
    """Bytes that were written whole and no longer read back. Everything before `offset` is good."""

    def __init__(self, path: Path, offset: int, why: str = "the checksum does not match") -> None:
        super().__init__(f"{path} is damaged at byte {offset:,}: {why}")
        self.offset = offset


def encode_record(kind: bytes, time: float, payload: bytes, decision: bytes = b"") -> bytes:
    body = _FIELDS.pack(len(payload), len(decision), _CODES[kind], time) + payload + decision
    return _FRAME.pack(_MARKER, crc32(body)) + body


def encode_opening(time: float, head: bytes) -> bytes:
    """What comes before the head in a segment. A head may be large, so it is not copied."""
    fields = _FIELDS.pack(len(head), 0, _CODES[b"head"], time)
    return PREAMBLE + _FRAME.pack(_MARKER, crc32(head, crc32(fields))) + fields


def segment_path(folder: Path, number: int) -> Path:
    return folder / f"{number:010d}.journal"


def segments(folder: Path) -> list[Path]:
    """The segments in a journal folder, oldest first."""
    return sorted(folder.glob("[0-9]" * 10 + ".journal"))


class Segment:
    """One file's records. Once they are read, `good_bytes` is where they ended and `torn` what is left."""

    def __init__(self, path: Path, data: bytes | None = None) -> None:
        self.path = path
        self._data = path.read_bytes() if data is None else data
        self.good_bytes = 0

    @property
    def torn(self) -> int:
        return len(self._data) - self.good_bytes

    def __iter__(self) -> Iterator[Record]:
        """Stops quietly at a torn tail, and raises `Damage` at anything else that is not a record."""
        data = self._data
        if not data.startswith(PREAMBLE):
            if PREAMBLE.startswith(data.rstrip(b"\0")):
                return
            version = int.from_bytes(data[len(MAGIC) : len(PREAMBLE)], "little")
            if data.startswith(MAGIC) and FORMAT_VERSION < version < 256:
                raise BeamschedError(
                    f"{self.path} has a journal format newer than this release: upgrade beamsched"
                )
            raise Damage(self.path, 0, "it does not begin as a journal does")
        at = len(PREAMBLE)
        while found := self._record(at):
            record, at = found
            yield record
            self.good_bytes = at
        if at < len(data) and not self._is_torn(at):
            raise Damage(self.path, at)

    def _record(self, at: int) -> tuple[Record, int] | None:
        data, start = self._data, at + _HEADER.size
        if start > len(data):
            return None
        marker, checksum, inputs, decisions, kind, time = _HEADER.unpack_from(data, at)
        middle = start + inputs
        end = middle + decisions
        if marker != _MARKER or end > len(data) or crc32(data[at + _FRAME.size : end]) != checksum:
            return None
        if kind not in _KINDS:
            raise Damage(self.path, at, "the kind of record is unknown")
        return Record(_KINDS[kind], time, data[start:middle], data[middle:end], at), end

    def _is_torn(self, at: int) -> bool:
        """A write that was cut short: part of one record, then perhaps the zeros of a power cut."""
        tail = self._data[at:].rstrip(b"\0")
        if len(tail) < _HEADER.size:
            return _MARKER.startswith(tail[:2])
        marker, _, inputs, decisions, _, _ = _HEADER.unpack_from(tail)
        if marker != _MARKER or len(tail) >= _HEADER.size + inputs + decisions:
            return False
        # A damaged length also points beyond the end, but whole records follow it.
        for _ in range(_MOST_FALSE_MARKERS):
            at = self._data.find(_MARKER, at + 1)
            if at < 0:
                return True
            if self._record(at):
                break
        return False
