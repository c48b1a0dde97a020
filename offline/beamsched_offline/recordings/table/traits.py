"""What a row says of its target besides its place: its class, and the strength and Doppler of its echo."""

import math
import re
from collections.abc import Callable

from beamsched_protocol import BeamschedError

from ...spreadsheet import unguard
from ..model import BadRow, Sighting, Tally
from .columns import ECHOES, Columns
from .numbers import MISSING, number_parser
from .units import RANGE_KILOMETRES, SPEEDS, words_of

_DECIBELS = re.compile(r"(?i) ?db(sm|m2|m²)?$")
_SQUARE_METRES = re.compile(r"(?i)(?<![a-z])(m\^?2|m²|sqm)\W*$")
# No echo is beyond this many dB, to either side. Feeds have numbers such as -999 for none.
_LOUDEST = 200.0


def _decibel_parser(mark: str, role: str, is_area: bool) -> Callable[[str], float]:
    number = number_parser(mark, role)

    def parse(text: str) -> float:
        value = number(_DECIBELS.sub("", text.strip()))
        if is_area:
            value = 10 * math.log10(value) if value > 0 else -math.inf
        if abs(value) > _LOUDEST:
            raise BadRow(f"with a bad {role}")
        return value

    return parse


class Traits:
    """A bad cell here does not spoil its row, whose place is still of use."""

    def __init__(self, columns: Columns, mark: str, range_unit: str, tally: Tally) -> None:
        self._columns, self._tally = columns, tally
        self._class = columns.at("class") if "class" in columns else None
        self.taken = [f"class from {columns.name('class')}"] if "class" in columns else []
        self._echoes: dict[str, Callable[[str], float]] = {}
        for role, unit in ECHOES.items():
            if role in columns:
                is_area = role == "rcs" and bool(_SQUARE_METRES.search(columns.header[columns.at(role)]))
                self._echoes[role] = _decibel_parser(mark, role, is_area)
                self.taken.append(f"{role} from {columns.name(role)} ({'m2' if is_area else unit})")
        if "range_rate" in columns:
            name = columns.name("range_rate")
            if {"hz", "khz"} & set(words_of(name.lower())):
                raise BeamschedError(f"{name} is a frequency: multiply it by minus half the wavelength first")
            unit, factor = SPEEDS.get(
                columns.unit("range_rate"), (f"{range_unit}/s", RANGE_KILOMETRES[range_unit])
            )
            number = number_parser(mark, "range rate")
            self._echoes["range_rate"] = lambda text: number(text) * factor
            self.taken.append(f"range rate from {name} ({unit})")

    def fill(self, sighting: Sighting, row: list[str]) -> None:
        if self._class is not None:
            kind = " ".join(unguard(row[self._class].strip("\0").strip()).split())
            sighting.kind = None if kind.lower() in MISSING else kind
        for role, parse in self._echoes.items():
            if (cell := row[self._columns.at(role)]).strip().lower() not in MISSING:
                try:
                    setattr(sighting, role, parse(cell))
                except BadRow:
                    name = self._columns.name(role)
                    self._tally.warn(f"some cells of {name} hold no likely {role}, and count as empty")
