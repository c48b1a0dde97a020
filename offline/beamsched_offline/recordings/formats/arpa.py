"""The tracks of a ship's radar (ARPA), as NMEA's TTM sentences."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterator

from beamsched_protocol import BeamschedError

from ..model import BadRow, Entry, Reading, Tally
from ..table.numbers import numbers_in
from ..table.rows import Row, sightings
from .nmea import checksum, time_beside

_SENTENCE = re.compile(r"\$(?P<body>[A-Z]{2}(?P<kind>[A-Z]{3}),[^*$]*)(?:\*(?P<sum>[0-9A-Fa-f]{2}))?")
_FIELDS = 15
_UNITS = {"N": "nm", "K": "km", "S": "mi"}
_LOST = "L"


def recognises(top: list[str]) -> bool:
    """A radar's log may well begin with its ship's other sentences."""
    return 2 * sum(bool(_SENTENCE.search(line)) for line in top) > sum(bool(line.strip()) for line in top)


def _rows(lines: Iterator[str], tally: Tally) -> Iterator[Row]:
    """A bearing may be relative to the ship's heading. A number is used again once its track is lost."""
    heading: list[float] = []
    uses, live = Counter[str](), set[str]()
    for number, line in enumerate(lines, 1):
        found = _SENTENCE.search(line.strip())
        if not found or found["kind"] not in ("TTM", "HDT"):
            tally.skip("lines that are not TTM", number, bool(line.strip()))
            continue
        if found["sum"] and checksum(found["body"]) != int(found["sum"], 16):
            tally.bad(number, BadRow("messages that are damaged", "the sentence's checksum is wrong"))
            continue
        fields = found["body"].split(",") + [""] * _FIELDS
        if found["kind"] == "HDT":
            heading = numbers_in(fields[1:2], ".")
            continue
        target, distance, bearing, reference = fields[1:5]
        if fields[12] == _LOST:
            live.discard(target)
            tally.skip("reports of lost tracks")
            continue
        uses[target] += target not in live
        live.add(target)
        if reference == "R":
            if not heading:
                tally.warn("bearings are relative to the ship, and with no HDT sentence they give no azimuth")
            bearing = "".join(str((one + heading[0]) % 360) for one in numbers_in([bearing], ".") if heading)
        time = time_beside(line.replace(found[0], " ")) or re.sub(r"^(\d\d)(\d\d)", r"\1:\2:", fields[14])
        name = target if uses[target] == 1 else f"{target}_{uses[target]}"
        yield number, [name, time, distance and f"{distance} {_UNITS.get(fields[10], 'nm')}", bearing]
    if not uses:
        raise BeamschedError("this is NMEA, but it has no targets: we read AIS and a radar's TTM sentences")


def read(lines: Iterator[str], reading: Reading, tally: Tally) -> Iterator[Entry]:
    tally.say("a ship's radar as NMEA TTM")
    header = ["target", "time", "range", "bearing_deg"]
    return sightings(header, _rows(lines, tally), dataclasses.replace(reading, decimal="."), tally)
