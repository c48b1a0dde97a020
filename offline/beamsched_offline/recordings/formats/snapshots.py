"""From a JSON object to flat records: itself, or each of the reports that it lists."""

from collections.abc import Iterator
from typing import Any, TypeGuard

Record = dict[str, Any]
_DEEPEST = 8
# The lists that have their values by place: OpenSky's states and paths, and readsb's traces.
_FIELDS_BY_PLACE = {
    key: names.split()
    for key, names in {
        "states": "icao24 callsign country time last_contact lon lat baro_altitude on_ground velocity "
        "true_track vertical_rate sensors geo_altitude",
        "path": "time lat lon baro_altitude",
        "trace": "seconds_after lat lon alt_baro gs heading flags rate details from alt_geom",
    }.items()
}
_LISTS_OF_REPORTS = ("aircraft", "ac", "acList", "features", "data", *_FIELDS_BY_PLACE)
_PLACE_KEYS = ("lat", "latitude", "lon", "lng", "longitude", "range", "symbol")


def _is_number(value: object) -> TypeGuard[float]:
    return type(value) in (int, float) and abs(value) < 1e100  # type: ignore[arg-type]


def _flat(fields: Record, prefix: str = "", depth: int = 0) -> Record:
    """Nested keys are joined by dots. GeoJSON has the longitude first."""
    flat: Record = {}
    for key, value in fields.items():
        if type(value) is dict and depth < _DEEPEST:
            flat |= _flat(value, f"{prefix}{key}.", depth + 1)
        elif key == "coordinates" and fields.get("type") == "Point" and type(value) is list:
            flat |= dict(zip(("lon", "lat", "altitude_m"), value, strict=False))
        else:
            flat[prefix + key] = value
    return flat


def _listed(key: str, value: list[Any], record: Record) -> list[Record] | None:
    """The reports in this list, if that is what it holds."""
    key = key.rpartition(".")[2]
    if not value:
        return [] if key in _LISTS_OF_REPORTS else None
    names = _FIELDS_BY_PLACE.get(key, record.get("columns"))
    if type(value[0]) is list and isinstance(names, list | tuple):
        return [dict(zip(map(str, names), one, strict=False)) for one in value if type(one) is list]
    return [one for one in value if type(one) is dict] if type(value[0]) is dict else None


def _dated(record: Record) -> Record:
    """readsb gives a report's time from that of its file."""
    if _is_number(record.get("seconds_after")) and _is_number(record.get("timestamp")):
        record["timestamp"] += record.pop("seconds_after")
    return record


def _is_place(key: str) -> bool:
    return key.rpartition(".")[2].lower() in _PLACE_KEYS


def _row_labels(fields: Record) -> list[str]:
    """pandas writes a table as a map of columns, each a map from a row's number to its value."""
    if not fields or any(type(column) is not dict for column in fields.values()):
        return []
    labels = list(next(iter(fields.values())))
    return labels if all(map(str.isdigit, labels)) else []


def records(fields: Record, inherited: Record | None = None, depth: int = 0) -> Iterator[Record]:
    """A listed report inherits the plain values around its list, such as the time of a snapshot."""
    if not depth and (labels := _row_labels(fields)):
        yield from ({key: column.get(label) for key, column in fields.items()} for label in labels)
        return
    record = _flat(fields)
    lists = {
        key: found
        for key, value in record.items()
        if type(value) is list and (found := _listed(key, value, record)) is not None
    }
    has_place = bool(lists) and any(_is_place(key) and key.count(".") < 2 for key in record)
    if not lists or depth == _DEEPEST or (has_place and lists.keys().isdisjoint(_LISTS_OF_REPORTS)):
        yield _dated(inherited | record) if inherited else record
        return
    around = (inherited or {}) | {
        key: value for key, value in record.items() if type(value) is not list and not _is_place(key)
    }
    for one in max(lists.values(), key=len):
        yield from records(one, around, depth + 1)
