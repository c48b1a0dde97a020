"""The older part of a journal: segments in a row, compressed, with the snapshot of only the first.

    archive = "BEAMARCH" | version: u16 | frame ...
    frame   = CRC-32 of the rest: u32 | segment's number: u64 | its start: f64 | is its last frame: u8
              | bytes: u32 | zlib(msgpack([kinds, times, inputs, decisions]))

Inputs are kept whole. A decision that has looks is abridged to who was looked at, when and in which
direction, since replay gives the rest again. A segment counts only once its last frame is there.
"""

import itertools
import os
import struct
import weakref
import zlib
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec

from .errors import BeamschedError
from .journal import Damage, Record, Segment, segments
from .messages.decision import Decision, Look
from .messages.wire import pack_decision, unpack_decision

PREAMBLE = b"BEAMARCH" + (1).to_bytes(2, "little")
_HEADER = struct.Struct("<IQd?I")
_FRAME_BYTES, _MOST_BYTES = 2**18, 2**28
# A record's offset is that of its frame times this, plus its place in the frame.
_PLACES = 2**20
_OPENED_AT_ONCE = 8
_decode = msgspec.msgpack.Decoder(tuple[list[bytes], list[float], list[bytes], list[bytes]]).decode


def _single(angle: float) -> float:
    return array("f", [angle])[0]


def abridged(payload: bytes) -> bytes:
    if b"looks" not in payload or not (whole := unpack_decision(payload)).looks:
        return payload
    looks = [
        Look(
            one.target,
            one.time,
            _single(one.azimuth),
            elevation=one.elevation and _single(one.elevation),
            purpose=one.purpose,
            dwell=one.dwell,
        )
        for one in whole.looks
    ]
    return pack_decision(
        Decision(
            whole.cycle, whole.target, whole.targets, None, [], whole.reason, whole.v, looks, whole.sensor
        )
    )


def is_abridged(decision: Decision) -> bool:
    return bool(decision.looks) and decision.index is None


def frames(number: int, began: float, records: Iterable[Record]) -> Iterator[bytes]:
    def frame(some: list[Record], is_last: bool) -> bytes:
        columns = (
            [r.kind for r in some],
            [r.time for r in some],
            [r.input for r in some],
            [abridged(r.decision) for r in some],
        )
        body = zlib.compress(msgspec.msgpack.encode(columns))
        rest = _HEADER.pack(0, number, began, is_last, len(body))[4:] + body
        return zlib.crc32(rest).to_bytes(4, "little") + rest

    waiting, size = list[Record](), 0
    for record in records:
        if size > _FRAME_BYTES:
            yield frame(waiting, False)
            waiting, size = [], 0
        waiting.append(record)
        size += len(record.input) + 1
    yield frame(waiting, True)


class _Frame(NamedTuple):
    at: int
    number: int
    began: float
    is_last: bool
    size: int


class Archive:
    """It reads as one long segment. Only the segments whose numbers are below `before` are read."""

    torn = 0

    def __init__(self, path: Path, before: float = float("inf")) -> None:
        self.path, self._file = path, path.open("rb")
        weakref.finalize(self, self._file.close)
        self._frames, self._read = list[_Frame](), (-1, list[Record]())
        preamble, at, end = (
            self._file.read(len(PREAMBLE)),
            len(PREAMBLE),
            os.fstat(self._file.fileno()).st_size,
        )
        if preamble[:-2] == PREAMBLE[:-2] and preamble != PREAMBLE:
            raise BeamschedError(f"{path} has an archive format newer than this release: upgrade beamsched")
        if not PREAMBLE.startswith(preamble):
            raise Damage(path, 0, "it does not begin as an archive does")
        while len(header := os.pread(self._file.fileno(), _HEADER.size, at)) == _HEADER.size:
            frame = _Frame(at, *_HEADER.unpack(header)[1:])
            if (at := at + _HEADER.size + frame.size) > end or not 0 < frame.number < before:
                break
            self._frames.append(frame)
        while self._frames and not self._frames[-1].is_last:
            self._frames.pop()
        self.last = self._frames[-1].number if self._frames else 0
        self.began = self._frames[0].began if self._frames else None

    def _records(self, at: int) -> list[Record]:
        if self._read[0] != at:
            checksum, *_, size = _HEADER.unpack(header := os.pread(self._file.fileno(), _HEADER.size, at))
            body = os.pread(self._file.fileno(), size, at + _HEADER.size)
            if zlib.crc32(body, zlib.crc32(header[4:])) != checksum:
                raise Damage(self.path, at)
            try:
                columns = _decode(zlib.decompressobj().decompress(body, _MOST_BYTES))
            except (msgspec.DecodeError, zlib.error, ValueError) as error:
                raise Damage(self.path, at, f"a frame is not valid: {error}") from None
            self._read = at, list(map(Record, *columns, itertools.count(at * _PLACES)))
        return self._read[1]

    def __iter__(self) -> Iterator[Record]:
        for frame in self._frames:
            yield from self._records(frame.at)

    def record_at(self, offset: int) -> tuple[Record, int]:
        return self._records(offset // _PLACES)[offset % _PLACES], offset + 1


def archives(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]" * 10 + ".archive"))


def open_file(path: Path) -> Segment | Archive:
    return Archive(path) if path.suffix == ".archive" else Segment(path)


def open_files(folder: Path) -> Iterator[tuple[int, int, Segment | Archive]]:
    """Each file of a journal, oldest first, with the numbers of its first segment and its last.

    A running daemon moves segments into archives and deletes the oldest files. So the newest segments are
    opened at once, and a file that has gone by its turn is passed over.
    """
    paths, opened, last = segments(folder), dict[Path, Segment](), 0
    for path in reversed(paths[-_OPENED_AT_ONCE:]):
        try:
            opened[path] = Segment(path)
        except FileNotFoundError:
            break
    numbers = [int(path.stem) for path in sorted(opened)]
    for path in sorted([*archives(folder), *paths]):
        if (first := int(path.stem)) <= last or (path.suffix == ".archive" and first in numbers):
            continue
        try:
            if path.suffix == ".archive":
                archive = Archive(path, next((number for number in numbers if number > first), float("inf")))
                if archive.last:
                    yield first, (last := archive.last), archive
            else:
                yield first, (last := first), opened.pop(path) if path in opened else Segment(path)
        except FileNotFoundError:
            continue
