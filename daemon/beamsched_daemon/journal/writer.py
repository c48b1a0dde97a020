"""Appending to the journal. Nothing here raises for a bad disk: the journal is suspended instead."""

import contextlib
import os
import threading
from collections import deque
from pathlib import Path

from beamsched_protocol.files import hand_over
from beamsched_protocol.journal import PREAMBLE, segment_path, segments

_SEGMENT_BYTES = 2 * 2**20


def _write(file: int, data: bytes) -> int:
    done = os.write(file, data)
    while done < len(data):
        done += os.write(file, memoryview(data)[done:])
    return done


class Draft:
    """The next segment while its head is being written. Until then it has a name that no reader takes."""

    def __init__(self, folder: Path) -> None:
        self.path, self.file, self.size = folder / "next.draft", -1, 0
        self.error: OSError | None = None
        try:
            folder.mkdir(0o750, exist_ok=True)
            hand_over(folder)
            self.path.unlink(missing_ok=True)
            self.file = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND, 0o640)
            hand_over(self.path)
        except OSError as error:
            self.error = error
        self.append(PREAMBLE)

    def append(self, record: bytes) -> None:
        if self.error is None:
            try:
                self.size += _write(self.file, record)
            except OSError as error:
                self.error = error

    def discard(self) -> None:
        if self.file >= 0:
            os.close(self.file)
            self.file = -1
            with contextlib.suppress(OSError):
                self.path.unlink()


class JournalWriter:
    """Each record is one unbuffered write, which a killed process cannot lose.

    A thread does what may wait on the disk: syncing, closing, and removing the oldest segments.
    """

    def __init__(self, folder: Path, cap_bytes: int, sync_seconds: float) -> None:
        self.error: str | None = None
        self.unrecorded = 0
        self.folder, self._cap, self._file = folder, cap_bytes, -1
        self._written = self._limit = 0
        self._closed = deque((path, path.stat().st_size) for path in segments(folder))
        self._number = int(self._closed[-1][0].stem) if self._closed else 0
        self._closed_bytes = sum(size for _, size in self._closed)
        self._to_close: deque[int] = deque()
        self._to_remove: deque[Path] = deque()
        self._sync_error: OSError | None = None
        self._stopping = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._keep_synced, args=(sync_seconds,), daemon=True)
        self._thread.start()

    @property
    def size(self) -> int:
        return self._closed_bytes + self._written

    @property
    def is_full(self) -> bool:
        """Whether the open segment should end."""
        return self._written > self._limit

    def append(self, record: bytes) -> None:
        if self._file < 0:
            self.unrecorded += 1
            return
        try:
            self._written += _write(self._file, record)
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
        # The segment before this one always stays, since this one may not be on the disk yet.
        while len(self._closed) > 1 and self._closed_bytes + self._limit > self._cap:
            path, size = self._closed.popleft()
            self._closed_bytes -= size
            self._to_remove.append(path)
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
        path = segment_path(self.folder, self._number)
        file, self._file = self._file, -1
        self._to_close.append(file)
        self._closed.append((path, self._written))
        self._closed_bytes += self._written
        self._written = 0
        self._wake.set()

    def _keep_synced(self, seconds: float) -> None:
        synced = (0, 0)
        while not self._stopping:
            self._wake.wait(seconds)
            self._wake.clear()
            synced = self._sync(synced)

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
                    folder = os.open(self.folder, os.O_RDONLY)
                    try:
                        os.fsync(folder)
                    finally:
                        os.close(folder)
            while self._to_remove:
                self._to_remove.popleft().unlink(missing_ok=True)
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
