"""Where a row says that its target is: by a range, by a position on the earth, or by east and north."""

import contextlib
import math
import statistics
from collections.abc import Callable
from typing import Protocol

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from ..frame import aim
from ..geometry import Placer
from ..model import BadRow, Reading, Sighting, Tally
from .angles import Angles, Sample
from .columns import Column, Columns, plain
from .coordinates import Coordinates
from .heights import Heights
from .numbers import numbers_in
from .units import RANGE_KILOMETRES, quantity_parser, stem_and_unit

_HEMISPHERES = {"lat": {"N", "S"}, "lon": {"E", "W"}}
# The ways in which loggers write degrees as larger numbers.
_SCALES: dict[str, Callable[[float], float]] = {
    "degrees times 1e7": lambda number: number / 1e7,
    "degrees times 1e6": lambda number: number / 1e6,
    "degrees times 1e5": lambda number: number / 1e5,
    "AIS's ten-thousandths of a minute": lambda number: number / 600_000,
    "semicircles": lambda number: number * 180 / 2**31,
    "degrees and minutes, ddmm.mm": lambda number: math.trunc(number / 100) + math.fmod(number, 100) / 60,
}
# A reading of doubtful numbers as a position is believed if it is within this many metres of the site.
_NEAR = 1e6


class Place(Protocol):
    taken: list[str]
    # Whether each radar would give another one for the same target.
    is_relative: bool
    # That of the lengths, or empty if nothing states it and they are taken as km.
    unit: str

    def fill(self, sighting: Sighting, row: list[str], target: str) -> None: ...


def _middle(columns: Columns, role: str, sample: Sample, mark: str) -> float | None:
    values = list(filter(None, numbers_in((row[columns.at(role)] for row, _ in sample), mark)))
    return statistics.median_low(values) if values else None


def _length_unit(columns: Columns, role: str, reading: Reading, tally: Tally) -> str:
    """Empty if nothing states it."""
    tally.used.add("range_unit")
    if unit := reading.range_unit or columns.length_unit(role):
        return unit
    if role == "range" and (plain(columns.header[columns.at(role)]).endswith("rho") or "sac" in columns):
        tally.warn(f"{columns.name(role)} is taken as km: if it is in nautical miles, give --range-unit nm")
    columns.warn_of_unknown_unit(role, "km", "--range-unit", tally)
    return ""


class Ranges:
    is_relative = True

    def __init__(self, columns: Columns, sample: Sample, mark: str, reading: Reading, tally: Tally) -> None:
        self.unit, self._at = _length_unit(columns, "range", reading, tally), columns.at("range")
        unit = self.unit or "km"
        self._range, self._placer = (
            quantity_parser(mark, "range", RANGE_KILOMETRES, unit),
            Placer(reading, tally),
        )
        self._is_over_ground = "ground" in columns.header[self._at].lower()
        self._wants_directions, self._angles = (
            reading.directions or columns.places_sensors(reading),
            Angles(columns, sample, mark, reading, tally),
        )
        is_height = "elevation" in columns and "elevation" not in self._angles
        self._heights = Heights(columns, [row for row, _ in sample], mark, is_height, reading, tally)
        self.taken = [
            f"range from {columns.name('range')} ({unit})",
            *self._angles.taken,
            *self._heights.taken,
        ]

    def fill(self, sighting: Sighting, row: list[str], target: str) -> None:
        sighting.range = self._range(row[self._at])
        if sighting.range < 0:
            raise BadRow("with a negative range", f"the range {show(row[self._at])} is negative")
        if self._wants_directions:
            self._angles.fill(sighting, row)
            sighting.altitude = self._heights.read(row)
            self._placer.raise_to_altitude(sighting, self._is_over_ground)


class Offsets:
    """East, north and perhaps up, from the origin."""

    is_relative = True

    def __init__(self, columns: Columns, sample: Sample, mark: str, reading: Reading, tally: Tally) -> None:
        self.unit = _length_unit(columns, "east", reading, tally) or columns.length_unit("north")
        self._placer, self._cells = Placer(reading, tally), columns
        roles = ["east", "north", *["up"] * ("up" in columns and reading.directions)]
        stated = {role: columns.length_unit(role) for role in roles}
        units = {role: reading.range_unit or own or self.unit or "km" for role, own in stated.items()}
        if stated.get("up"):
            units["up"] = stated["up"]
        self._numbers = {
            role: quantity_parser(mark, "position", RANGE_KILOMETRES, unit) for role, unit in units.items()
        }
        self._heights = Heights(columns, [row for row, _ in sample], mark, False, reading, tally)
        self.taken = [
            f"east and north from {columns.name('east')} and {columns.name('north')} "
            f"({' and '.join(dict.fromkeys((units['east'], units['north'])))})"
        ]
        self.taken += [f"up from {columns.name('up')} ({units['up']})"] if "up" in units else []
        self.taken += self._heights.taken

    def fill(self, sighting: Sighting, row: list[str], target: str) -> None:
        east, north = (self._numbers[role](row[self._cells.at(role)]) for role in ("east", "north"))
        up = None
        if "up" in self._numbers:
            with contextlib.suppress(BadRow):
                up = self._numbers["up"](row[self._cells.at("up")])
        aim(sighting, east, north, up)
        sighting.altitude = self._heights.read(row)
        if up is None:
            self._placer.raise_to_altitude(sighting, True)


class Positions:
    is_relative, unit = False, "km"

    def __init__(self, columns: Columns, sample: Sample, mark: str, reading: Reading, tally: Tally) -> None:
        self._placer, self._coordinates, rows = (
            Placer(reading, tally),
            Coordinates(mark),
            [row for row, _ in sample],
        )
        self._is_split = "lat" in columns and "lon" in columns and "position" not in reading.columns
        roles = ("lat", "lon") if self._is_split else ("position",)
        self._cells, self._wants_directions = (
            [_span(columns, role, rows) for role in roles],
            reading.directions,
        )
        form = self._form(columns, sample, mark) if self._is_split else None
        self._scale = _SCALES[form] if form else None
        is_height = "elevation" in columns and columns.unit("elevation") not in ("deg", "rad", "mil")
        self._heights = Heights(columns, rows, mark, is_height and "azimuth" not in columns, reading, tally)
        what = "range and direction" if reading.directions else "range in km"
        self.taken = [f"{what} from {' and '.join(map(columns.name, roles))}" + f" ({form})" * bool(form)]
        self.taken += self._heights.taken

    def _form(self, columns: Columns, sample: Sample, mark: str) -> str | None:
        """Where the numbers are too large for degrees: the reading that puts them nearest to the site."""
        latitude, longitude = (_middle(columns, role, sample, mark) for role in ("lat", "lon"))
        has_letters = any(span.stop - span.start > 1 for span in self._cells)
        if (
            latitude is None
            or longitude is None
            or has_letters
            or (abs(latitude) <= 91 and abs(longitude) <= 360)
        ):
            return None
        distances = {
            form: self._placer.earth.ground_distance(scale(latitude), scale(longitude))
            for form, scale in _SCALES.items()
            if abs(scale(latitude)) <= 90 and abs(scale(longitude)) <= 360
        }
        if min(distances.values(), default=_NEAR) >= _NEAR:
            raise BeamschedError(
                f"{latitude:.10g}, {longitude:.10g} is no position in degrees, and as degrees times 1e7 "
                "or the like it is far from --site. Are the columns swapped, or projected?"
            )
        return min(distances, key=distances.__getitem__)

    def fill(self, sighting: Sighting, row: list[str], target: str) -> None:
        first, metres = "".join(row[self._cells[0]]), None
        if self._is_split:
            latitude = self._coordinates.angle(first, "latitude")
            longitude = self._coordinates.angle("".join(row[self._cells[1]]), "longitude")
        else:
            latitude, longitude, metres = self._coordinates.both(first)
        if self._scale:
            latitude, longitude = self._scale(latitude), self._scale(longitude)
        # AIS says 91 and 181 for no position, and many receivers say 0 and 0.
        if abs(latitude) > 90 or not -180 <= longitude <= 360 or latitude == longitude == 0:
            raise BadRow("with no position", f"{latitude:.10g}, {longitude:.10g} is no position in degrees")
        if self._wants_directions:
            altitude = self._heights.read(row)
            sighting.altitude = metres / 1e3 if altitude is None and metres is not None else altitude
        self._placer.at_position(sighting, latitude, longitude, target)


def _span(columns: Columns, role: str, sample: list[list[str]]) -> slice:
    """A coordinate may have its hemisphere in the next column."""
    at = columns.at(role)
    letters = {row[at + 1].strip() for row in sample if len(row) > at + 1} - {""}
    return slice(at, at + 1 + bool(letters and letters <= _HEMISPHERES.get(role, set())))


def _are_degrees(columns: Columns, sample: Sample, mark: str, reading: Reading, tally: Tally) -> bool:
    """Whether X and Y are a longitude and a latitude, as a GIS exports them."""
    x, y = (_middle(columns, role, sample, mark) or 0.0 for role in ("east", "north"))
    is_bare = stem_and_unit(columns.header[columns.at("east")].rpartition(".")[2]) in (
        ("x", ""),
        ("x", "deg"),
    )
    if not is_bare or reading.range_unit or "east" in reading.columns:
        return False
    if (
        abs(x) <= 180
        and abs(y) <= 90
        and reading.site
        and Placer(reading, tally).earth.ground_distance(y, x) < _NEAR
    ):
        return True
    east, north = (columns.header[columns.at(role)][:40] for role in ("east", "north"))
    raise BeamschedError(
        f"{show(east)} and {show(north)} state no unit. For degrees, give --site LAT,LON with "
        f"--column lat={show(north)} --column lon={show(east)}. "
        "For east and north of the radar, give --range-unit"
    )


def place_reader(columns: Columns, sample: Sample, mark: str, reading: Reading, tally: Tally) -> Place | None:
    """None for a log of symbols."""
    arguments = sample, mark, reading, tally
    if "east" in columns and "north" in columns:
        if not _are_degrees(columns, *arguments):
            return Offsets(columns, *arguments)
        if "up" in columns:
            tally.warn(f"{columns.name('up')} is ignored: if it holds a height, give --column altitude=NAME")
        swapped = {"lon": Column(columns.at("east")), "lat": Column(columns.at("north"))}
        return Positions(Columns(columns.header, columns.chosen | swapped, columns.spares), *arguments)
    has_position = ("lat" in columns and "lon" in columns) or "position" in columns
    if has_position and reading.site is not None and "range" not in reading.columns:
        return Positions(columns, *arguments)
    if "range" in columns:
        return Ranges(columns, *arguments)
    if "symbol" not in columns:
        raise BeamschedError("the file has positions, so give the sensor's own with --site LAT,LON")
    return None
