"""Where a place on the WGS84 ellipsoid lies from the sensor, and back. Lengths are in metres.

Lines of sight are straight: nothing here allows for refraction.
"""

import math
from dataclasses import dataclass

MEAN_RADIUS = 6_371_000.0
Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Site:
    """In degrees, and metres above the ellipsoid."""

    latitude: float
    longitude: float
    height: float = 0.0


def elevation_of(slant: float, altitude: float, site_height: float = 0.0) -> float | None:
    """In degrees, for a target at this slant range and altitude. None if no direction fits them.

    By the law of cosines, (R + altitude)^2 = (R + h)^2 + slant^2 + 2 slant (R + h) sin(elevation).
    """
    rise, centre = altitude - site_height, MEAN_RADIUS + site_height
    if slant <= 0 or abs(rise) > slant:
        return None
    sine = (rise * (rise + 2 * centre) - slant * slant) / (2 * slant * centre)
    return math.degrees(math.asin(max(sine, -1.0)))


def altitude_of(level: float, up: float) -> float:
    """Of a point in the plane of a sensor that stands on the ellipsoid."""
    return math.hypot(level, MEAN_RADIUS + up) - MEAN_RADIUS


def distance_over_ground(slant: float, altitude: float, site_height: float = 0.0) -> float:
    """The arc between the places below the sensor and the target."""
    widening = (1 + altitude / MEAN_RADIUS) * (1 + site_height / MEAN_RADIUS)
    chord = math.sqrt(max(slant * slant - (altitude - site_height) ** 2, 0) / abs(widening))
    return 2 * MEAN_RADIUS * math.asin(min(chord / (2 * MEAN_RADIUS), 1))


def slant_range(ground: float, altitude: float, site_height: float = 0.0) -> float:
    """The inverse of `distance_over_ground`."""
    widening = (1 + altitude / MEAN_RADIUS) * (1 + site_height / MEAN_RADIUS)
    chord = 2 * MEAN_RADIUS * math.sin(ground / (2 * MEAN_RADIUS))
    return math.sqrt(chord * chord * abs(widening) + (altitude - site_height) ** 2)


class Earth:
    """As seen from one site. `east`, `north` and `up` are along the axes of its horizontal plane."""

    def __init__(self, site: Site) -> None:
        # It takes 0.1 s and 20 MB, which only those who give a site need spend.
        import pyproj

        self.site, self._ellipsoid = site, pyproj.Geod(ellps="WGS84")
        origin = f"+lat_0={site.latitude!r} +lon_0={site.longitude!r} +h_0={site.height!r}"
        self._transform = pyproj.Transformer.from_pipeline(
            f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 {origin}"
        ).transform
        self._backward = pyproj.enums.TransformDirection.INVERSE

    def ground_distance(self, latitude: float, longitude: float) -> float:
        """Along the geodesic."""
        return float(self._ellipsoid.inv(self.site.longitude, self.site.latitude, longitude, latitude)[2])

    def as_seen(self, latitude: float, longitude: float, altitude: float) -> tuple[float, float, float]:
        """The slant range, and the azimuth and the elevation in degrees."""
        east, north, up = self.place(latitude, longitude, altitude)
        level = math.hypot(east, north)
        azimuth = math.degrees(math.atan2(east, north)) % 360 % 360
        return math.hypot(level, up), azimuth, math.degrees(math.atan2(up, level))

    def place(self, latitude: float, longitude: float, altitude: float) -> tuple[float, float, float]:
        """East, north and up."""
        east, north, up = self._transform(longitude, latitude, altitude)
        return east, north, up

    def axes(self, latitude: float, longitude: float) -> tuple[Vector, Vector, Vector]:
        """The unit vectors east, north and up at a place, each along the site's axes."""
        apart, own, there = map(math.radians, (longitude - self.site.longitude, self.site.latitude, latitude))
        sine, cosine, rise, level = math.sin(apart), math.cos(apart), math.sin(there), math.cos(there)

        def in_site(east: float, outward: float, polar: float) -> Vector:
            """From parts to the site's east, out from the earth's axis under the site, and along that."""
            return (
                east,
                polar * math.cos(own) - outward * math.sin(own),
                polar * math.sin(own) + outward * math.cos(own),
            )

        return (
            in_site(cosine, -sine, 0.0),
            in_site(-rise * sine, -rise * cosine, level),
            in_site(level * sine, level * cosine, rise),
        )

    def position(self, east: float, north: float, up: float | None) -> tuple[float, float, float | None]:
        """The latitude, the longitude and the altitude.

        With no `up`, the distance is a slant range, and the place lies on the ellipsoid.
        """
        if up is not None:
            longitude, latitude, altitude = self._transform(east, north, up, direction=self._backward)
            return latitude, longitude, altitude
        ground = distance_over_ground(math.hypot(east, north), 0.0, self.site.height)
        azimuth = math.degrees(math.atan2(east, north))
        longitude, latitude, _ = self._ellipsoid.fwd(self.site.longitude, self.site.latitude, azimuth, ground)
        return latitude, longitude, None

    def course(self, latitude: float, longitude: float, velocity: tuple[float, float]) -> float:
        """In degrees from true north at a place, for a velocity in the site's axes, whose north differs."""
        leaving, back, distance = self._ellipsoid.inv(
            self.site.longitude, self.site.latitude, longitude, latitude
        )
        turn = back + 180 - leaving if distance > 1 else 0.0
        return float(math.degrees(math.atan2(*velocity)) + turn) % 360
