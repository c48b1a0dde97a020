"""From rows of text under a header to sightings. Every format but ASTERIX comes this way."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator

from beamsched_protocol.errors import show

from ...spreadsheet import unguard
from ..model import BadRow, Reading, Sighting, Tally
from ..sense import judge_plots
from .choosing import Chooser
from .columns import DIRECTIONS, PLACES, SENSOR_PLACES, Columns, plain
from .mounts import Mounts
from .numbers import MISSING, decimal_mark, tidy, warn_of_grouping
from .places import Ranges, place_reader
from .targets import Targets
from .timing.stamps import Stamps
from .traits import Traits

Row = tuple[int, list[str]]
# Columns, units and formats are settled from so many rows.
SAMPLE_ROWS = 2000
_UNIT, _LONGEST_IDENTITY = re.compile(r"(?<=\d) ?[^\d\s.,:+-]{1,8}$"), 24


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
        numeric = (*PLACES, "time", *DIRECTIONS, "up", "range_rate", *SENSOR_PLACES)
        roles = [role for role in numeric if role in columns and role != "position"]
        mark = reading.decimal or decimal_mark(
            (_UNIT.sub("", row[columns.at(r)]) for row in sample for r in roles), delimiter
        )
        time_mark = mark
        if mark == "." and delimiter == ";" and not reading.decimal:
            places = [row[columns.at(role)] for row in sample for role in roles if role != "time"]
            # A spreadsheet leaves a long time as text, and so with its point.
            if (mark := decimal_mark(places, delimiter)) == ",":
                tally.warn(
                    "commas are taken as decimal, though the times have points: if not, give --decimal ."
                )
            else:
                warn_of_grouping([row[columns.at(role)] for row in sample for role in roles], tally)
        self.targets = Targets(columns, reading, tally)
        named = [(row, self.targets.stated(row)) for row in sample]
        self._mounts = Mounts(columns, mark, reading, tally) if columns.places_sensors(reading) else None
        if self._mounts and not ("range" in columns and "azimuth" in columns):
            self._mounts.settle_origin([(row, self.targets.sensor(row)) for row in sample])
            reading = dataclasses.replace(reading, site=reading.site or tally.origin)
        self._place = place_reader(columns, named, mark, reading, tally)
        self.targets.are_relative = self._place is not None and self._place.is_relative and not self._mounts
        self._is_from_sensor = isinstance(self._place, Ranges)
        self.is_unit_stated = self._place is None or bool(self._place.unit)
        unit = (self._place and self._place.unit) or "km"
        self._missed, self._symbol, self._identity = (
            columns.at(role) if role in columns else None for role in ("missed", "symbol", "identity")
        )
        self._stamps = Stamps(columns, named, time_mark, reading, tally) if "time" in columns else None
        self.taken = [one.taken for one in (self.targets, self._stamps) if one and one.taken]
        self.taken += self._place.taken if self._place else []
        self._traits = Traits(columns, mark, unit, tally)
        self.taken += self._traits.taken
        sensors = sorted(
            set(filter(None, map(self.targets.sensor, sample))), key=lambda one: (plain(one), one)
        )
        if "sensor" in columns:
            self.taken.append(f"sensor from {columns.name('sensor')}")
            for one, other in itertools.pairwise(sensors):
                if reading.keeps_sensors and plain(one) == plain(other):
                    tally.warn(
                        f"{show(one)} and {show(other)} count as two sensors: if not, spell them alike"
                    )
        if self._mounts:
            self.taken.append(self._mounts.taken)
            self._mounts.warn_of_mixed_units(unit)
            if reading.with_echoes and "range_rate" in columns:
                tally.warn(
                    "ranges are now from the origin, but range rates stay as each sensor measured them"
                )
        elif (
            "sensor" in columns
            and reading.keeps_sensors
            and self._is_from_sensor
            and not reading.radar
            and len(sensors) > 1
        ):
            tally.warn(
                "the sensors are taken to stand at one place: if they do not, add the columns "
                "sensor_east and sensor_north, or give --radar-site NAME=LAT,LON for each"
            )
        tally.used |= {"columns", "one_target", "radar", "keep", "decimal"}
        tally.used |= {"time_unit", "time_format", "date_order"} if self._stamps else set()
        if self._identity is not None:
            self.taken.append(f"identity from {columns.name('identity')}")
        if "symbol" in columns:
            self.taken.append(f"symbol from {columns.name('symbol')}")
        if mark == ",":
            self.taken.append("decimal commas")

    def parse(self, line: int, row: list[str]) -> Sighting | None:
        """None for a row that is no traffic, or of a radar that is not wanted."""
        if len(row) != self._width:
            if any(cell.strip() for cell in row[self._width :]):
                why = f"the row has {len(row)} fields, under a header of {self._width}"
                raise BadRow("with too many fields", why)
            row = row + [""] * (self._width - len(row))
        if not self.targets.is_wanted(row):
            return None
        stated = self.targets.stated(row)
        sighting = Sighting(line, "", self._stamps.read(row, stated) if self._stamps else None)
        sighting.sensor = self.targets.sensor(row)
        if self._missed is None or row[self._missed].strip().lower() not in ("true", "1", "yes"):
            sighting.symbol = None if self._symbol is None else _symbol(row[self._symbol])
            if sighting.symbol is None:
                if self._place is None:
                    raise BadRow("with no symbol")
                self._place.fill(sighting, row, stated)
                if self._mounts and not self._mounts.refer(sighting, row, self._is_from_sensor):
                    return None
        if self._identity is not None and (identity := row[self._identity].strip()).lower() not in MISSING:
            sighting.identity = identity[:_LONGEST_IDENTITY]
        self._traits.fill(sighting, row)
        sighting.target = self.targets.name(row, stated, sighting)
        return sighting


def _parsed(parser: RowParser, rows: Iterable[Row], tally: Tally) -> Iterator[Sighting]:
    for line, row in rows:
        try:
            if sighting := parser.parse(line, row):
                yield sighting
        except BadRow as error:
            tally.bad(line, error)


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
    seen = []
    for sighting in _parsed(parser, first, tally):
        seen.append(sighting)
        yield sighting
    judge_plots(seen, parser.is_unit_stated, reading.named, tally)
    yield from _parsed(parser, rows, tally)
    parser.targets.warn_of_several_radars()
