"""Opening a recording, and telling its format from its content."""

import contextlib
import io
import itertools
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from beamsched_protocol import BeamschedError
from beamsched_protocol.files import text_stream
from beamsched_protocol.journal import MAGIC as JOURNAL_MAGIC
from beamsched_protocol.tables import MAGIC as TABLES_MAGIC

from .asterix import capture
from .asterix.decoder import Decoder
from .asterix.framing import BARE, Framing, framing_of, unknown_framing
from .asterix.report import Report
from .formats import arpa, delimited, igc, jsonrecords, nmea, parquet, sbs
from .formats.lines import pieces, whole_lines
from .model import NEEDS_SITE, Entry, Reading, Tally, Unnamed
from .packing import Source, unpacked

_NOT_RECORDINGS = {
    rb"\xd0\xcf\x11\xe0": "this is a workbook: save it as CSV",
    re.escape(TABLES_MAGIC): "this is a tables file, not a recording",
    re.escape(JOURNAL_MAGIC): "this is a journal: turn it into JSON Lines with `beamsched export`",
    rb"(?s).{257}ustar[\0 ]": "this is a tar archive: unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a": "this is a 7z or RAR archive: unpack it first",
    rb"SQLite format 3": "this is an SQLite database: export a table as CSV",
    rb"version https://git-lfs": "this is a Git LFS pointer, and not the recording: run `git lfs pull`",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|kml|gpx)": "this is XML or a web page: export it as CSV",
}
# Text shows in its first bytes. The frames of a binary file can be 64 KiB each.
_TEXT_HEAD, _BINARY_HEAD = 4096, 2**18
_CONTROL_CODES = re.compile(rb"[\x01-\x08\x0e-\x19\x1c\x1d\x1f]")
_MOST_CONTROL_SHARE = 0.005
_TOP_LINES = 20


def _is_text(head: bytes) -> bool:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    is_wide = max(even, odd) > 0.35 * len(head) and min(even, odd) < 0.02 * len(head)
    if is_wide or head.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")):
        return True
    codes = len(_CONTROL_CODES.findall(head))
    return 3 * (even + odd) <= len(head) and codes <= max(_MOST_CONTROL_SHARE * len(head), 1)


@contextlib.contextmanager
def _opened(path: Path, tally: Tally) -> Iterator[Iterator[Source]]:
    try:
        with open(sys.stdin.fileno(), "rb", closefd=False) if str(path) == "-" else path.open("rb") as file:
            yield unpacked(Source(file, tally), tally)
    except OSError as error:
        raise BeamschedError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError as error:
        raise BeamschedError(f"{path}: {error}. Give its --encoding") from None
    except BeamschedError as error:
        raise (Unnamed if isinstance(error, Unnamed) else BeamschedError)(f"{path}: {error}") from None


def _framing(source: Source, tally: Tally) -> Framing | None:
    """Of a binary file, which must be ASTERIX. A capture has none."""
    head = source.head(_BINARY_HEAD)
    if head.startswith(capture.MAGIC):
        return None
    if (framing := framing_of(head)) is None:
        raise BeamschedError(
            unknown_framing(head)
            or "this is a binary file of an unknown kind, and not ASTERIX, pcap or Parquet"
        )
    if framing is not BARE:
        tally.say(f"{framing.name} framing")
    return framing


def _is_binary(head: bytes, reading: Reading) -> bool:
    if head.startswith(capture.MAGIC):
        return True
    return not _is_text(head) and (reading.encoding is None or framing_of(head) is not None)


def _text(text: io.TextIOWrapper, reading: Reading, tally: Tally) -> Iterator[Entry]:
    parts = pieces(text)
    top = list(itertools.islice(parts, _TOP_LINES))
    parts = itertools.chain(top, parts)
    if jsonrecords.recognises(top):
        return jsonrecords.read(parts, reading, tally)
    form = next((form for form in (nmea, arpa, sbs, igc) if form.recognises(top)), delimited)
    entries: Iterator[Entry] = form.read(whole_lines(parts), reading, tally)
    return entries


def read(path: Path, reading: Reading, tally: Tally) -> Iterator[Entry]:
    """Everything in a recording of any format, in the file's order."""
    decoder = None
    with _opened(path, tally) as sources:
        for source in sources:
            head = source.head(_TEXT_HEAD)
            for magic, what in _NOT_RECORDINGS.items():
                if re.match(magic, head):
                    raise BeamschedError(what)
            if head.startswith(parquet.MAGIC):
                with source.seekable_file() as file:
                    yield from parquet.read(file, reading, tally)
            elif _is_binary(head, reading):
                decoder, framing = decoder or Decoder(reading, tally), _framing(source, tally)
                yield from decoder.sightings(decoder.file(source.buffered(), framing))
            else:
                tally.used.add("encoding")
                yield from _text(text_stream(source.buffered(), reading.encoding), reading, tally)
    if decoder is not None:
        yield from decoder.rest()
        decoder.warn_of_doubts()
    if NEEDS_SITE not in tally.left_out:
        tally.warn_of_unused(reading)


def read_reports(path: Path, reading: Reading, tally: Tally) -> Iterator[Report]:
    """Every ASTERIX record of a file, as it was decoded."""
    with _opened(path, tally) as sources:
        for source in sources:
            if not _is_binary(source.head(_TEXT_HEAD), reading):
                raise BeamschedError("this is neither ASTERIX nor a pcap capture")
            framing = _framing(source, tally)
            reports = Decoder(reading, tally).file(source.buffered(), framing)
            yield from (report for report in reports if not report.is_service)
