"""Opening a file, and whatever is packed inside it: gzip, bzip2, xz, zstd or zip."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from .model import Tally

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b\x08", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", zstd.open),
}
_DAMAGE = (zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile, OSError)
_DEEPEST = 3
# What an archive holds beside its data.
_NOT_DATA = re.compile(
    r"(^|/)(\.|__MACOSX|readme|licen[cs]e|changelog)|(/|\.(md|xml|html?|pdf|png|jpe?g))$", re.I
)
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
# A zip file or a Parquet file that cannot be read in place is copied, up to this size.
_LARGEST_COPY = 4 * 2**30


class Source(io.RawIOBase):
    """A stream whose start can be looked at before it is read, and that tells of its progress.

    Where a compressed file is cut short it ends with a warning, so that what came before is not lost.
    """

    def __init__(self, file: IO[bytes], tally: Tally, packing: str | None = None) -> None:
        self._file, self._tally, self._packing = file, tally, packing
        self._head, self._size, self._has_ended = b"", 0, False

    def readable(self) -> bool:
        return True

    def _more(self, size: int) -> bytes:
        try:
            data: bytes = b"" if self._has_ended else self._file.read1(size)  # type: ignore[attr-defined]
        except EOFError:
            self._tally.warn(f"the {self._packing} file is truncated: what is whole is used")
            data = b""
        except _DAMAGE as error:
            if self._packing is None:
                raise
            raise BeamschedError(f"the {self._packing} file is damaged: {error}") from None
        self._size, self._has_ended = self._size + len(data), not data
        self._tally.on_progress(self._size)
        return data

    def head(self, size: int) -> bytes:
        """The first bytes, or all if there are fewer."""
        while len(self._head) < size and not self._has_ended:
            self._head += self._more(size - len(self._head))
        return self._head[:size]

    def readinto(self, buffer: Any) -> int:
        data, self._head = self._head[: len(buffer)] or self._more(len(buffer)), self._head[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)

    def buffered(self) -> io.BufferedReader:
        return io.BufferedReader(self, 2**16)

    @contextlib.contextmanager
    def seekable_file(self) -> Iterator[IO[bytes]]:
        if self._packing is None and self._file.seekable():
            self._file.seek(0)
            yield self._file
            return
        with tempfile.TemporaryFile() as copy:
            while data := self.read(shutil.COPY_BUFSIZE):  # type: ignore[attr-defined]
                if copy.write(data) and copy.tell() > _LARGEST_COPY:
                    raise BeamschedError(
                        f"it is over the limit of {_LARGEST_COPY >> 30} GiB for a copy: unpack it"
                    )
            copy.seek(0)
            yield copy


def _members(source: Source, tally: Tally) -> Iterator[Source]:
    with source.seekable_file() as file:
        try:
            archive = zipfile.ZipFile(file)
        except (*_DAMAGE, NotImplementedError, ValueError):
            raise BeamschedError("the zip file is truncated or damaged") from None
        if _WORKBOOK_PARTS & set(archive.namelist()):
            raise BeamschedError("this is a workbook: save it as CSV")
        names = sorted(name for name in archive.namelist() if not _NOT_DATA.search(name))
        if not names:
            raise BeamschedError("the zip file holds no recording")
        if len(names) > 1:
            tally.warn(f"the {len(names):,} files in the zip file are read as one recording")
        for name in names:
            try:
                member = archive.open(name)
            except (*_DAMAGE, RuntimeError, ValueError) as error:
                raise BeamschedError(f"cannot unpack {show(name)}: {error}") from None
            tally.say(f"{show(name)} in the zip file")
            with member:
                yield Source(member, tally, "zip")


def unpacked(source: Source, tally: Tally, depth: int = 0) -> Iterator[Source]:
    """The file itself, or each that it holds. Each must be read before the next is asked for."""
    head = source.head(16)
    name = next((name for name, (magic, _) in _COMPRESSIONS.items() if re.match(magic, head)), None)
    if name is None and not head.startswith((b"PK\3\4", b"PK\5\6")):
        yield source
        return
    if depth == _DEEPEST:
        raise BeamschedError(f"it is packed more than {_DEEPEST} times over, which is the limit")
    inside = (
        [Source(_COMPRESSIONS[name][1](source.buffered()), tally, name)] if name else _members(source, tally)
    )
    for one in inside:
        yield from unpacked(one, tally, depth + 1)
