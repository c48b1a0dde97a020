"""The azimuth and the elevation of a row. A row that lacks one is still a report of its range."""

import itertools
import math
import statistics
from collections.abc import Callable

from beamsched_protocol import BeamschedError

from ..model import BadRow, Reading, Sighting, Tally
from .columns import Columns
from .coordinates import Coordinates
from .numbers import numbers_in
from .units import DEGREES, RANGE_KILOMETRES, quantity_parser

Sample = list[tuple[list[str], str]]
_WORDS = {"deg": "degrees", "rad": "radians", "mil": "mils, 6,400 to a turn"}
# A turn in radians, with room for rounding. Azimuths that count on past 360 degrees stay below two turns.
_TURN, _MOST_DEGREES, _MILS = 6.3, 720.0, 6400.0
# A leap of a whole turn is within this many radians of one. So many targets all round are no chance.
_NEAR_TURN, _MANY_TARGETS = 0.5, 8
_FLAG = "--angle-unit"


def _as_radians(rows: list[tuple[str, float]]) -> str | None:
    """Why azimuths that all lie within a turn of radians must be radians."""
    by_target = sorted(rows, key=lambda row: row[0])
    steps = [abs(a[1] - b[1]) for a, b in itertools.pairwise(by_target) if a[0] == b[0]]
    is_smooth = bool(steps) and statistics.median(steps) < _NEAR_TURN
    if is_smooth and any(abs(step - math.tau) < _NEAR_TURN for step in steps):
        return "a track leaps by 2 pi in it"
    sixths = {int(value % math.tau) for _, value in rows}
    is_crowd = len({target for target, _ in rows}) >= _MANY_TARGETS or (not is_smooth and len(rows) > 100)
    return "its many targets fill just 2 pi" if is_crowd and len(sixths) > 4 else None


def _unit_by_values(name: str, rows: list[tuple[str, float]], tally: Tally) -> str:
    sizes = sorted(abs(value) for _, value in rows) or [_TURN + 1]
    if sizes[-1] <= _TURN:
        if why := _as_radians(rows):
            tally.warn(f"{name} is taken as radians, since {why}: if not, give {_FLAG} deg")
            return "rad"
        tally.warn(f"{name} is taken as degrees, but is never above 2 pi: for radians, give {_FLAG} rad")
    elif (high := sizes[len(sizes) * 9 // 10]) > _MILS:
        raise BeamschedError(
            f"the azimuth {name} has values such as {high:g}, which are not degrees: give {_FLAG}"
        )
    elif high > _MOST_DEGREES:
        tally.warn(
            f"the azimuth {name} is far beyond 360 degrees, and is taken as mils: if not, give {_FLAG}"
        )
        return "mil"
    elif high > 361:
        tally.warn(f"the azimuth {name} goes beyond 360, and is taken as degrees: if not, give {_FLAG}")
    return "deg"


class Angles:
    """An elevation with no unit has the azimuth's, or failing that is in degrees, or else is a height."""

    def __init__(self, columns: Columns, sample: Sample, mark: str, reading: Reading, tally: Tally) -> None:
        self._parsers: dict[str, tuple[int, Callable[[str], float]]] = {}
        self._coordinates, self.taken, unit = Coordinates(mark), list[str](), "deg"
        for role in ("azimuth", "heading", "elevation"):
            if role not in columns or columns.unit(role) in RANGE_KILOMETRES:
                continue
            at, stated = columns.at(role), columns.unit(role) if columns.unit(role) in DEGREES else None
            rows = [(target, value) for row, target in sample for value in numbers_in([row[at]], mark)]
            if not (given := reading.angle_unit or stated) and role == "azimuth":
                unit = _unit_by_values(columns.name(role), rows, tally)
                columns.warn_of_unknown_unit(role, unit, _FLAG, tally)
            if role == "heading":
                is_wide = unit == "rad" and any(abs(value) > _TURN for _, value in rows)
                own = stated or ("deg" if is_wide else unit)
                self._parsers[role] = at, quantity_parser(mark, role, DEGREES, own)
                self.taken.append(f"the bow's heading from {columns.name(role)} ({_WORDS.get(own, own)})")
                continue
            unit = given or unit
            if role == "elevation" and not stated and _are_too_steep([v * DEGREES[unit] for _, v in rows]):
                if _are_too_steep([value for _, value in rows]):
                    continue
                unit = "deg"
            self._parsers[role] = at, quantity_parser(mark, role, DEGREES, unit)
            self.taken.append(f"{role} from {columns.name(role)} ({_WORDS.get(unit, unit)})")
            tally.used.add("angle_unit")

    def __contains__(self, role: str) -> bool:
        return role in self._parsers

    def _degrees(self, role: str, row: list[str]) -> float | None:
        if role not in self._parsers:
            return None
        at, parse = self._parsers[role]
        try:
            return parse(row[at])
        except BadRow:
            try:
                # In degrees, minutes and seconds.
                return self._coordinates.angle(row[at], "longitude") if "°" in row[at] else None
            except BadRow:
                return None

    def fill(self, sighting: Sighting, row: list[str]) -> None:
        azimuth, elevation = self._degrees("azimuth", row), self._degrees("elevation", row)
        sighting.azimuth = azimuth % 360 if azimuth is not None and abs(azimuth) <= _MOST_DEGREES else None
        if "heading" in self._parsers and sighting.azimuth is not None:
            # AIS says 511 for none.
            if (heading := self._degrees("heading", row)) is None or abs(heading) > 360:
                raise BadRow("with no heading")
            sighting.azimuth = (sighting.azimuth + heading) % 360
        sighting.elevation = elevation if elevation is not None and abs(elevation) <= 90 else None


def _are_too_steep(degrees: list[float]) -> bool:
    return 10 * sum(abs(one) > 90 for one in degrees) > len(degrees)
