"""The azimuth, elevation and altitude of a row. A row that lacks one is still a report of its range."""

import math

from ..model import BadRow, Reading, Sighting
from .columns import KILOMETRES, Columns
from .numbers import number_parser

_ALTITUDE_KILOMETRES = KILOMETRES | {"fl": 100 * KILOMETRES["ft"]}
# The ADS-B receivers that use these names give feet. OpenSky and most others give metres.
_UNITS_BY_NAME = {"altbaro": "ft", "altgeom": "ft", "flightlevel": "fl", "fl": "fl"}


def bearing(site: tuple[float, float], latitude: float, longitude: float) -> float:
    """The direction in which the great circle leaves the site, in degrees clockwise from north."""
    here, there, across = math.radians(site[0]), math.radians(latitude), math.radians(longitude - site[1])
    east = math.sin(across) * math.cos(there)
    north = math.cos(here) * math.sin(there) - math.sin(here) * math.cos(there) * math.cos(across)
    return math.degrees(math.atan2(east, north)) % 360


class DirectionParser:
    """`positioned` rows get their azimuth from their position. An elevation there would be the ground's."""

    def __init__(self, columns: Columns, mark: str, reading: Reading, positioned: bool) -> None:
        self._number = number_parser(mark, "direction")
        # For each role: its column, and the factor that gives degrees or km.
        self._columns: dict[str, tuple[int, float]] = {}
        self.taken = ["azimuth from the same"] if positioned else []
        for role in ("azimuth", "elevation"):
            if not positioned and role in columns.places and columns.units[role] not in KILOMETRES:
                unit = "radians" if columns.units[role] == "rad" else "degrees"
                self._columns[role] = columns.places[role], math.degrees(1) if unit == "radians" else 1.0
                self.taken.append(f"{role} from {columns.name(role)} ({unit})")
        if "altitude" in columns.places:
            name = "".join(filter(str.isalpha, columns.header[columns.places["altitude"]].lower()))
            stated = columns.units["altitude"] if columns.units["altitude"] in KILOMETRES else None
            unit = reading.altitude_unit or stated or _UNITS_BY_NAME.get(name, "m")
            self._columns["altitude"] = columns.places["altitude"], _ALTITUDE_KILOMETRES[unit]
            self.taken.append(f"altitude from {columns.name('altitude')} ({unit})")

    def fill(self, sighting: Sighting, row: list[str]) -> None:
        for role, (place, factor) in self._columns.items():
            try:
                setattr(sighting, role, self._number(row[place]) * factor)
            except BadRow:
                continue
