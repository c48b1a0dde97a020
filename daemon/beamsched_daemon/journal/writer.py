"""Appending to the journal. Nothing here raises for a bad disk: the journal is suspended instead."""

import contextlib
import os
import threading
import time
from collections import deque
from pathlib import Path

from beamsched_protocol import BeamschedError
from beamsched_protocol.archive import Archive, archives
from beamsched_protocol.files import hand_over
from beamsched_protocol.journal import PREAMBLE, segment_path, segments

from .keeping import NO_ROOM, SHARE_OF_LIMIT, Keeper, sync_folder

_SEGMENT_BYTES = 2 * 2**20
_TIDY_SECONDS = 5.0


def _write(file: int, data: bytes, size: int, keeper: Keeper) -> int:
    """Append to a file of this size, and give its new size. On a full disk, our oldest files make room."""
    done = 0
    while done < len(data):
        try:
            done += os.write(file, data[done:])
        except OSError as error:
            if error.errno not in NO_ROOM or not keeper.make_room():
                raise
    return size + done


class Draft:
    """The next segment while its head is being written. Until then it has a name that no reader takes."""

    def __init__(self, folder: Path, keeper: Keeper) -> None:
        self.path, self.file, self.size, self._keeper = folder / "next.draft", -1, 0, keeper
        self.error: OSError | None = None
        try:
            folder.mkdir(0o750, exist_ok=True)
            hand_over(folder)
            self.path.unlink(missing_ok=True)
            self.file = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o640)
            hand_over(self.path)
        except OSError as error:
            self.error = error
            if error.errno in NO_ROOM:
                keeper.make_room()
        self.append(PREAMBLE)

    def append(self, record: bytes) -> None:
        if self.error is None:
            try:
                self.size = _write(self.file, record, self.size, self._keeper)
            except OSError as error:
                self.error = error

    def discard(self) -> None:
        if self.file >= 0:
            os.close(self.file)
            self.file = -1
            with contextlib.suppress(OSError):
                self.path.unlink()


def _last_number(folder: Path) -> int:
    last = max((int(path.stem) for path in (*segments(folder), *archives(folder))), default=0)
    with contextlib.suppress(OSError, BeamschedError):
        return max([last, *(Archive(path).last for path in archives(folder)[-1:])])
    return last


class JournalWriter:
    """Each record is one unbuffered write, which a killed process cannot lose.

    A thread does what may wait on the disk: syncing, closing, archiving and deleting.
    """

    def __init__(self, folder: Path, cap_bytes: int, sync_seconds: float, most_seconds: float | None) -> None:
        self.error: str | None = None
        self.unrecorded = 0
        self.folder, self._cap, self._file = folder, cap_bytes, -1
        self._written = self._limit = 0
        self._number = _last_number(folder)
        self.keeper, self._began = Keeper(folder, cap_bytes, most_seconds), time.monotonic()
        self._to_close: deque[int] = deque()
        self._sync_error: OSError | None = None
        self._stopping = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._keep_synced, args=(sync_seconds,), daemon=True)
        self._thread.start()

    @property
    def size(self) -> int:
        return self.keeper.closed_bytes + self._written

    @property
    def is_full(self) -> bool:
        """Whether the open segment should end."""
        return self._written > self._limit

    @property
    def is_old(self) -> bool:
        """Whether it should end so that it can be deleted in time."""
        return time.monotonic() > self._began + SHARE_OF_LIMIT * (self.keeper.most_seconds or float("inf"))

    def append(self, record: bytes) -> None:
        if self._file < 0:
            self.unrecorded += 1
            return
        try:
            self._written = _write(self._file, record, self._written, self.keeper)
        except OSError as error:
            self.unrecorded += 1
            self._suspend(error)

    def begin(self, draft: Draft) -> None:
        """Go on in a new segment, which also ends a suspension if it could be written."""
        self._retire()
        try:
            if draft.error is not None:
                raise draft.error
            draft.path.rename(segment_path(self.folder, self._number + 1))
        except OSError as error:
            draft.discard()
            self._suspend(error)
            return
        self._file, self._written, self.error = draft.file, draft.size, None
        self._number, draft.file = self._number + 1, -1
        # A large head gets a large segment, or the journal would hold little else.
        room = max(min(_SEGMENT_BYTES, self._cap // 8), min(4 * draft.size, self._cap // 4))
        self._limit = draft.size + room
        self._began = time.monotonic()
        self._wake.set()

    def check(self) -> None:
        """Suspend if the data did not reach the disk, or if its file was removed from under us."""
        error, self._sync_error = self._sync_error, None
        if error is None and self._file >= 0 and not os.fstat(self._file).st_nlink:
            error = OSError(0, "the open segment was removed")
        if error is not None:
            self._suspend(error)

    def _suspend(self, error: OSError) -> None:
        self.error = error.strerror or str(error)
        with contextlib.suppress(OSError):
            if self._file >= 0:
                os.ftruncate(self._file, self._written)
        self._retire()

    def _retire(self) -> None:
        if self._file < 0:
            return
        file, self._file = self._file, -1
        self._to_close.append(file)
        self.keeper.closed_bytes += self._written
        self._written = 0
        self._wake.set()

    def _keep_synced(self, seconds: float) -> None:
        synced, tidied_at = (0, 0), 0.0
        while not self._stopping:
            self._wake.wait(min(seconds, _TIDY_SECONDS))
            self._wake.clear()
            number, synced = synced[0], self._sync(synced)
            if synced[0] != number or time.monotonic() > tidied_at + _TIDY_SECONDS:
                self.keeper.tidy(self._limit)
                tidied_at = time.monotonic()

    def _sync(self, synced: tuple[int, int]) -> tuple[int, int]:
        """Only this closes a descriptor, so none is reused while it is being synced."""
        state = (self._number, self._written)
        try:
            while self._to_close:
                with open(self._to_close.popleft(), "wb", buffering=0) as file:
                    os.fdatasync(file.fileno())
            if state != synced and (descriptor := self._file) >= 0:
                os.fdatasync(descriptor)
                if state[0] != synced[0]:
                    sync_folder(self.folder)
        except OSError as error:
            self._sync_error = error
        return state

    def close(self) -> None:
        self._stopping = True
        self._wake.set()
        self._thread.join()
        self._sync((0, 0))
        self._retire()
        self._sync((0, 0))
