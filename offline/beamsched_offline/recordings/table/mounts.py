"""Where the sensor of a row stood, and so what its range and azimuth are from."""

import contextlib

from beamsched_protocol.earth import Site

from ..frame import Frame, Mount, leave_out_unplaced
from ..model import BadRow, Reading, Sighting, Tally
from .columns import SENSOR_DEGREES, SENSOR_OFFSETS, Columns
from .coordinates import Coordinates
from .units import RANGE_KILOMETRES, quantity_parser


class Mounts:
    """For a table that has columns of the sensor's place, or whose sensors have a --radar-site."""

    def __init__(self, columns: Columns, mark: str, reading: Reading, tally: Tally) -> None:
        self._columns, self._reading, self._tally = columns, reading, tally
        self._frame, self._coordinates = Frame(reading, tally), Coordinates(mark)
        self._roles = next((pair for pair in (SENSOR_OFFSETS, SENSOR_DEGREES) if pair[0] in columns), ())
        self.taken = (
            f"the sensor's place from {' and '.join(map(columns.name, self._roles)) or '--radar-site'}"
        )
        self._offsets = []
        if self._roles == SENSOR_OFFSETS:
            units = [columns.length_unit(role) or "km" for role in SENSOR_OFFSETS]
            self._offsets = [quantity_parser(mark, "sensor place", RANGE_KILOMETRES, one) for one in units]
            self.taken += f" ({' and '.join(dict.fromkeys(units))})"
        elif not self._roles:
            tally.used.add("radar_sites")

    def warn_of_mixed_units(self, range_unit: str) -> None:
        if self._offsets and range_unit != "km" and not self._columns.length_unit("sensor_east"):
            self._tally.warn(
                f"{self._columns.name('sensor_east')} is taken as km, though the plots are in {range_unit}: "
                f"if it is not, state the unit in the header, as in sensor_east_{range_unit}"
            )

    def _mount(self, row: list[str], sensor: str | None) -> Mount | None:
        """None for a sensor that has no --radar-site."""
        cells = [row[self._columns.at(role)] for role in self._roles]
        if self._offsets:
            east, north = (parse(cell) for parse, cell in zip(self._offsets, cells, strict=True))
            return Mount((east, north, 0.0))
        if not cells:
            site = self._reading.radar_sites.get(sensor or "")
            return self._frame.mount(site) if site else None
        try:
            latitude, longitude = map(self._coordinates.angle, cells, ("latitude", "longitude"))
        except BadRow as error:
            raise BadRow(error.reason.replace("position", "sensor place")) from None
        # A receiver with no fix says 0 and 0.
        if abs(latitude) > 90 or not -180 <= longitude <= 360 or latitude == longitude == 0:
            raise BadRow("with no sensor place", f"{latitude:.10g}, {longitude:.10g} is no place in degrees")
        return self._frame.mount(
            Site(latitude, longitude, self._reading.site.height if self._reading.site else 0)
        )

    def settle_origin(self, rows: list[tuple[list[str], str | None]]) -> None:
        """Positions in degrees need the origin before any of them is read."""
        for row, sensor in rows:
            with contextlib.suppress(BadRow):
                if self._mount(row, sensor):
                    return

    def refer(self, sighting: Sighting, row: list[str], is_from_sensor: bool) -> bool:
        """Make it from the sensor or from the origin, as the reading asks. False if it is left out."""
        keeps = self._reading.keeps_sensors
        if not keeps and not is_from_sensor:
            return True
        if (mount := self._mount(row, sighting.sensor)) is None:
            leave_out_unplaced((sighting.sensor or "")[:40], self._tally)
            return False
        if sighting.azimuth is None:
            raise BadRow("with no azimuth")
        if not keeps:
            mount.to_origin(sighting)
            if not self._reading.directions:
                sighting.range = sighting.ground_range or sighting.range
                sighting.azimuth = sighting.elevation = sighting.ground_range = None
            return True
        if not is_from_sensor:
            mount.from_origin(sighting)
        mount.mark(sighting)
        return True
