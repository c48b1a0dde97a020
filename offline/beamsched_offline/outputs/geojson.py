"""GeoJSON, for a map: a line for each whole track, or a point for each present one."""

import itertools
import json
from array import array
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from beamsched_protocol.earth import Earth

from .cot import stamp
from .report import EPOCH_TIMES, TrackReport

Feature = dict[str, Any]


def _time(seconds: float) -> str | float:
    return stamp(seconds) if seconds > EPOCH_TIMES else round(seconds, 3)


def _feature(kind: str, coordinates: object, **properties: object) -> Feature:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def points(reports: Iterable[TrackReport], earth: Earth) -> Iterator[Feature]:
    for one in reports:
        latitude, longitude, altitude = earth.position(one.east, one.north, one.height)
        yield _feature(
            "Point",
            [round(longitude, 7), round(latitude, 7), *([] if altitude is None else [round(altitude, 1)])],
            target=one.target,
            time=_time(one.utc),
            speed=round(one.speed, 1),
            course=round(earth.course(latitude, longitude, one.velocity), 1),
            identity=one.identity,
            **({} if one.sensors is None else {"sensors": one.sensors}),
        )


def _line(name: str, numbers: "array[float]", sensors: set[str]) -> Feature:
    """It is cut where it crosses the 180th meridian, and has heights only if every point does."""
    table = np.array(numbers).reshape(-1, 4)
    places = table[:, 1 : 3 if np.isnan(table[:, 3]).any() else 4].round(7)
    places[:, 2:] = places[:, 2:].round(1)
    parts = np.split(places, (np.abs(np.diff(places[:, 0])) > 180).nonzero()[0] + 1)
    lines = [part.tolist() * (1 + (len(part) == 1)) for part in parts]
    geometry = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
    start, end = _time(table.item(0, 0)), _time(table.item(-1, 0))
    seen_by: Feature = {"sensors": sorted(sensors)} if sensors else {}
    return _feature(*geometry, target=name, start=start, end=end, **seen_by)


def lines(batches: Iterable[list[TrackReport]], earth: Earth) -> Iterator[Feature]:
    """Only the tracks that have not ended are in memory."""
    paths: dict[str, tuple[array[float], set[str]]] = {}
    for one in itertools.chain.from_iterable(batches):
        latitude, longitude, altitude = earth.position(one.east, one.north, one.height)
        path, sensors = paths.setdefault(one.target, (array("d"), set()))
        sensors.update(one.sensors or ())
        if not path or path[-4] != one.utc:
            path.extend((one.utc, longitude, latitude, np.nan if altitude is None else altitude))
        if one.ends:
            yield _line(one.target, *paths.pop(one.target))
    yield from (_line(name, *path) for name, path in paths.items())


def write_features(file: IO[bytes], features: Iterable[Feature]) -> None:
    file.write(b'{"type": "FeatureCollection", "features": [')
    for at, feature in enumerate(features):
        file.write(b"," * bool(at) + b"\n" + json.dumps(feature).encode())
    file.write(b"\n]}\n")
