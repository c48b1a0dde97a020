"""From rows of text under a header to sightings. CSV and JSON records both come this way."""

import itertools
import math
from collections.abc import Callable, Iterator

from beamsched_protocol import BeamschedError, Refused
from beamsched_protocol.errors import show
from beamsched_protocol.values import identifier

from ...spreadsheet import unguard
from ..model import BadRow, Reading, Sighting, Tally
from .columns import DIRECTIONS, KILOMETRES, Columns
from .directions import DirectionParser, bearing
from .numbers import MISSING, decimal_mark, number_parser, tidy
from .times import TimeParser, time_parser

Row = tuple[int, list[str]]
_SAMPLE = 2000
_EARTH_KM = 6371.0


def great_circle(site: tuple[float, float], latitude: float, longitude: float) -> float:
    here, there = math.radians(site[0]), math.radians(latitude)
    across = math.sin(math.radians(longitude - site[1]) / 2) ** 2
    haversine = math.sin((there - here) / 2) ** 2 + math.cos(here) * math.cos(there) * across
    return 2 * _EARTH_KM * math.asin(min(math.sqrt(haversine), 1))


def radar_track(sac: object, sic: object, track_number: object) -> str:
    """A track number is unique only within one radar. A spreadsheet takes no date or sum from this form."""
    return f"{sac}_{sic}_{track_number}"


class RowParser:
    """Settles units and formats from the first rows, and then takes each row alone."""

    def __init__(self, columns: Columns, sample: list[list[str]], delimiter: str, reading: Reading) -> None:
        self._columns, self._site = columns, reading.site
        self._places = places = dict(columns.places)
        self._width = max(places.values()) + 1
        positioned = {"lat", "lon"} <= places.keys()
        if positioned and reading.site and "range" not in reading.columns:
            places.pop("range", None)
        elif "range" in places or "symbol" in places:
            places.pop("lat", None)
        else:
            raise BeamschedError("the file has positions, so give the sensor's own with --site LAT,LON")
        needed = max(place for role, place in columns.places.items() if role not in DIRECTIONS) + 1
        sample = [row for row in sample if len(row) >= needed]
        numeric = [places[role] for role in ("range", "lat", "lon", "time", *DIRECTIONS) if role in places]
        cells = (row[at] for row in sample for at in numeric if at < len(row))
        mark = reading.decimal or decimal_mark(cells, delimiter)
        self._number = {
            role: number_parser(mark, role if role == "range" else "position") for role in ("range", "lat")
        }
        stated = columns.units.get("range", "")
        unit = reading.range_unit or (stated if stated in KILOMETRES else "km")
        self._kilometres = KILOMETRES[unit]
        self.taken = [
            "target from SAC, SIC and track number"
            if "sac" in places
            else f"target from {columns.name('target')}"
        ]
        self._time: TimeParser | None = None
        if "time" in places and any(row[places["time"]].strip() for row in sample):
            self._joined = "date" in places and all(":" in r[places["time"]][:3] for r in sample[:20])
            of_day = columns.header[places["time"]].lower().replace("_", "").startswith(("tod", "timeofday"))
            texts = [self._time_text(row) for row in sample]
            self._time, kind = time_parser(texts, columns.units["time"], of_day, mark, reading)
            self.taken.append(f"time from {columns.name('time')} ({kind})")
        if "range" in places:
            self.taken.append(f"range from {columns.name('range')} ({unit})")
        if "lat" in places:
            self.taken.append(f"range in km from {columns.name('lat')} and {columns.name('lon')}")
        self._directions: DirectionParser | None = None
        if reading.directions:
            self._directions = DirectionParser(columns, mark, reading, "lat" in places)
            self.taken += self._directions.taken
        if "symbol" in places:
            self.taken.append(f"symbol from {columns.name('symbol')}")
        if mark == ",":
            self.taken.append("decimal commas")

    def _time_text(self, row: list[str]) -> str:
        text = row[self._places["time"]]
        return f"{row[self._places['date']]} {text}" if self._joined else text

    def _target(self, row: list[str]) -> str:
        places = self._places
        if "sac" not in places:
            text = row[places["target"]].strip("\0").strip()
        elif number := row[places["track_number"]].strip():
            text = radar_track(row[places["sac"]].strip(), row[places["sic"]].strip(), number)
        else:
            text = row[places["address"]].strip() if "address" in places else ""
        if not text:
            raise BadRow("with no target")
        try:
            return identifier(unguard(text), "the target")
        except Refused as error:
            raise BadRow("with a bad target", str(error)) from None

    def _place(self, row: list[str]) -> tuple[float, float | None]:
        """The range, and the azimuth if it is wanted and comes from a position."""
        places = self._places
        if "range" in places:
            distance = self._number["range"](row[places["range"]]) * self._kilometres
            if distance < 0:
                raise BadRow("with a negative range", show(row[places["range"]]))
            return distance, None
        if self._site is None or "lat" not in places:
            raise BadRow("with no symbol")
        latitude, longitude = (self._number["lat"](row[places[role]]) for role in ("lat", "lon"))
        # AIS says 91 and 181 for no position, and many receivers say 0 and 0.
        if abs(latitude) > 90 or not -180 <= longitude <= 360 or latitude == longitude == 0:
            raise BadRow("with no position", f"{latitude:g}, {longitude:g}")
        azimuth = bearing(self._site, latitude, longitude) if self._directions else None
        return great_circle(self._site, latitude, longitude), azimuth

    def parse(self, line: int, row: list[str]) -> Sighting:
        places = self._places
        if any(cell.strip() for cell in row[len(self._columns.header) :]):
            raise BadRow("with too many fields", f"{len(row)} under a header of {len(self._columns.header)}")
        if len(row) < self._width:
            row = row + [""] * (self._width - len(row))
        target, time = self._target(row), self._time(self._time_text(row)) if self._time else None
        if "missed" in places and row[places["missed"]].strip().lower() in ("true", "1", "yes"):
            return Sighting(line, target, time)
        if "symbol" in places and (
            symbol := unguard(row[places["symbol"]].strip())
        ).lower() not in MISSING - {"none"}:
            whole, _, zeros = tidy(symbol).replace(",", ".").partition(".")
            is_number = whole.isascii() and whole.isdigit() and len(whole) < 10 and not zeros.strip("0")
            return Sighting(line, target, time, None, str(int(whole)) if is_number else symbol)
        distance, azimuth = self._place(row)
        sighting = Sighting(line, target, time, distance, None, azimuth)
        if self._directions:
            self._directions.fill(sighting, row)
        return sighting


def sightings(
    columns: Columns, rows: Iterator[Row], delimiter: str, reading: Reading, tally: Tally
) -> Iterator[Sighting]:
    sample = list(itertools.islice(rows, _SAMPLE))
    parser = RowParser(columns, [row for _, row in sample], delimiter, reading)
    tally.say(", ".join(parser.taken))
    parse: Callable[[int, list[str]], Sighting] = parser.parse
    for line, row in itertools.chain(sample, rows):
        try:
            yield parse(line, row)
        except BadRow as error:
            tally.bad(line, error)
