"""Where a row says that its target is: a range, or a position that gives one."""

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from ..geometry import KILOMETRES, bearing, great_circle
from ..model import BadRow, Reading, Tally
from .columns import Columns, plain
from .coordinates import Coordinates
from .numbers import number_parser

_HEMISPHERES = {"lat": {"N", "S"}, "lon": {"E", "W"}}


def _range_unit(columns: Columns, reading: Reading, tally: Tally) -> str:
    if unit := reading.range_unit or (columns.unit("range") if columns.unit("range") in KILOMETRES else None):
        return unit
    is_rho = plain(columns.header[columns.at("range")]).endswith("rho")
    if is_rho and "sac" in columns and "sic" in columns:
        return "nm"
    if is_rho or "sac" in columns:
        tally.warn(
            f"{columns.name('range')} is taken as km: if it is in nautical miles, give --range-unit nm"
        )
    return "km"


class Places:
    def __init__(
        self, columns: Columns, sample: list[list[str]], mark: str, reading: Reading, tally: Tally
    ) -> None:
        self._columns, self._site, self._wants_azimuth = columns, reading.site, reading.directions
        self._is_split = "lat" in columns and "lon" in columns and "position" not in reading.columns
        has_position = self._is_split or "position" in columns
        self.is_positioned = has_position and reading.site is not None and "range" not in reading.columns
        self.has_ranges = "range" in columns and not self.is_positioned
        if not (self.is_positioned or self.has_ranges or "symbol" in columns):
            raise BeamschedError("the file has positions, so give the sensor's own with --site LAT,LON")
        self._number, self._coordinates = number_parser(mark, "range"), Coordinates(mark)
        self.taken = []
        if self.has_ranges:
            unit = _range_unit(columns, reading, tally)
            self._at, self._kilometres = columns.at("range"), KILOMETRES[unit]
            self.taken.append(f"range from {columns.name('range')} ({unit})")
        elif self.is_positioned:
            roles = ("lat", "lon") if self._is_split else ("position",)
            self.taken.append(f"range in km from {' and '.join(map(columns.name, roles))}")
            self._cells = [self._span(role, sample) for role in roles]

    def _span(self, role: str, sample: list[list[str]]) -> slice:
        """A coordinate may have its hemisphere in the next column."""
        at = self._columns.at(role)
        letters = {row[at + 1].strip() for row in sample if len(row) > at + 1} - {""}
        return slice(at, at + 1 + bool(letters and letters <= _HEMISPHERES.get(role, set())))

    def read(self, row: list[str]) -> tuple[float, float | None]:
        """The range, and the azimuth if it is wanted and comes from a position."""
        if self.has_ranges:
            if (distance := self._number(row[self._at]) * self._kilometres) < 0:
                raise BadRow("with a negative range", f"the range {show(row[self._at])} is negative")
            return distance, None
        if self._site is None or not self.is_positioned:
            raise BadRow("with no symbol")
        texts = ["".join(row[span]) for span in self._cells]
        if self._is_split:
            latitude, longitude = map(self._coordinates.angle, texts, ("latitude", "longitude"))
        else:
            latitude, longitude = self._coordinates.both(texts[0])
        # AIS says 91 and 181 for no position, and many receivers say 0 and 0.
        if abs(latitude) > 90 or not -180 <= longitude <= 360 or latitude == longitude == 0:
            raise BadRow("with no position", f"{latitude:.10g}, {longitude:.10g} is no position in degrees")
        azimuth = bearing(self._site, latitude, longitude) if self._wants_azimuth else None
        return great_circle(self._site, latitude, longitude), azimuth
