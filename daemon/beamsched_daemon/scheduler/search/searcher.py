"""Search as the rules of the cycle see it: it hands each look's plots to the tracker."""

import math
from typing import Any

from beamsched_protocol import Detections, Refused
from beamsched_protocol.limits import LONGEST_STEP
from beamsched_protocol.scenario.reading import check_class

from ...filters.posterior import Estimate
from ...parameters import LOST_BEARINGS, NEAR_BEAM
from ...sensors.messages import beam_of, plots_of
from ...sensors.network import Mount
from ...sensors.sensor import Beam
from ...tracker.cues import track_of
from ...tracker.densities import Densities
from ...tracker.identification import Camera
from ...tracker.late_plots import STALE
from ...tracker.management import Management
from ...tracker.maps import Maps
from ...tracker.track import Track
from ...tracker.update import Outcome, Tracker
from ..estimator import Target
from ..kinematic.parts import Parts
from ..pending import PendingLook
from .deadlines import SearchDeadlines

# Among several sensors, a look that is so many seconds older than the picture says nothing of it any more.
_OLDEST_LOOK = 60.0


class Searcher:
    def __init__(self, parts: Parts, targets: dict[str, Target], counts: dict[str, int]) -> None:
        search, (by,), table, network = parts.search, parts.threats, parts.table, parts.network
        assert search is not None
        self.time, self.network, self.maps = parts.time, network, Maps(network, search, by.classes)
        self.management = Management(table, self.maps, network, by, search, targets, counts)
        self._tracker = Tracker(
            table,
            self.maps,
            self.management,
            parts.sharing,
            search,
            Densities(search, network.reach, by),
            counts,
        )
        self._table, self._targets, self._counts = table, targets, counts
        self._classes = by.classes
        self.cameras = {
            name: Camera(mount.station, by.classes.shares)
            for name, mount in network.mounts.items()
            if mount.station.symbols
        }
        # With a bound on revisits: those of each steered radar.
        self.deadlines = {
            name: SearchDeadlines(maps, search.max_revisit, maps.mount.sensor.step)
            for name, maps in self.maps.radars.items()
            if search.max_revisit and maps.mount.station.steered
        }

    def check(self, event: Detections, mount: Mount, is_asked: bool) -> None:
        """Raises `Refused` for plots that cannot be placed, or that make no sense here."""
        if mount.sensor.name in self.cameras:
            raise Refused("an identifier answers with a measurement, and sends no plots", "invalid")
        dwell = event.beam.dwell if event.beam and mount.sensor.strength else None
        if dwell is not None and not 0 < dwell <= LONGEST_STEP:
            raise Refused(f"beam: dwell must be a number of seconds, above 0 and up to {LONGEST_STEP:g}")
        for at, plot in enumerate(event.plots):
            if plot.classes and self._classes.is_several:
                self._check_classes(plot.classes, f"the classes of plot {at}")
            if plot.range is not None:
                if not (mount.sensor.is_radar and (is_asked or event.beam)):
                    how = (
                        "say where it looked with beam"
                        if mount.sensor.is_radar
                        else "state its range_error and azimuth_error"
                    )
                    raise Refused(
                        f"plot {at} has a range, and its sensor takes no orders, so {how}", "invalid"
                    )
            elif not self.network.is_several:
                raise Refused(f"plot {at}: range is missing")
            elif plot.latitude is not None:
                self.network.world.check_site()
        mount.check_placed()

    def _check_classes(self, likelihoods: dict[str, float], key: str) -> None:
        for name in likelihoods:
            check_class(name, self._classes.names, key)
        is_whole = len(likelihoods) == len(self._classes.names)
        if not all(one >= 0 for one in likelihoods.values()) or (is_whole and not any(likelihoods.values())):
            raise Refused(f"{key} must be numbers that are not negative, and not all zero")

    def existence(self, track: Track) -> float:
        """0 for a track that a user is not shown."""
        is_shown = self.management.is_shown(track, Estimate(track.posterior), self.time.now)
        return self.management.existence(track, self.time.now) * is_shown

    def take(self, event: Detections, mount: Mount, asked: PendingLook | None, at: float) -> Outcome:
        """A look just after a long jump of the clock is left out, since the jump may yet prove false."""
        beam = beam_of(
            mount, event, at, *((asked.azimuth, asked.elevation, asked.dwell) if asked else (0.0, None, None))
        )
        is_old = self.network.is_several and at < self.time.now - _OLDEST_LOOK
        if self.time.has_jumped or is_old or beam.frame.angle_error > LOST_BEARINGS:
            self._counts[STALE] += len(event.plots)
            return Outcome([], [], [], [])
        if asked is None and event.beam is None:
            beam.tells_misses = False
            beam.widen(math.pi)
        elif asked is None and mount.sensor.name in self.deadlines:
            self.deadlines[mount.sensor.name].note(beam)
        plots = plots_of(event, beam, mount, self.network.world)
        return self._tracker.update(beam, plots, self.time.now, self.time.next_look)

    def identify(self, camera: Camera, track: Track, stated: list[float] | None, beam: Beam | None) -> None:
        try:
            near = self._table.near(beam, self.time.next_look, NEAR_BEAM) if beam else []
            camera.update(track, stated, beam, near)
        except Exception as error:
            self._table.fail(track, error)

    def expired(self) -> list[tuple[Target, str]]:
        """None while the clock's last jump may yet prove false."""
        found = [] if self.time.has_jumped else self.management.expired(self.time.now, self.time.next_look)
        return [(self._targets[track.name], reason) for track, reason in found]

    def hear_of(self, reported: list[Target], cued: list[Target]) -> dict[str, Target]:
        """Named plots have come. Returns the track that each of the `cued` newcomers has joined."""
        joined, newcomers = dict[str, Target](), {target.id for target in cued}
        for target in (target for target in reported if target.state.is_located):
            is_new = target.id in newcomers
            if is_new and (
                track := track_of(target.state, self._table, self.network.spi, self.time.next_look)
            ):
                self.management.join(target.state, track)
                own = joined[target.id] = self._targets[track.name]
                own.offset, own.heard_at = target.offset or own.offset, target.heard_at
            self.management.prove(joined.get(target.id, target).state, is_new and target.id not in joined)
        return joined

    def report(self) -> dict[str, Any]:
        confirmed, now = sum(t.state.is_confirmed for t in self._targets.values()), self.time.now
        levels = [maps.clutter.level() for maps in self.maps.radars.values()]
        return {
            "confirmed": confirmed,
            "tentative": len(self._targets) - confirmed,
            "unseen": self.maps.unseen(now),
            "false_plots": sum(levels) / (len(levels) or 1),
            "new_targets": self.maps.arrivals.rate,
            "overdue": sum(one.overdue(now) for one in self.deadlines.values()),
        }
