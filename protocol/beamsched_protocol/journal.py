"""The journal format: numbered segment files, each of which can be replayed alone.

    segment = "BEAMJRNL" | version: u16 | part record ... | head record | record ...
    record  = B5 5C | CRC-32 of the rest: u32 | input bytes: u32 | decision bytes: u32 | kind: u8
              | time: f64 | input | decision

Integers are little-endian. The input is the payload as it arrived, and the decision is the payload that
it brought, if any. The checksum covers the lengths, so a run of zeros is never a record.

A `part` holds some targets of a large head, which is written while the daemon goes on. A `note` holds what
the service adds of its own, such as a refusal. Version 1 has neither. From 3 on, a head names its rules.
From 4 on, a record may be a pose, and a head may hold several sensors.
"""

import io
import struct
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from .errors import BeamschedError
from .messages import INPUTS

MAGIC = b"BEAMJRNL"
FORMAT_VERSION = 4
PREAMBLE = MAGIC + FORMAT_VERSION.to_bytes(2, "little")
_CODES = {b"head": 0, b"part": 128, b"note": 129} | {
    topic: definition.journal_code for topic, definition in INPUTS.items()
}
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


def segment_path(folder: Path, number: int) -> Path:
    return folder / f"{number:010d}.journal"


def segments(folder: Path) -> list[Path]:
    """The segments in a journal folder, oldest first."""
    return sorted(folder.glob("[0-9]" * 10 + ".journal"))


class Segment:
    """One file's records. Once they are read, `good_bytes` is where they ended and `torn` what is left.

    The file stays open, and what is appended later is not read. Only one record is in memory at a time.
    """

    def __init__(self, path: Path, data: bytes | None = None) -> None:
        self.path = path
        self._file = path.open("rb") if data is None else io.BytesIO(data)
        weakref.finalize(self, self._file.close)
        self._size = self._file.seek(0, io.SEEK_END)
        self.good_bytes = 0

    @property
    def torn(self) -> int:
        return self._size - self.good_bytes

    def _read(self, at: int, size: int) -> bytes:
        self._file.seek(at)
        return self._file.read(min(size, self._size - at))

    def __iter__(self) -> Iterator[Record]:
        """Stops quietly at a torn tail, and raises `Damage` at anything else that is not a record."""
        if not self._has_preamble():
            return
        at = len(PREAMBLE)
        while found := self.record_at(at):
            record, at = found
            yield record
            self.good_bytes = at
        if at < self._size and not self._is_torn(at):
            raise Damage(self.path, at)

    def _has_preamble(self) -> bool:
        preamble = self._read(0, len(PREAMBLE))
        version = int.from_bytes(preamble[len(MAGIC) :], "little")
        if preamble.startswith(MAGIC) and FORMAT_VERSION < version < 256:
            raise BeamschedError(
                f"{self.path} has a journal format newer than this release: upgrade beamsched"
            )
        if preamble.startswith(MAGIC) and len(preamble) == len(PREAMBLE) and 1 <= version <= FORMAT_VERSION:
            return True
        written = self._read(0, self._size).rstrip(b"\0")
        if MAGIC.startswith(written[: len(MAGIC)]) and len(written) < len(PREAMBLE):
            return False
        raise Damage(self.path, 0, "it does not begin as a journal does")

    def record_at(self, at: int) -> tuple[Record, int] | None:
        """The record that begins at this byte, and where it ends."""
        header = self._read(at, _HEADER.size)
        if len(header) < _HEADER.size:
            return None
        marker, checksum, inputs, decisions, kind, time = _HEADER.unpack(header)
        end = at + _HEADER.size + inputs + decisions
        if marker != _MARKER or end > self._size:
            return None
        payload, decision = self._file.read(inputs), self._file.read(decisions)
        if crc32(decision, crc32(payload, crc32(header[_FRAME.size :]))) != checksum:
            return None
        if kind not in _KINDS:
            raise Damage(self.path, at, "the kind of record is unknown")
        return Record(_KINDS[kind], time, payload, decision, at), end

    def _is_torn(self, start: int) -> bool:
        """A write that was cut short: part of one record, then perhaps the zeros of a power cut."""
        tail = self._read(start, self._size).rstrip(b"\0")
        if len(tail) < _HEADER.size:
            return _MARKER.startswith(tail[:2])
        marker, _, inputs, decisions, _, _ = _HEADER.unpack_from(tail)
        if marker != _MARKER or len(tail) >= _HEADER.size + inputs + decisions:
            return False
        # A damaged length also points beyond the end, but whole records follow it.
        at = 0
        for _ in range(_MOST_FALSE_MARKERS):
            at = tail.find(_MARKER, at + 1)
            if at < 0:
                return True
            if self.record_at(start + at):
                break
        return False
