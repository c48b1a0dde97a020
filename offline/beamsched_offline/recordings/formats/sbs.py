"""SBS, or BaseStation: the lines that ADS-B receivers serve on port 30003."""

import dataclasses
import re
from collections.abc import Iterator

from ..model import Entry, Reading, Tally
from ..table.rows import Row, sightings

_START = re.compile(
    r"\ufeff?\"?(MSG|MLAT|SEL|ID|AIR|STA|CLK)\"?,\"?\d?\"?,[^,]*,[^,]*,\"?~?[0-9A-Fa-f]{6}\"?,"
)
# The fields that we use, by their place in a line.
_FIELDS = {"hex": 4, "date": 6, "time": 7, "altitude_ft": 11, "lat": 14, "lon": 15}


def recognises(top: list[str]) -> bool:
    """With a header, it is plain CSV."""
    first = next((line for line in top if line.strip()), "")
    return (any(map(_START.match, top)) and not re.search("lat", first, re.IGNORECASE)) or bool(
        _START.match(first)
    )


def _rows(lines: Iterator[str], tally: Tally) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        cells = line.strip().replace('"', "").split(",")
        if len(cells) > _FIELDS["lon"] and cells[_FIELDS["lat"]]:
            yield number, [cells[at] for at in _FIELDS.values()]
        elif line.strip():
            tally.skip("messages with no position")


def read(lines: Iterator[str], reading: Reading, tally: Tally) -> Iterator[Entry]:
    tally.say("SBS (BaseStation)")
    return sightings(list(_FIELDS), _rows(lines, tally), dataclasses.replace(reading, decimal="."), tally)
