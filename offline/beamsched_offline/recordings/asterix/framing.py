"""Finding the data blocks in a file or a datagram: bare, or in the frames of a recorder."""

import re
from collections.abc import Iterator
from typing import IO, NamedTuple

from .blocks import CATEGORIES, HEADER, Blocks, is_sound
from .layout import Undecodable

# So many frames in a row, or all that there are, show the framing.
_FRAMES_TO_SEE = 5
_BLOCKS_TO_SUSPECT = 3
_USUAL_FRAME = 1500
_KNOWN_CATEGORY = re.compile(b"[" + re.escape(bytes(CATEGORIES)) + b"]")


# Bare blocks are read so many bytes at a time, which is more than the longest has.
_PIECE = 2**16


class Framing(NamedTuple):
    """A frame has its whole length at `length_at`, and its blocks between so many bytes before and after."""

    name: str
    length_at: int
    before: int
    after: int
    # The bytes of a frame that its length leaves out, and those of a header before the first frame.
    uncounted: int = 0
    header: int = 0

    def length(self, data: bytes, at: int = 0) -> int:
        return int.from_bytes(data[at + self.length_at : at + self.length_at + 2]) + self.uncounted

    def blocks(self, frame: bytes) -> list[bytes] | None:
        """None unless they fill the frame exactly."""
        found, rest = split(frame[self.before : len(frame) - self.after])
        return None if rest or len(frame) < self.before + self.after else found


BARE = Framing("bare", 1, 0, 0)
# The stricter ones come first, since a frame of theirs can pass for a bare block.
_OF_DATAGRAMS = (Framing("FINAL", 0, 8, 4), Framing("ORADIS", 0, 6, 0))
FRAMINGS = (*_OF_DATAGRAMS, BARE, Framing("GPS", 1, 0, 10, uncounted=10, header=2200))


class CutShort(Exception):
    pass


def split(data: bytes) -> tuple[list[bytes], bytes]:
    """The whole blocks at the start, and the rest. No category has the number 0."""
    found, at = [], 0
    while at < len(data) and data[at] and HEADER <= (length := BARE.length(data, at)) <= len(data) - at:
        found.append(data[at : at + length])
        at += length
    return found, data[at:]


def _is_genuine(block: bytes) -> bool:
    try:
        reports = Blocks().reports(block) if block[0] in CATEGORIES else []
    except Undecodable:
        return False
    return bool(reports) and all(map(is_sound, reports))


def _fits(framing: Framing, head: bytes) -> bool:
    at, frames, is_genuine = 0, 0, False
    while frames < _FRAMES_TO_SEE and at + HEADER < len(head):
        if at + (length := framing.length(head, at)) > len(head):
            break
        if length < HEADER or (blocks := framing.blocks(head[at : at + length])) is None:
            # Bare blocks that are followed by anything else may be in frames that have no header.
            return is_genuine and frames > 1
        at, frames, is_genuine = at + length, frames + 1, is_genuine or any(map(_is_genuine, blocks))
    # Any bytes make a chain of long frames.
    is_likely = frames == _FRAMES_TO_SEE and at < frames * _USUAL_FRAME
    return is_likely or (frames > 0 and (is_genuine or at == len(head)))


def framing_of(head: bytes) -> Framing | None:
    return next((framing for framing in FRAMINGS if _fits(framing, head[framing.header :])), None)


def unknown_framing(head: bytes) -> str | None:
    """How the file looks, if it has good blocks among other bytes."""
    places: list[tuple[int, int]] = []
    for found in _KNOWN_CATEGORY.finditer(head):
        start, end = found.start(), found.start() + BARE.length(head, found.start())
        if start >= (places[-1][1] if places else 0) and end <= len(head) and end - start > HEADER:
            places += [(start, end)] * _is_genuine(head[start:end])
        if len(places) == _BLOCKS_TO_SUSPECT:
            (first, first_end), (second, _) = places[:2]
            return (
                f"this looks like ASTERIX CAT{head[first]:03} in a framing that we do not know: "
                f"a block begins at byte {first:,}, and the next {second - first_end:,} bytes after its end. "
                "Export it as bare blocks, FINAL, ORADIS, GPS or pcap"
            )
    return None


def _bare_blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """It takes what has come, so a pipe does not wait for a whole piece."""
    read, rest = getattr(stream, "read1", stream.read), b""
    while len(rest) < _PIECE and (more := read(_PIECE)):
        found, rest = split(rest + more)
        yield from found
    if rest:
        raise CutShort


def blocks_in_file(stream: IO[bytes], framing: Framing) -> Iterator[bytes]:
    """Raises `CutShort` where the frames stop making sense."""
    if framing is BARE:
        yield from _bare_blocks(stream)
        return
    stream.read(framing.header)
    while start := stream.read(HEADER):
        frame = start + stream.read(max((length := framing.length(start)) - HEADER, 0))
        if len(frame) != length or (blocks := framing.blocks(frame)) is None:
            raise CutShort
        yield from blocks


def blocks_in_datagram(data: bytes) -> tuple[list[bytes], bool]:
    """The blocks, and whether they are all that it holds. None are found in one that is not ASTERIX."""
    bare, rest = split(data)
    is_whole = not rest.strip(b"\0")
    if bare and is_whole and bare[0][0] in CATEGORIES:
        return bare, True
    for framing in _OF_DATAGRAMS:
        found, at = list[bytes](), 0
        while (length := framing.length(data, at)) and (blocks := framing.blocks(data[at : at + length])):
            found, at = found + blocks, at + length
        if found and at == len(data):
            return found, True
    return (bare, is_whole) if is_whole or any(block[0] in CATEGORIES for block in bare) else ([], False)
