"""IGC, the log of one glider's flight."""

import dataclasses
import datetime
import re
from collections.abc import Iterator

from ..midnight import Midnight
from ..model import BadRow, Entry, Reading, Tally
from ..table.rows import Row, sightings

_FIX = re.compile(
    r"B(\d\d)(\d\d)(\d\d)(?P<lat>\d{7}[NS])(?P<lon>\d{8}[EW])(?P<valid>[AV])(?P<pressure>[-\d]\d{4})(?P<gnss>[-\d]\d{4})"
)
_DATE = re.compile(r"H[FOP]DTE(?:DATE)?:? ?(\d{6})")
_GLIDER = re.compile(r"H[FOP]GID[^:]*: *(\S.{0,30})")


def recognises(top: list[str]) -> bool:
    return any(_DATE.match(line) or _FIX.match(line) for line in top)


def _minutes(text: str) -> str:
    """The last three digits are thousandths of a minute."""
    return f"{text[:-6]} {text[-6:-4]}.{text[-4:]}"


def _rows(lines: Iterator[str], tally: Tally) -> Iterator[Row]:
    glider, day, clock = "glider", 0.0, Midnight()
    for number, line in enumerate(lines, 1):
        if fix := _FIX.match(line):
            time = day + clock.unwrap(3600 * int(fix[1]) + 60 * int(fix[2]) + int(fix[3]))
            # A recorder writes zeros for a height that it does not have.
            heights = [fix["gnss"] * (fix["valid"] == "A"), fix["pressure"]]
            yield (
                number,
                [glider, str(time), _minutes(fix["lat"]), _minutes(fix["lon"])]
                + [text if text.strip("0") else "" for text in heights],
            )
        elif line.startswith("B"):
            tally.bad(number, BadRow("records that are damaged", "this is not a whole B record"))
        elif named := _GLIDER.match(line):
            glider = named[1].strip()
        elif date := _DATE.match(line):
            try:
                day = datetime.datetime.strptime(date[1] + "Z", "%d%m%y%z").timestamp()
            except ValueError:
                tally.warn(f"{date[1]} is no date, so times count from midnight")


def read(lines: Iterator[str], reading: Reading, tally: Tally) -> Iterator[Entry]:
    tally.say("IGC")
    header = ["target", "time_s", "lat", "lon", "gnss_altitude_m", "pressure_altitude_m"]
    return sightings(header, _rows(lines, tally), dataclasses.replace(reading, decimal="."), tally)
