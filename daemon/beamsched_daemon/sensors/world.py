"""The world's frame: metres east, north and up along the site's axes, on the real earth or a flat one."""

from beamsched_protocol import Refused
from beamsched_protocol.earth import MEAN_RADIUS, Earth, Site, Vector

from .frame import Frame, level_frame, vector


class World:
    def __init__(self, site: Site | None) -> None:
        self.earth = Earth(site) if site else None
        # At a distance d from the site, the surface lies at the height -d^2 / 2 times this.
        self.curvature = 1 / MEAN_RADIUS if site else 0.0

    def check_site(self) -> Earth:
        if self.earth is None:
            raise Refused("latitude and longitude need a scenario that has a [site] table", "invalid")
        return self.earth

    def on_earth(self, latitude: float, longitude: float, altitude: float | None) -> Vector:
        """With no altitude, a place lies on the surface, which is at the site's height. Raises `Refused`."""
        earth = self.check_site()
        return earth.place(latitude, longitude, earth.site.height if altitude is None else altitude)

    def locate(
        self,
        east: float | None = None,
        north: float | None = None,
        up: float | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        height: float | None = None,
    ) -> tuple[Vector, tuple[float, float] | None]:
        """From the keys of a place: that in this frame, and on the earth its latitude and longitude."""
        if latitude is not None and longitude is not None:
            return self.on_earth(latitude, longitude, height), (latitude, longitude)
        x, y = 1e3 * (east or 0.0), 1e3 * (north or 0.0)
        z = -self.curvature * (x * x + y * y) / 2 if up is None else 1e3 * up
        return (x, y, z), self.earth.position(x, y, z)[:2] if self.earth else None

    def frame(self, place: Vector, on_earth: tuple[float, float] | None) -> Frame:
        """With that place's own north and horizon."""
        if self.earth is None or on_earth is None:
            return level_frame(*place)
        east, north, up = self.earth.axes(*on_earth)
        return Frame(vector(*place), vector(*east), vector(*north), vector(*up))
