"""What search knows of the sky apart from its tracks, and how that is stored."""

import zlib

import msgspec
import numpy as np

from beamsched_protocol import BeamschedError
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.radar import Radar, Search
from beamsched_protocol.tables.kinematic import Threat

from ..scheduler.search.deadlines import Deadlines
from ..sensors.clutter import Clutter, StoredClutter
from ..sensors.grid import Grid
from .births import StoredBirths
from .undetected import Unseen

_MOST_BYTES = 2**26


class _Stored(msgspec.Struct):
    """Journals hold it, so fields are only ever added. The maps fit only their own `geometry`."""

    named: int
    aliases: dict[str, str]
    geometry: list[float]
    began: float | None
    rate: float
    emptied: bytes
    looked: bytes
    clutter: StoredClutter
    births: StoredBirths


class Sky:
    def __init__(self, radar: Radar, search: Search, threat: Threat) -> None:
        self.grid = grid = Grid(Coverage(radar.sensor, True))
        self.clutter = Clutter(grid.coverage, search.false_plots)
        self.unseen = Unseen(grid, radar.sensor, search, threat)
        self.deadlines = (
            Deadlines(grid, search.max_revisit, radar.step_seconds) if search.max_revisit else None
        )
        # The moment of the first look.
        self.began: float | None = None
        # How many names have been given, and the track that each of the SPI's names has joined.
        self.named = 0
        self.aliases: dict[str, str] = {}

    def _geometry(self) -> list[float]:
        grid, coverage = self.grid, self.grid.coverage
        limits = coverage.nearest, coverage.farthest, coverage.lowest, coverage.highest
        return [*limits, coverage.width, coverage.height, grid.first, grid.columns, grid.rows]

    def store(self) -> bytes:
        stored = _Stored(
            self.named,
            self.aliases,
            self._geometry(),
            self.began,
            self.unseen.rate,
            self.unseen.emptied.astype("<f8").tobytes(),
            self.deadlines.looked.astype("<f8").tobytes() if self.deadlines else b"",
            self.clutter.store(),
            self.unseen.births.store(),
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
        self.began, shape = stored.began, self.unseen.emptied.shape
        self.unseen.emptied[:] = np.frombuffer(stored.emptied, "<f8").reshape(shape)
        if self.deadlines:
            self.deadlines.looked[:] = (
                np.frombuffer(stored.looked, "<f8").reshape(shape) if stored.looked else now
            )
        self.clutter.restore(stored.clutter)
        self.unseen.births.restore(stored.births)
        self.unseen.renew(stored.rate)
