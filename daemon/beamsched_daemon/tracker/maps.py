"""What search knows apart from its tracks: each radar's maps, and how looks and tracks teach them."""

from typing import Any

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.radar import Search

from ..filters.classes import Classes
from ..parameters import DENSE_RATE, LESSON_WIDTHS
from ..sensors.clutter import Clutter, Echo
from ..sensors.grid import Grid
from ..sensors.network import Mount, Network
from ..sensors.sensor import Beam
from .births import Arrivals, Births
from .undetected import Undetected

# Among several radars, or where echoes fade with range, each direction has the age of its undetected targets
# at so many ranges.
_STRETCHES = 8
# A cell is shown as dense once its plots pass so many times those of the even level, and so many more.
_SHOWN_TIMES, _SHOWN_PLOTS = 3, 2.5
# The few cells around an airport would leave all others dark, so this quantile has the full shade.
_FULL = 0.9
# A lesson of which no radar covers this share is of a track that only other sensors saw.
_NO_LESSON = 1e-6


def _shaded(shares: Array) -> dict[str, Any]:
    """A byte for each cell: clockwise from north, and within each azimuth from the nearest range."""
    shades = (255 * np.sqrt(shares.clip(0, 1))).astype(np.uint8)
    return {"azimuths": shares.shape[0], "ranges": shares.shape[1], "shades": shades.tobytes()}


class RadarMaps:
    def __init__(
        self, mount: Mount, search: Search, classes: Classes, arrivals: Arrivals, is_alone: bool
    ) -> None:
        self.mount, self.grid = mount, Grid(mount.sensor)
        self.clutter = Clutter(mount.sensor, mount.station.false_plots)
        stretches = 1 if is_alone and not mount.sensor.strength else _STRETCHES
        self.undetected = Undetected(
            Births(self.grid, classes), self.grid, search.lifetime, arrivals, stretches
        )
        # With a bound on revisits: when each cell was last covered.
        self.looked = np.full((self.grid.rows, self.grid.columns) if search.max_revisit else 0, -np.inf)
        # The moment of its first look, and how many of its looks have been flooded since the daemon started.
        self.began: float | None = None
        self.floods = 0

    def covers(self, other: "RadarMaps", places: Any) -> Any:
        """Which of another radar's places it surely covers, wherever their platforms go."""
        sensor, platform = self.mount.sensor, self.mount.platform
        if platform is not other.mount.platform:
            return False
        apart = places - self.undetected.births.centre
        if platform is not None or sensor.half >= np.pi:
            return (sensor.nearest <= abs(apart)) & (abs(apart) <= sensor.farthest)
        return (
            sensor.coverage.beyond(abs(apart), np.arctan2(apart.real, apart.imag) - sensor.frame.heading) <= 0
        )

    def shades(self, now: float) -> dict[str, Any]:
        """For a person to look at: the places that are dense with false plots, and the undetected targets."""
        clutter, unseen = self.clutter, self.undetected.places(now)
        counts, looks = clutter.map.by_polar_cell()
        excess = counts - (_SHOWN_TIMES * clutter.level() * clutter.cell_share * looks + _SHOWN_PLOTS)
        full = np.quantile(unseen[unseen > 0], _FULL) if unseen.any() else 1.0
        return {
            "clutter": _shaded((excess / (DENSE_RATE * looks + 1)).max(axis=0)),
            "unseen": _shaded(unseen / full),
        }


class Maps:
    def __init__(self, network: Network, search: Search, classes: Classes) -> None:
        self.arrivals, is_alone = Arrivals(search.new_targets), len(network.radars) == 1
        self.radars = {
            sensor.name: RadarMaps(network.mounts[sensor.name], search, classes, self.arrivals, is_alone)
            for sensor in network.radars
        }
        # How many names have been given, and the track that each of the SPI's names has joined.
        self.named = 0
        self.aliases: dict[str, str] = {}
        # When the tracks were last held against the coverage.
        self.checked_at: float | None = None
        # For each radar, the share of its coverage that is its own, where ground that k cover counts 1 / k.
        self._own = dict.fromkeys(self.radars, 1.0)
        if len(self.radars) > 1:
            self._share_the_guess()

    def _share_the_guess(self) -> None:
        elsewhere = {}
        for name, maps in self.radars.items():
            births = maps.undetected.births
            places = births.places(beyond=1)
            others = sum(
                (one.covers(maps, places) for one in self.radars.values() if one is not maps),
                np.zeros(places.shape),
            )
            elsewhere[name], self._own[name] = (
                others > 0,
                float((1 / (1 + others[births.is_searched, :-1])).mean()),
            )
        for name, maps in self.radars.items():
            maps.undetected.births.guess(elsewhere[name], 1 / sum(self._own.values()))

    def ready_for(self, beam: Beam) -> RadarMaps | None:
        """Those of a look's radar, brought to where that was."""
        if (maps := self.radars.get(beam.sensor.name)) is None:
            return None
        if beam.frame.moves:
            maps.undetected.births.follow(*beam.frame.origin.numbers())
        maps.undetected.renew()
        return maps

    def learn_look(self, echoes: list[Echo], beam: Beam) -> bool:
        """Returns whether it was flooded. Then it found nothing, but another look would do no better."""
        maps = self.radars[beam.sensor.name]
        maps.began = beam.time if maps.began is None else min(maps.began, beam.time)
        is_flooded, swept = maps.clutter.learn(echoes, beam), maps.undetected.thin(beam)
        if is_flooded:
            maps.floods += 1
            return True
        self.arrivals.sweep(swept)
        share_of_heights = 1.0 if beam.is_fan else maps.grid.beam_rows / maps.grid.rows
        for other in self.radars.values():
            if other is not maps and other.mount.sensor.is_placed:
                other.undetected.cross(beam, share_of_heights)
        return False

    def learn_place(self, east: float, north: float, up: float, has_height: bool, weight: float) -> None:
        """A lasting track has begun or ended there. The radar that covers most of that takes it whole."""
        radars = [maps for maps in self.radars.values() if maps.mount.sensor.is_placed]
        kernels = [maps.undetected.births.kernels(complex(east, north)) for maps in radars]
        most = [max(kernel.sum() for kernel in of_width) for of_width in zip(*kernels, strict=True)]
        each = weight / len(LESSON_WIDTHS)
        for maps, own in zip(radars, kernels, strict=True):
            lesson = sum(
                kernel * (each / total) for kernel, total in zip(own, most, strict=True) if total > _NO_LESSON
            )
            whole = each * sum(total > _NO_LESSON for total in most)
            maps.undetected.births.learn(lesson, whole, (east, north, up) if has_height else None)
        self.arrivals.in_use = self.arrivals.rate

    def unseen(self, now: float) -> float:
        """The number of targets that are expected to have no track."""
        return sum(self._own[name] * maps.undetected.expected(now) for name, maps in self.radars.items())
