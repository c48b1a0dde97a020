"""What search knows apart from its tracks, and how that is stored and shown."""

import zlib
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from beamsched_protocol import BeamschedError
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.radar import Search

from ..parameters import DENSE_RATE
from ..sensors.clutter import Clutter
from ..sensors.grid import Grid
from ..sensors.sensor import Sensor
from .undetected import Undetected

_MOST_BYTES = 2**26
# A cell is shown as dense once its plots pass so many times those of the even level, and so many more.
_SHOWN_TIMES, _SHOWN_PLOTS = 3, 2.5
# The few cells around an airport would leave all others dark, so this quantile has the full shade.
_FULL = 0.9


class _StoredClutter(Struct, array_like=True):
    counts: bytes
    looks: bytes
    even_plots: float
    even_looks: float
    totals: bytes = b""
    overdue: bytes = b""
    flooded_since: bytes = b""


class _Stored(Struct):
    """Journals hold it, so fields are only ever added. The maps fit only their own `geometry`."""

    named: int
    aliases: dict[str, str]
    geometry: list[float]
    began: float | None
    rate: float
    emptied: bytes
    looked: bytes
    clutter: _StoredClutter
    births: tuple[bytes, list[float], float, float]


def _packed(array: Any) -> bytes:
    return bytes((numbers := np.asarray(array)).astype(numbers.dtype.newbyteorder("<")).tobytes())


def _fill(array: Any, packed: bytes) -> None:
    numbers = np.asarray(array)
    numbers[:] = np.frombuffer(packed, numbers.dtype.newbyteorder("<")).reshape(numbers.shape)
    if np.isnan(numbers).any():
        raise ValueError("a map is not a number")


def _shaded(shares: Array) -> dict[str, Any]:
    """A byte for each cell: clockwise from north, and within each azimuth from the nearest range."""
    shades = (255 * np.sqrt(shares.clip(0, 1))).astype(np.uint8)
    return {"azimuths": shares.shape[0], "ranges": shares.shape[1], "shades": shades.tobytes()}


class Maps:
    def __init__(self, sensor: Sensor, search: Search) -> None:
        self.grid = grid = Grid(sensor)
        self.clutter, self.undetected = Clutter(sensor, search.false_plots), Undetected(grid, search)
        # With a bound on revisits: when each cell was last covered.
        self.looked = np.full((grid.rows, grid.columns) if search.max_revisit else 0, -np.inf)
        # The moment of the first look.
        self.began: float | None = None
        # How many names have been given, and the track that each of the SPI's names has joined.
        self.named = 0
        self.aliases: dict[str, str] = {}

    def _geometry(self) -> list[float]:
        grid, sensor = self.grid, self.grid.sensor
        limits = sensor.nearest, sensor.farthest, sensor.lowest, sensor.highest
        return [*limits, sensor.width, sensor.height, grid.first, grid.columns, grid.rows]

    def store(self) -> bytes:
        clutter, undetected, births = self.clutter, self.undetected, self.undetected.births
        counted = _packed(clutter.counts), _packed(clutter.looks), clutter.even_plots, clutter.even_looks
        stored = _Stored(
            *(self.named, self.aliases, self._geometry(), self.began),
            *(undetected.rate, _packed(undetected.emptied), _packed(self.looked)),
            _StoredClutter(*counted, *map(_packed, (clutter.totals, clutter.overdue, clutter.flooded_since))),
            (_packed(births.learned), births.rows.tolist(), births.found, births.seconds),
        )
        return zlib.compress(msgspec.msgpack.encode(stored), 1)

    def restore(self, packed: bytes, now: float) -> None:
        """Under another coverage or beam, the maps are learned again."""
        try:
            stored = msgspec.msgpack.decode(
                zlib.decompressobj().decompress(packed, _MOST_BYTES), type=_Stored
            )
            self.named, self.aliases = stored.named, stored.aliases
            if stored.geometry == self._geometry():
                self._restore_maps(stored, now)
        except (msgspec.DecodeError, zlib.error, ValueError) as error:
            raise BeamschedError(f"what search had learned is not valid: {error}") from None

    def _restore_maps(self, stored: _Stored, now: float) -> None:
        clutter, births, self.began, self.looked[:] = self.clutter, self.undetected.births, stored.began, now
        clutter.even_plots, clutter.even_looks = stored.clutter.even_plots, stored.clutter.even_looks
        learned, births.rows[:], births.found, births.seconds = stored.births
        arrays = [
            (births.learned, learned),
            (self.undetected.emptied, stored.emptied),
            (self.looked, stored.looked),
        ]
        for name in ("counts", "looks", "totals", "overdue", "flooded_since"):
            arrays.append((getattr(clutter, name), getattr(stored.clutter, name)))
        for array, packed in arrays:
            if packed and len(array):
                _fill(array, packed)
        self.undetected.renew(stored.rate)

    def shades(self, now: float) -> dict[str, Any]:
        """For a person to look at: the places that are dense with false plots, and the undetected targets."""
        clutter, unseen = self.clutter, self.undetected.places(now)
        counts, looks = np.asarray(clutter.counts)[:, :, 1:-1], np.asarray(clutter.looks)[:, :, None]
        excess = counts - (_SHOWN_TIMES * clutter.level() * clutter.cell_share * looks + _SHOWN_PLOTS)
        full = np.quantile(unseen[unseen > 0], _FULL) if unseen.any() else 1.0
        return {
            "clutter": _shaded((excess / (DENSE_RATE * looks + 1)).max(axis=0)),
            "unseen": _shaded(unseen / full),
        }
