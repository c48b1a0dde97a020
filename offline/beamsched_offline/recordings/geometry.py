"""Lengths, and where a place on the Earth lies from the sensor."""

import math

KILOMETRES = {"km": 1.0, "m": 1e-3, "nm": 1.852, "mi": 1.609344, "ft": 3.048e-4}
_EARTH_KM = 6371.0


def great_circle(site: tuple[float, float], latitude: float, longitude: float) -> float:
    here, there = math.radians(site[0]), math.radians(latitude)
    across = math.sin(math.radians(longitude - site[1]) / 2) ** 2
    haversine = math.sin((there - here) / 2) ** 2 + math.cos(here) * math.cos(there) * across
    return 2 * _EARTH_KM * math.asin(min(math.sqrt(haversine), 1))


def bearing(site: tuple[float, float], latitude: float, longitude: float) -> float:
    """The direction in which the great circle leaves the site, in degrees clockwise from north."""
    here, there, across = math.radians(site[0]), math.radians(latitude), math.radians(longitude - site[1])
    east = math.sin(across) * math.cos(there)
    north = math.cos(here) * math.sin(there) - math.sin(here) * math.cos(there) * math.cos(across)
    return math.degrees(math.atan2(east, north)) % 360
