"""From a position, or a range and an altitude, to what the sensor would measure."""

from beamsched_daemon.scheduler.bounded import remember
from beamsched_protocol.earth import Earth, elevation_of, slant_range
from beamsched_protocol.limits import MAX_TARGETS

from .model import Reading, Sighting, Tally

KILOMETRES = {"km": 1.0, "m": 1e-3, "nm": 1.852, "mi": 1.609344, "ft": 3.048e-4, "yd": 9.144e-4}
# A position with no altitude takes its target's last one, if that is at most so many seconds old.
_ALTITUDE_HOLDS = 60.0


class Placer:
    def __init__(self, reading: Reading, tally: Tally) -> None:
        self._site, self._wants_directions, self._tally = reading.site, reading.directions, tally
        # The radar's, in metres above the ellipsoid. It changes if the radar flies.
        self.height = reading.site.height if reading.site else 0.0
        self._earth: Earth | None = None
        self._altitudes: dict[object, tuple[float, float]] = {}

    @property
    def earth(self) -> Earth:
        if self._earth is None:
            assert self._site is not None
            self._earth = Earth(self._site)
            self._tally.used.add("site")
        return self._earth

    def at_position(self, sighting: Sighting, latitude: float, longitude: float, target: object) -> None:
        """Without directions, the range is the distance over the ground."""
        earth, altitude, time = self.earth, sighting.altitude, sighting.time or 0.0
        if not self._wants_directions:
            sighting.range = earth.ground_distance(latitude, longitude) / 1e3
            return
        if altitude is not None:
            remember(self._altitudes, target, (time, altitude), MAX_TARGETS)
        elif (last := self._altitudes.get(target)) and abs(time - last[0]) <= _ALTITUDE_HOLDS:
            altitude = last[1]
        slant, sighting.azimuth, elevation = earth.as_seen(latitude, longitude, 1e3 * (altitude or 0))
        sighting.range = slant / 1e3
        if altitude is not None:
            sighting.elevation, sighting.ground_range = (
                elevation,
                earth.ground_distance(latitude, longitude) / 1e3,
            )

    def raise_to_altitude(self, sighting: Sighting, is_over_ground: bool = False) -> None:
        """A range with an altitude gets an elevation, unless it has one."""
        if sighting.altitude is None or sighting.range is None or not self._wants_directions:
            return
        if self.height:
            self._tally.used.add("site")
        if is_over_ground:
            sighting.ground_range = sighting.range
            sighting.range = slant_range(1e3 * sighting.range, 1e3 * sighting.altitude, self.height) / 1e3
        if sighting.elevation is None:
            sighting.elevation = elevation_of(1e3 * sighting.range, 1e3 * sighting.altitude, self.height)
