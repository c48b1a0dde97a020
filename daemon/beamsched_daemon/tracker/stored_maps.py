"""The maps as journals store them. Fields are only ever added."""

import zlib
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from beamsched_protocol import BeamschedError

from ..sensors.clutter import Clutter
from ..sensors.clutter_maps import GroundMap
from .maps import Maps, RadarMaps

_MOST_BYTES = 2**30


class _Clutter(Struct, array_like=True):
    counts: bytes
    looks: bytes
    even_plots: float
    even_looks: float
    totals: bytes = b""
    overdue: bytes = b""
    flooded_since: bytes = b""
    middle: bytes = b""


class _Radar(Struct):
    """They fit only their own `geometry`. `births` ends with the targets found and the seconds swept."""

    geometry: list[float]
    began: float | None
    emptied: bytes
    looked: bytes
    clutter: _Clutter
    births: tuple[bytes, list[float], float, float]
    taught: float | None = None
    # On a platform: the east and north of the two middles of the map of new targets.
    middles: list[float] = []
    height: float = 0.0


class _Stored(_Radar, kw_only=True):
    """The maps of a [sensor] table's one radar stand at the top, and those of [sensors] under `radars`."""

    named: int
    aliases: dict[str, str]
    rate: float
    checked_at: float | None = None
    radars: dict[str, _Radar] | None = None


def _packed(array: Any) -> bytes:
    return bytes((numbers := np.asarray(array)).astype(numbers.dtype.newbyteorder("<")).tobytes())


def _fill(array: Any, packed: bytes) -> None:
    numbers = np.asarray(array)
    numbers[:] = np.frombuffer(packed, numbers.dtype.newbyteorder("<")).reshape(numbers.shape)
    if np.isnan(numbers).any():
        raise ValueError("a map is not a number")


def _geometry(maps: RadarMaps) -> list[float]:
    """One that stands at the site has no more than a [sensor] has."""
    grid, sensor, mount = maps.grid, maps.grid.sensor, maps.mount
    limits = sensor.nearest, sensor.farthest, sensor.lowest, sensor.highest, sensor.width, sensor.height
    place = [*mount.stated.origin.numbers()[:2], float(mount.platform is not None)]
    return [*limits, grid.first, grid.columns, grid.rows, *place * any(place)]


def _arrays_of(clutter: Clutter) -> dict[str, Any]:
    names = ("counts", "looks", "overdue", "middle" if isinstance(clutter.map, GroundMap) else "totals")
    return {name: getattr(clutter.map, name) for name in names} | {"flooded_since": clutter.flooded_since}


def _of_radar(maps: RadarMaps) -> _Radar:
    clutter, births = maps.clutter, maps.undetected.births
    arrays = {name: _packed(array) for name, array in _arrays_of(clutter).items()}
    return _Radar(
        _geometry(maps),
        maps.began,
        _packed(maps.undetected.emptied),
        _packed(maps.looked),
        _Clutter(even_plots=clutter.even_plots, even_looks=clutter.even_looks, **arrays),
        (_packed(births.learned), births.rows.ravel().tolist(), 0.0, 0.0),
        births.taught,
        [part for one in (births.centre, births.anchor) for part in (one.real, one.imag)],
        births.height,
    )


def store_maps(maps: Maps) -> bytes:
    radars, arrivals = {name: _of_radar(one) for name, one in maps.radars.items()}, maps.arrivals
    top = radars.pop("", None) or _Radar([], None, b"", b"", _Clutter(b"", b"", 0, 0), (b"", [], 0, 0))
    top.births = *top.births[:2], arrivals.found, arrivals.seconds
    stored = _Stored(
        **msgspec.structs.asdict(top),
        named=maps.named,
        aliases=maps.aliases,
        rate=arrivals.in_use,
        checked_at=maps.checked_at,
        radars=radars or None,
    )
    return zlib.compress(msgspec.msgpack.encode(stored), 1)


def _restore_radar(maps: RadarMaps, stored: _Radar, now: float) -> None:
    clutter, undetected, births = maps.clutter, maps.undetected, maps.undetected.births
    # Before rules of version 7, all rings had the same rows.
    maps.began, maps.looked[:], births.rows[:] = (
        stored.began,
        now,
        np.reshape(stored.births[1], (maps.grid.rows, -1)),
    )
    clutter.even_plots, clutter.even_looks = stored.clutter.even_plots, stored.clutter.even_looks
    arrays = [(births.learned, stored.births[0]), (maps.looked, stored.looked)]
    arrays += [(array, getattr(stored.clutter, name)) for name, array in _arrays_of(clutter).items()]
    # Where one radar has become several or several one, the ages have other stretches of range.
    emptied = np.asarray(undetected.emptied)
    ages = np.frombuffer(stored.emptied, "<f8").reshape(*emptied.shape[:2], -1)
    if ages.shape != emptied.shape:
        ages = np.broadcast_to(ages.min(axis=2, keepdims=True), emptied.shape)
    arrays.append((emptied, _packed(ages)))
    for array, packed in arrays:
        if packed and len(array):
            _fill(array, packed)
    births.taught, births.edition = (
        float(births.learned.sum()) if stored.taught is None else stored.taught,
        births.edition + 1,
    )
    if maps.mount.platform is not None:
        births.centre, births.anchor = map(complex, stored.middles[::2], stored.middles[1::2])
        births.height = stored.height


def restore_maps(maps: Maps, packed: bytes, now: float) -> None:
    """Under another place, coverage or beam, a radar's maps are learned again."""
    try:
        stored = msgspec.msgpack.decode(zlib.decompressobj().decompress(packed, _MOST_BYTES), type=_Stored)
        maps.named, maps.aliases, maps.checked_at = stored.named, stored.aliases, stored.checked_at
        radars: dict[str, _Radar] = stored.radars or {}
        for at, (name, one) in enumerate(maps.radars.items()):
            # The one radar of a [sensor] table is the first of [sensors].
            own = (
                radars.get(name)
                if name and radars
                else next(iter(radars.values()), stored)
                if at == 0
                else None
            )
            if own is not None and own.geometry == _geometry(one):
                _restore_radar(one, own, now)
                maps.arrivals.found, maps.arrivals.seconds, maps.arrivals.in_use = (
                    *stored.births[2:],
                    stored.rate,
                )
    except (msgspec.DecodeError, zlib.error, ValueError) as error:
        raise BeamschedError(f"what search had learned is not valid: {error}") from None
