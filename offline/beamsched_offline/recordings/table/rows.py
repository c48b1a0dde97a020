"""From rows of text under a header to sightings. Every format but ASTERIX comes this way."""

import itertools
from collections.abc import Iterator

from ...spreadsheet import unguard
from ..model import BadRow, Reading, Sighting, Tally
from .choosing import Chooser
from .columns import DIRECTIONS, Columns
from .directions import DirectionParser
from .numbers import MISSING, decimal_mark, tidy
from .places import Places
from .targets import Targets
from .timing.stamps import Stamps

Row = tuple[int, list[str]]
# Columns, units and formats are settled from so many rows.
SAMPLE_ROWS = 2000


def _symbol(cell: str) -> str | None:
    if (symbol := unguard(cell.strip())).lower() in MISSING - {"none"}:
        return None
    whole, _, zeros = tidy(symbol).replace(",", ".").partition(".")
    is_number = whole.isascii() and whole.isdigit() and len(whole) < 10 and not zeros.strip("0")
    return str(int(whole)) if is_number else symbol


class RowParser:
    def __init__(
        self, columns: Columns, sample: list[list[str]], delimiter: str, reading: Reading, tally: Tally
    ) -> None:
        self._width = width = len(columns.header)
        sample = [row + [""] * (width - len(row)) for row in sample]
        roles = [role for role in ("range", "lat", "lon", "time", *DIRECTIONS) if role in columns]
        mark = reading.decimal or decimal_mark(
            (row[columns.at(r)] for row in sample for r in roles), delimiter
        )
        self._places = Places(columns, sample, mark, reading, tally)
        self.targets = Targets(columns, self._places.has_ranges, reading, tally)
        self._missed, self._symbol = (columns.at(r) if r in columns else None for r in ("missed", "symbol"))
        self._stamps = self._directions = None
        self.taken = [self.targets.taken]
        if "time" in columns:
            named = [(row, self.targets.stated(row)) for row in sample]
            self._stamps = Stamps(columns, named, mark, reading, tally)
            self.taken.append(self._stamps.taken)
        self.taken += self._places.taken
        if reading.directions:
            self._directions = DirectionParser(columns, mark, reading, self._places.is_positioned)
            self.taken += self._directions.taken
        if "symbol" in columns:
            self.taken.append(f"symbol from {columns.name('symbol')}")
        if mark == ",":
            self.taken.append("decimal commas")

    def parse(self, line: int, row: list[str]) -> Sighting | None:
        """None for a row of a radar that is not wanted."""
        if len(row) != self._width:
            if any(cell.strip() for cell in row[self._width :]):
                why = f"the row has {len(row)} fields, under a header of {self._width}"
                raise BadRow("with too many fields", why)
            row = row + [""] * (self._width - len(row))
        if not self.targets.is_wanted(row):
            return None
        sighting = Sighting(
            line, "", self._stamps.read(row, self.targets.stated(row)) if self._stamps else None
        )
        if self._missed is None or row[self._missed].strip().lower() not in ("true", "1", "yes"):
            sighting.symbol = None if self._symbol is None else _symbol(row[self._symbol])
            if sighting.symbol is None:
                sighting.range, sighting.azimuth = self._places.read(row)
                if self._directions:
                    self._directions.fill(sighting, row)
        sighting.target = self.targets.name(row, sighting)
        return sighting


def sightings(
    header: list[str], rows: Iterator[Row], reading: Reading, tally: Tally, delimiter: str = ","
) -> Iterator[Sighting]:
    first = list(itertools.islice(rows, SAMPLE_ROWS))
    sample = [row for _, row in first]
    columns = Chooser(header, sample, reading, tally).choose()
    if not sample:
        return
    parser = RowParser(columns, sample, delimiter, reading, tally)
    tally.say(", ".join(parser.taken))
    for line, row in itertools.chain(first, rows):
        try:
            if sighting := parser.parse(line, row):
                yield sighting
        except BadRow as error:
            tally.bad(line, error)
    parser.targets.warn_of_several_radars()
