"""The azimuth, elevation and altitude of a row. A row that lacks one is still a report of its range."""

import math

from ..geometry import KILOMETRES
from ..model import BadRow, Reading, Sighting
from .columns import Columns
from .numbers import number_parser

_ALTITUDE_KILOMETRES = KILOMETRES | {"fl": 100 * KILOMETRES["ft"]}
# The ADS-B receivers that use these names give feet. OpenSky and most others give metres.
_UNITS_BY_NAME = {"altbaro": "ft", "altgeom": "ft", "flightlevel": "fl", "fl": "fl"}


class DirectionParser:
    """`positioned` rows get their azimuth from their position. An elevation there would be the ground's."""

    def __init__(self, columns: Columns, mark: str, reading: Reading, positioned: bool) -> None:
        self._number = number_parser(mark, "direction")
        # For each role: its column, and the factor that gives degrees or km.
        self._columns: dict[str, tuple[int, float]] = {}
        self.taken = ["azimuth from the same"] if positioned else []
        for role in ("azimuth", "elevation"):
            if not positioned and role in columns and columns.unit(role) not in KILOMETRES:
                unit = "radians" if columns.unit(role) == "rad" else "degrees"
                self._columns[role] = columns.at(role), math.degrees(1) if unit == "radians" else 1.0
                self.taken.append(f"{role} from {columns.name(role)} ({unit})")
        if "altitude" in columns:
            name = "".join(
                filter(str.isalpha, columns.header[columns.at("altitude")].lower().rpartition(".")[2])
            )
            stated = columns.unit("altitude") if columns.unit("altitude") in KILOMETRES else None
            unit = reading.altitude_unit or stated or _UNITS_BY_NAME.get(name, "m")
            self._columns["altitude"] = columns.at("altitude"), _ALTITUDE_KILOMETRES[unit]
            self.taken.append(f"altitude from {columns.name('altitude')} ({unit})")

    def fill(self, sighting: Sighting, row: list[str]) -> None:
        for role, (place, factor) in self._columns.items():
            try:
                setattr(sighting, role, self._number(row[place]) * factor)
            except BadRow:
                continue
