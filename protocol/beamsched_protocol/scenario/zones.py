"""The [zones.NAME] tables: places that matter, in km east and north of the site."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import values
from ..earth import Earth, Site
from ..errors import Refused, show
from ..files import text_stream
from ..limits import MAX_CORNERS, MAX_RANGE_KM, MAX_ZONES
from ..places import ON_EARTH
from .reading import check_class, read_table, within

# The corners of a closed line, with the first not repeated at the end.
Ring = list[list[float]]
_MOST_THREAT, _LONGEST_WARNING = 1e6, 3600.0


@dataclass(frozen=True)
class Zone:
    """A circle, or what the rings of a `polygon` wind round. A hole runs the other way than its outline.

    A target of the `classes` that is inside, or will be within `warning` seconds, has its threat multiplied.
    """

    centre: list[float] | None = None
    radius: float | None = None
    polygon: list[Ring] | None = None
    threat: float = 1.0
    warning: float = 0.0
    classes: list[str] | None = None


def _point(value: object, name: str) -> list[float]:
    if not isinstance(value, list) or len(value) != 2:
        raise Refused(f"{name} must be two numbers, km east and north, not {show(value)}")
    return [values.between(one, name, -MAX_RANGE_KM, MAX_RANGE_KM) for one in value]


def _area(ring: Ring) -> float:
    """Positive if it runs anticlockwise."""
    corners = np.array(ring) @ [1, 1j]
    corners -= corners[0]
    return float((corners.conj() * np.roll(corners, -1)).imag.sum() / 2)


def _check_simple(ring: Ring) -> None:
    """Two sides meet if each has the ends of the other to both sides of it, or on it."""
    starts = np.array(ring) @ [1, 1j]
    ends = np.roll(starts, -1)
    for at in range(len(ring) - 2):
        a, b, later = starts[at], ends[at], slice(at + 2, len(ring) - (at == 0))
        c, d = starts[later], ends[later]
        first, second = (c - a) / (b - a), (d - a) / (b - a)
        meet = (first.imag * second.imag <= 0) & (((a - c) / (d - c)).imag * ((b - c) / (d - c)).imag <= 0)
        # Sides on one line meet only where they overlap.
        meet &= (np.maximum(first.real, second.real) >= 0) & (np.minimum(first.real, second.real) <= 1)
        if meet.any():
            other = at + 2 + int(meet.argmax())
            raise Refused(
                f"polygon crosses itself: the sides from corner {at + 1} and from corner {other + 1} meet"
            )


def _ring(value: object) -> Ring:
    if not isinstance(value, list):
        raise Refused(
            f"polygon must be a list of corners, such as [[0, 0], [1, 0], [0, 1]], not {show(value)}"
        )
    points = [_point(one, f"corner {at + 1} of polygon") for at, one in enumerate(value)]
    ring = [point for point, after in zip(points, points[1:] + points[:1], strict=True) if point != after]
    if len(ring) < 3:
        raise Refused(f"polygon needs at least 3 corners, and has {len(ring)}")
    _check_simple(ring)
    if _area(ring) == 0:
        raise Refused("polygon has no area: its corners lie on one line")
    return ring


def _polygon(value: Any) -> list[Ring]:
    """One ring, or a list of them."""
    first = value[0] if isinstance(value, list) and value else None
    rings = value if isinstance(first, list) and first and isinstance(first[0], list) else [value]
    if (corners := sum(len(ring) for ring in rings if isinstance(ring, list))) > MAX_CORNERS:
        raise Refused(f"polygon has {corners:,} corners, and the limit is {MAX_CORNERS:,}: simplify it")
    return [_ring(ring) for ring in rings]


def _zone(value: object, classes: list[str]) -> Zone:
    if isinstance(value, dict) and "geojson" in value:
        raise Refused("geojson needs a scenario that is read from a file")
    fields = read_table(value, Zone, ())
    if fields.keys() & {"centre", "radius", "polygon"} not in ({"centre", "radius"}, {"polygon"}):
        raise Refused("give centre and radius, or else polygon, or else geojson")
    names = fields.get("classes")
    if names is not None and not (isinstance(names, list) and names):
        raise Refused(f"classes must be a list of the models' names, not {show(names)}")
    return Zone(
        _point(fields["centre"], "centre") if "centre" in fields else None,
        values.between(fields["radius"], "radius", 1e-6, MAX_RANGE_KM) if "radius" in fields else None,
        _polygon(fields["polygon"]) if "polygon" in fields else None,
        values.between(fields.get("threat", Zone.threat), "threat", 0, _MOST_THREAT),
        values.between(fields.get("warning", Zone.warning), "warning", 0, _LONGEST_WARNING),
        names and [check_class(name, classes, "classes") for name in names],
    )


def parse_zones(value: object, classes: list[str]) -> dict[str, Zone]:
    if not isinstance(value, dict):
        raise Refused("each zone needs a [zones.NAME] table")
    if len(value) > MAX_ZONES:
        raise Refused(f"there are {len(value)} zones, and the limit is {MAX_ZONES}")
    zones = {}
    for name, keys in value.items():
        with within(f"zone {show(name)}"):
            zones[values.identifier(name, "the name")] = _zone(keys, classes)
    return zones


def _polygons_in(shape: Any) -> list[Any]:
    """Of any GeoJSON object: each polygon as its outline and its holes. Points and lines are passed over."""
    if shape is None:
        return []
    if shape["type"] in ("Polygon", "MultiPolygon"):
        return [shape["coordinates"]] if shape["type"] == "Polygon" else list(shape["coordinates"])
    parts = shape.get("features") or shape.get("geometries") or [shape.get("geometry")]
    return [polygon for part in parts for polygon in _polygons_in(part)]


def _from_geojson(path: Path, site: Site) -> list[Ring]:
    earth, rings = Earth(site), []

    def place(longitude: object, latitude: object, *height: object) -> list[float]:
        north = values.between(latitude, "each latitude", *ON_EARTH["latitude"])
        east = values.between(longitude, "each longitude", *ON_EARTH["longitude"])
        return [metres / 1e3 for metres in earth.place(north, east, site.height)[:2]]

    try:
        with path.open("rb") as file:
            polygons = _polygons_in(json.load(text_stream(file)))
        for polygon in polygons:
            for at, positions in enumerate(polygon):
                ring = [place(*position) for position in positions]
                rings.append(ring if (_area(ring) > 0) == (at == 0) else ring[::-1])
    except OSError as error:
        raise Refused(f"cannot read it: {error.strerror}") from None
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise Refused(f"it is not valid GeoJSON ({error})") from None
    if not rings:
        raise Refused("it has no Polygon or MultiPolygon")
    return rings


def read_geojson(zones: dict[str, Any], site: Site | None, folder: Path) -> None:
    """Put the polygon of each zone's file in place of that file's name, so that tables need no other file."""
    for name, keys in zones.items():
        if isinstance(keys, dict) and "geojson" in keys:
            with within(f"zone {show(name)}: geojson {show(file := keys.pop('geojson'))}"):
                if site is None:
                    raise Refused("it needs a [site] table, which places the picture on the earth")
                if not isinstance(file, str) or keys.keys() & {"centre", "radius", "polygon"}:
                    raise Refused("it must name a file, and takes the place of centre, radius and polygon")
                keys["polygon"] = _polygon(_from_geojson(folder / file, site))
