"""Opening a recording, and telling its format from its content."""

import contextlib
import gzip
import io
import itertools
import sys
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import BeamschedWarning
from beamsched_protocol.files import text_stream
from beamsched_protocol.journal import MAGIC as JOURNAL_MAGIC
from beamsched_protocol.limits import MAX_MESSAGE_BYTES
from beamsched_protocol.tables import MAGIC as TABLES_MAGIC

from .asterix.cat048 import PCAP_MAGIC, Decoder, Plot
from .formats.delimited import read_delimited
from .formats.jsonlines import read_json_lines
from .model import Logged, Reading, Sighting, Tally

_NOT_RECORDINGS = {
    b"PK\3\4": "this is a zip archive or a workbook: save it as CSV",
    b"\xd0\xcf\x11\xe0": "this is a workbook: save it as CSV",
    TABLES_MAGIC: "this is a tables file, not a recording",
    JOURNAL_MAGIC: "this is a journal: turn it into JSON Lines with `beamsched export`",
}


class _Unzipped(io.RawIOBase):
    """Ends with a warning where a gzip file is cut short, so that what came before is not lost."""

    def __init__(self, stream: io.BufferedReader) -> None:
        self._file = gzip.GzipFile(fileobj=stream)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._file.read1(len(buffer))
        except EOFError:
            warnings.warn("the gzip file is truncated: what is whole is used", BeamschedWarning, stacklevel=1)
            return 0
        except (zlib.error, gzip.BadGzipFile) as error:
            raise BeamschedError(f"the gzip file is damaged: {error}") from None
        buffer[: len(data)] = data
        return len(data)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        with open(sys.stdin.fileno(), "rb", closefd=False) if str(path) == "-" else path.open("rb") as stream:
            yield io.BufferedReader(_Unzipped(stream), 2**16) if stream.peek(2)[:2] == b"\x1f\x8b" else stream
    except OSError as error:
        raise BeamschedError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError as error:
        raise BeamschedError(f"{path}: {error}. Give its --encoding") from None
    except BeamschedError as error:
        raise BeamschedError(f"{path}: {error}") from None


def _is_asterix(head: bytes) -> bool:
    """A block begins with a category and a length, whose high byte is a control code unless it is huge."""
    if head[:4] in PCAP_MAGIC:
        return True
    wide_text = head[:2] in (b"\xff\xfe", b"\xfe\xff") or head[:4] == b"\0\0\xfe\xff" or not any(head[1:16:2])
    wide_text = wide_text or not any(head[0:16:2])
    return len(head) > 3 and head[1] < 9 and not wide_text


def _lines(text: io.TextIOWrapper) -> Iterator[str]:
    for number in itertools.count(1):
        line = text.readline(4 * MAX_MESSAGE_BYTES)
        if not line:
            return
        if len(line) == 4 * MAX_MESSAGE_BYTES:
            raise BeamschedError(f"line {number} is far over the limit of 8 MiB a message")
        yield line


def read(path: Path, reading: Reading, tally: Tally) -> Iterator[Sighting | Logged]:
    """Everything in a CSV, JSON Lines, ASTERIX or pcap file, gzipped or not, in the file's order."""
    with _opened(path) as stream:
        head = stream.peek(64)[:64]
        for magic, what in _NOT_RECORDINGS.items():
            if head.startswith(magic):
                raise BeamschedError(what)
        if _is_asterix(head):
            decoder = Decoder(tally)
            tally.say(
                "ASTERIX CAT048: target from SAC, SIC and track number, time of day, range in nautical miles"
            )
            yield from decoder.sightings(decoder.file(stream))
            return
        lines = _lines(text_stream(stream, reading.encoding))
        top = list(itertools.islice(lines, 20))
        is_json = any(line.lstrip("\ufeff\x1e[ \t").startswith("{") for line in top)
        yield from (read_json_lines if is_json else read_delimited)(
            itertools.chain(top, lines), reading, tally
        )


def read_plots(path: Path, tally: Tally) -> Iterator[Plot]:
    """Every CAT048 record of a file, as it was decoded."""
    with _opened(path) as stream:
        if not _is_asterix(stream.peek(64)[:64]):
            raise BeamschedError("this is neither ASTERIX nor a pcap capture")
        yield from Decoder(tally).file(stream)
