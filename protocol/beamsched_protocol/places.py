"""The keys that say where a sensor or a platform is, in a scenario or a message."""

from collections.abc import Mapping
from typing import Any

from .errors import Refused
from .values import between

_FARTHEST_KM = 1e5
# In km from the site, or in degrees and metres above the ellipsoid.
_FROM_SITE = dict.fromkeys(("east", "north", "up"), (-_FARTHEST_KM, _FARTHEST_KM))
ON_EARTH = {"latitude": (-90.0, 90.0), "longitude": (-180.0, 360.0), "height": (-1e3, 1e5)}
PLACE_KEYS = _FROM_SITE | ON_EARTH


def read_place(fields: Mapping[Any, Any]) -> dict[str, float]:
    """Those of the keys that are given, which may be none."""
    place = {
        k: between(fields[k], k, *limits) for k, limits in PLACE_KEYS.items() if fields.get(k) is not None
    }
    if place.keys() & _FROM_SITE.keys() and place.keys() & ON_EARTH.keys():
        raise Refused("give east, north and up, or latitude, longitude and height, and not some of each")
    if place.keys() & ON_EARTH.keys() and not {"latitude", "longitude"} <= place.keys():
        raise Refused("a place on the earth needs both latitude and longitude")
    return place
