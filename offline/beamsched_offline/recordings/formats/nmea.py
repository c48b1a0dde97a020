"""AIS as NMEA sentences. A sentence has no date, so the time is whatever the logger has put beside it."""

import dataclasses
import functools
import operator
import re
from collections.abc import Iterator

from ...extras import need
from ..model import BadRow, Entry, Reading, Tally
from ..table.rows import Row, sightings

_SENTENCE = re.compile(
    r"![A-Z]{2}VD(?P<whose>[MO]),\d,(?P<part>\d),[^,]*,[^,]*,(?P<kind>.?)[^,]*,\d\*[0-9A-Fa-f]{2}"
)
# The first character of the payload is the type. These are 1 to 4, 9, 18, 19, 21 and 27, which have a
# position, each with the characters up to the end of that and its time.
POSITION_LENGTHS = {"1": 24, "2": 24, "3": 24, "4": 23, "9": 23, "B": 24, "C": 24, "E": 44, "K": 14}
_TAG_BLOCK = re.compile(r"\\[^\\]*\\")
_TAG_TIME = re.compile(r"[\\,]c:(\d+(?:\.\d+)?)")
_EPOCH = re.compile(r"(?<![\w.])\d{10}(?:\d{3}|\.\d+)?(?![\w.])")
_DATE = re.compile(
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ,;_]+)?\d\d?:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:?\d\d)?|\d{8}T?\d{6}"
)
# A line of its own that some networks send before each sentence: the year, and so on down to milliseconds.
_GATEHOUSE = re.compile(r"\$PGHP,1," + r"(\d+)," * 7)


def checksum(body: str) -> int:
    """Of what stands between a sentence's first character and its star."""
    return functools.reduce(operator.xor, map(ord, body), 0)


def recognises(top: list[str]) -> bool:
    """A table may have the sentence beside the position that was decoded from it."""
    has_header = bool(top) and bool(re.search(r"\blat(itude)?\b", top[0], re.IGNORECASE))
    return any(map(_SENTENCE.search, top)) and not has_header


def time_beside(text: str) -> str:
    if tagged := _TAG_TIME.search(text):
        return tagged[1]
    text = _TAG_BLOCK.sub("", text)
    found = _EPOCH.search(text) or _DATE.search(text)
    return re.sub("[,;_]+", " ", found[0]) if found else ""


def _rows(lines: Iterator[str], reading: Reading, tally: Tally) -> Iterator[Row]:
    pyais, announced, own_ship = need("pyais", "ais"), "", None
    for number, line in enumerate(lines, 1):
        if stamp := _GATEHOUSE.search(line):
            announced = "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}".format(
                *(int(part[:4]) for part in stamp.groups())
            )
        if not (found := _SENTENCE.search(line)):
            tally.skip("lines that are not AIS", number, bool(line.strip() and not stamp))
        elif found["part"] != "1" or found["kind"] not in POSITION_LENGTHS:
            tally.skip("messages with no position")
        else:
            try:
                message = pyais.decode(found[0], error_if_checksum_invalid=True)
            except (pyais.exceptions.AISBaseException, ValueError) as error:
                why = "its checksum is wrong" if "checksum" in str(error).lower() else "it cannot be decoded"
                tally.bad(number, BadRow("messages that are damaged", f"the sentence is damaged: {why}"))
                continue
            time = time_beside(f"{line[: found.start()]} {line[found.end() :]}") or announced
            # Another receiver's report of the own ship is no traffic either.
            own_ship = message.mmsi if found["whose"] == "O" else own_ship
            if message.mmsi == own_ship and tally.leaves_out("own-ship", reading):
                continue
            if message.lat is None or message.lon is None or abs(message.lat) > 90:
                tally.skip("messages with no position")
            else:
                yield (
                    number,
                    [f"{message.mmsi:09}", str(message.msg_type), time, str(message.lat), str(message.lon)],
                )


def read(lines: Iterator[str], reading: Reading, tally: Tally) -> Iterator[Entry]:
    tally.say("AIS as NMEA")
    header = ["mmsi", "msg_type", "time", "lat", "lon"]
    return sightings(header, _rows(lines, reading, tally), dataclasses.replace(reading, decimal="."), tally)
