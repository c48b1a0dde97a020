"""Keeping the journal small: archiving the segments that recovery no longer needs, and deleting the oldest.

All but `make_room` runs in the writer's thread.
"""

import contextlib
import errno
import itertools
import os
import time
from dataclasses import dataclass
from pathlib import Path

from beamsched_protocol import BeamschedError
from beamsched_protocol.archive import PREAMBLE, Archive, archives, frames
from beamsched_protocol.files import hand_over
from beamsched_protocol.journal import Segment, segments

from ..scheduler.rules import RULES_VERSION
from .playback import read_head

# Recovery needs the open segment, and the one before it in case that has not reached the disk.
_KEPT = 2
# An archive ends once it is this many times its snapshot and at least this large, or at this share of a
# limit.
_SNAPSHOTS_WORTH, _LEAST_BYTES, SHARE_OF_LIMIT = 16, 2**20, 1 / 8
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


@dataclass
class _Growing:
    """The archive that the next segment may join."""

    path: Path
    began: float
    last: int = 0
    size: int = 0
    most_bytes: float = 0.0


class Keeper:
    def __init__(self, folder: Path, cap_bytes: int, most_seconds: float | None) -> None:
        self._folder, self._cap, self.most_seconds = folder, cap_bytes, most_seconds
        self.closed_bytes = self.deleted_for_space = 0
        self._growing: _Growing | None = None
        self._left_alone: set[Path] = set()
        self._oldest: tuple[Path | None, float] = None, time.time()

    @property
    def span(self) -> float:
        """How many seconds the journal goes back."""
        return max(time.time() - self._oldest[1], 0)

    def _spare(self) -> list[Path]:
        """The files that may go, oldest first."""
        return sorted([*archives(self._folder), *segments(self._folder)[:-_KEPT]])

    def make_room(self) -> bool:
        """Delete the oldest file, for a disk that is full. Returns whether there was one."""
        with contextlib.suppress(OSError):
            for path in self._spare()[:1]:
                path.unlink(missing_ok=True)
                self.deleted_for_space += 1
                return True
        return False

    def _archive(self, path: Path) -> None:
        """A segment of other rules stays as it is, since its decisions cannot be made again."""
        segment, growing = Segment(path), self._growing
        head, number = read_head(segment, records := iter(segment)), int(path.stem)
        if head is None or head.rules != RULES_VERSION:
            raise BeamschedError("it is not for archiving")
        is_recent = growing and head.time < growing.began + SHARE_OF_LIMIT * (
            self.most_seconds or float("inf")
        )
        is_next = (
            growing
            and growing.last == number - 1
            and growing.size < growing.most_bytes
            and growing.path.exists()
        )
        is_new = growing is None or not (is_recent and is_next and head.cause in ("rotate", "stop"))
        if growing is None or is_new:
            growing, records = _Growing(path.with_suffix(".archive"), head.time), iter(Segment(path))
        self._growing = None
        with open(os.open(growing.path, os.O_WRONLY | os.O_CREAT * is_new, 0o640), "wb") as file:
            file.seek(file.truncate(growing.size))
            file.writelines(itertools.chain([PREAMBLE] * is_new, frames(number, head.time, records)))
            file.flush()
            os.fdatasync(file.fileno())
            growing.last, growing.size = number, file.tell()
        if is_new:
            growing.most_bytes = min(
                max(_SNAPSHOTS_WORTH * growing.size, _LEAST_BYTES), SHARE_OF_LIMIT * self._cap
            )
            hand_over(growing.path)
            sync_folder(self._folder)
        self._growing = growing
        path.unlink()

    def _archive_closed(self) -> None:
        closed = [path for path in segments(self._folder)[:-_KEPT] if path not in self._left_alone]
        # A crash may have come between archiving a segment and deleting it.
        done = (
            max((Archive(path).last for path in archives(self._folder)[-1:]), default=0)
            if closed and not self._growing
            else 0
        )
        for path in closed:
            try:
                path.unlink() if int(path.stem) == done else self._archive(path)
            except BeamschedError:
                self._left_alone.add(path)

    def tidy(self, open_limit: int) -> None:
        """`open_limit` is the size that the open segment may reach. What fails is tried again next time."""
        try:
            self._archive_closed()
        except (OSError, BeamschedError) as error:
            if isinstance(error, OSError) and error.errno in NO_ROOM:
                self.make_room()
        with contextlib.suppress(OSError, BeamschedError):
            self._delete_oldest(open_limit)

    def _delete_oldest(self, open_limit: int) -> None:
        spare, newest = {path: path.stat() for path in self._spare()}, segments(self._folder)[-_KEPT:]
        self.closed_bytes = sum(
            one.st_size for one in (*spare.values(), *(path.stat() for path in newest[:-1]))
        )
        earliest = time.time() - (self.most_seconds or float("inf"))
        for path, found in list(spare.items()):
            if self.closed_bytes + open_limit <= self._cap and found.st_mtime >= earliest:
                break
            path.unlink()
            self.closed_bytes -= spare.pop(path).st_size
        if (oldest := min([*spare, *newest], default=None)) not in (None, self._oldest[0]) and oldest:
            self._oldest = oldest, _began(oldest) or self._oldest[1]


def _began(path: Path) -> float | None:
    if path.suffix == ".archive":
        return Archive(path).began
    return next((record.time for record in Segment(path) if record.kind == b"head"), None)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
