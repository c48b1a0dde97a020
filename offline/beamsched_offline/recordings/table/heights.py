"""The altitude of a row, from the first of its columns that has one."""

from collections.abc import Callable

from beamsched_protocol.errors import show

from ..model import BadRow, Reading, Tally
from .columns import Column, Columns
from .numbers import numbers_in
from .units import ALTITUDE_KILOMETRES, quantity_parser

# Next to nothing but a balloon or a rocket is higher than this many metres.
_HIGHEST = 18_000.0
# A transponder reports in steps of 25 feet. So many different altitudes on those steps are no chance.
_STEP_FEET, _MANY_LEVELS = 25, 12
_FLAG = "--altitude-unit"
# No altitude is outside these, in km. Feeds have numbers such as -99999 for none.
_LOWEST_KM, _HIGHEST_KM = -0.9, 1e5


def _unit_by_values(name: str, values: list[float], tally: Tally) -> str:
    levels = sorted(set(values))
    if not any(levels):
        return "m"
    if all(abs(level / 7.62 - round(level / 7.62)) < 0.01 for level in levels) and len(levels) > 2:
        # These are steps of 25 feet, in metres.
        return "m"
    if sorted(values)[len(values) * 9 // 10] > _HIGHEST:
        tally.warn(f"{name} is taken as feet, since it is too high for metres: if not, give {_FLAG}")
        return "ft"
    if len(levels) >= _MANY_LEVELS and {level % (2 * _STEP_FEET) for level in levels} == {0, _STEP_FEET}:
        tally.warn(
            f"{name} is taken as feet, since it goes in a transponder's steps of 25: if not, give {_FLAG}"
        )
        return "ft"
    tally.warn(f"{name} is taken as a height in metres: if it is in feet, give {_FLAG} ft")
    return "m"


class Heights:
    """`elevation_is_height` if a column of that name holds no angle."""

    def __init__(
        self,
        columns: Columns,
        sample: list[list[str]],
        mark: str,
        elevation_is_height: bool,
        reading: Reading,
        tally: Tally,
    ) -> None:
        found: list[Column] = []
        if "altitude" in columns:
            found = [columns.chosen["altitude"], *columns.spares["altitude"]]
        elif elevation_is_height:
            found = [columns.chosen["elevation"]]
        self._parsers: list[tuple[int, Callable[[str], float]]] = []
        sources = []
        for at, stated in found:
            name, cells = show(columns.header[at]), [row[at] for row in sample]
            unit = reading.altitude_unit or (stated if stated in ALTITUDE_KILOMETRES else None)
            values = numbers_in((cell.removesuffix("H") for cell in cells), mark)
            unit = unit or _unit_by_values(name, values, tally)
            self._parsers.append((at, quantity_parser(mark, "altitude", ALTITUDE_KILOMETRES, unit)))
            sources.append(f"{name} ({unit if values else 'as each cell states'})")
            tally.used.add("altitude_unit")
        self.taken = [f"altitude from {' or else '.join(sources)}"] * bool(sources)

    def read(self, row: list[str]) -> float | None:
        """In km. BaseStation marks a height from GNSS with an H."""
        for at, parse in self._parsers:
            try:
                if row[at] and _LOWEST_KM < (altitude := parse(row[at].removesuffix("H"))) < _HIGHEST_KM:
                    return altitude
            except BadRow:
                continue
        return None
