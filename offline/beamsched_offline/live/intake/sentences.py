"""From datagrams to NMEA 0183 sentences whose checksums hold, and the time at which each was heard."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from beamsched_daemon.scheduler.bounded import remember
from beamsched_protocol.errors import show

from ...recordings.formats.nmea import checksum
from ...recordings.midnight import DAY
from ...recordings.model import Tally

# IEC 61162-450 puts the first of these before its sentences. No ASTERIX block is so long as to begin so.
_TEXT = re.compile(rb"UdPbC\0|[$!\\][ -~]{6}|[ -~\r\n\t]+\Z")
_SENTENCE = re.compile(r"[$!](?P<body>[0-9A-Z]{3,8},[^$!*\\]*)(?:\*(?P<sum>[0-9A-Fa-f]{2}))?")
_ENDED = re.compile(r"[$!][^*]*\*[0-9A-Fa-f]{2}[^$!\\]*\Z")
_TAG_TIME = re.compile(r"[\\,]c:([0-9]{10})([0-9]{3}|\.[0-9]+)?[,*]")
_LONGEST_LINE, _MOST_SENDERS = 1024, 64
# The clock follows the receiver's fixes for so many seconds after the last.
_FIX_HOLDS = 600.0


class Sentence(NamedTuple):
    # Three letters such as GGA, whoever the talker is. A maker's own sentence has none.
    kind: str
    fields: list[str]
    text: str
    # The Unix time in its tag block.
    time: float | None

    def field(self, number: int) -> str:
        """They count from 1, and those that an older version lacks are empty."""
        return self.fields[number] if number < len(self.fields) else ""


def is_nmea(datagram: bytes) -> bool:
    return _TEXT.match(datagram) is not None


class Sentences:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        # A serial server cuts its datagrams anywhere, so each sender's unfinished line waits for its rest.
        self._unfinished: dict[object, str] = {}

    def read(self, datagram: bytes, sender: object) -> Iterator[Sentence]:
        text = self._unfinished.pop(sender, "") + datagram.removeprefix(b"UdPbC\0").decode("latin-1")
        *lines, last = re.split(r"[\r\n]+", text)
        if len(last) > _LONGEST_LINE or _ENDED.search(last):
            lines.append(last)
        elif last:
            remember(self._unfinished, sender, last, _MOST_SENDERS)
        for line in filter(str.strip, lines):
            yield from self._of_line(line)

    def _of_line(self, line: str) -> Iterator[Sentence]:
        end = 0
        for found in _SENTENCE.finditer(line):
            tag, end = _TAG_TIME.search(line, end, found.start()), found.end()
            if not found["sum"]:
                self.damaged("sentences with no checksum", found[0])
            elif checksum(found["body"]) != int(found["sum"], 16):
                self.damaged("sentences with a wrong checksum", found[0])
            else:
                fields = found["body"].split(",")
                kind = fields[0][2:] if len(fields[0]) == 5 and fields[0][0] != "P" else ""
                time = float(f"{tag[1]}.{(tag[2] or '').lstrip('.')}") if tag else None
                yield Sentence(kind, fields, found[0], time)
        if not end:
            self._tally.skip("lines that are not NMEA")

    def damaged(self, reason: str, text: str) -> None:
        self._tally.skip(reason)
        self._tally.on_bad_row(f"{reason}, such as {show(text)}")


class Utc:
    """Unix time: that of a satellite receiver in the stream, since a ship's computer may have no other."""

    def __init__(self, host_gap: Callable[[], float]) -> None:
        """`host_gap` gives the host's Unix time less its monotonic clock."""
        self._host_gap, self._gap, self._fixed_at = host_gap, 0.0, -math.inf

    def at(self, now: float) -> float:
        return now + (self._gap if now - self._fixed_at < _FIX_HOLDS else self._host_gap())

    def of_fix(self, time_of_day: float, now: float) -> float:
        """On the nearest day. RMC's date is not used, since GGA has none and old receivers have it wrong."""
        near = self.at(now)
        time = time_of_day + DAY * round((near - time_of_day) / DAY)
        self._gap, self._fixed_at = time - now, now
        return time
