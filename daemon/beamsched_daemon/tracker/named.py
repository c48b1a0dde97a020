"""Plots whose association is certain: the answers to looks at named tracks, and the SPI's reports."""

from ..filters.posterior import Estimate
from ..parameters import UNKNOWN_SPEED
from ..sensors.plot import Plot
from ..sensors.sensor import Beam
from .departures import Departures
from .hypotheses import Hypotheses
from .late_plots import FUSED, OUTLIER, RESTARTED, STALE
from .log import MOST_INNOVATIONS, Innovation
from .missed_beam import MissedBeam
from .sharing import Sharing
from .table import Table
from .track import Track

_MOST_MISSES, _AT_REST = 32, [0.0, 0.0]


class NamedPlots:
    """With a `lifetime`, search ends the tracks. Without one, `departures` says when they are lost."""

    def __init__(
        self,
        table: Table,
        sharing: Sharing | None,
        counts: dict[str, int],
        departures: Departures,
        lifetime: float | None,
    ) -> None:
        self._table, self._sharing, self._counts = table, sharing, counts
        self._departures, self._lifetime = departures, lifetime
        self._innovations = table.log.innovations
        counts.update(dict.fromkeys((OUTLIER, STALE, RESTARTED), 0))

    def report(self, track: Track, plot: Plot, velocity: list[float] | None, speed_error: float) -> str:
        """A velocity starts a track afresh. Without one, a plot starts a track or is fused into it."""
        was_lost, before = track.is_lost, track.posterior.time if track.is_located else plot.time
        outcome, innovation = FUSED, None
        try:
            if velocity is not None or not track.is_located:
                track.start(plot, velocity or _AT_REST, speed_error if velocity else UNKNOWN_SPEED)
                before = plot.time
            else:
                is_in_order = plot.time > track.buffer.latest.time
                outcome = track.take(plot)
                innovation = track.buffer.innovation if is_in_order and outcome == FUSED else None
        except Exception as error:
            self._table.fail(track, error)
            return STALE
        if outcome != FUSED:
            self._counts[outcome] += 1
        self._departures.count(track.is_lost - was_lost, max(track.posterior.time - before, 0.0))
        if len(self._innovations) < MOST_INNOVATIONS:
            where, is_outlier = (plot.range, plot.azimuth + plot.frame.swing), outcome in (OUTLIER, RESTARTED)
            self._innovations.append(Innovation(track.name, plot.time, where, is_outlier, innovation))
        return outcome

    def answer(self, track: Track, plot: Plot | None, beam: Beam, is_aimed: bool) -> bool:
        """What a look showed. Returns whether it saw the target.

        Unless it `is_aimed`, its beam covers all: a miss then lowers existence, and says nothing of the
        place.
        """
        if not track.is_located:
            is_seen = plot is not None and self.report(track, plot, None, 0.0) == FUSED
            if is_seen and self._sharing:
                self._sharing.note(track, beam, 1.0, 1.0, plot, 1.0)
            return is_seen
        try:
            return self._answer(track, plot, beam, is_aimed)
        except Exception as error:
            self._table.fail(track, error)
            return False

    def _answer(self, track: Track, plot: Plot | None, beam: Beam, is_aimed: bool) -> bool:
        departures, existence, was_sure = self._departures, track.existence, not track.failures
        look = Hypotheses(track, beam, self._lifetime or departures.lifetime)
        # A sensor from which it may be hidden, or whose plots may be far off, must not lose it for the
        # others.
        is_shared, time = look.is_shared, beam.time
        is_seen = plot is not None and self._take(track, look.widened(plot), is_shared)
        if self._sharing:
            self._sharing.note(
                track, beam, look.expected, look.detectable, plot if is_seen else None, is_seen
            )
            if plot is not None and not is_seen and plot.has_range:
                self._sharing.registration.hear(track, plot)
            self._sharing.registration.solve_if_due()
        # A miss that is older than the last plot says nothing any more.
        has_failed = not is_seen if plot is not None else time >= track.buffer.latest.time
        if plot is None:
            self._innovations.append(Innovation(track.name, time))
            if has_failed:
                self._miss(track, look, beam if is_aimed and not is_shared else None)
        track.failures += has_failed and not is_shared
        if has_failed and self._lifetime is None and not is_shared:
            departures.doubt(track, existence)
        departures.looks += 1
        track.unmet, departures.failures = (0, 0) if is_seen else (track.unmet + 1, departures.failures + 1)
        if is_aimed and self._innovations:
            self._innovations[-1].detection = look.miss.detection
            self._innovations[-1].inside = look.miss.inside if was_sure else None
        return is_seen

    def _take(self, track: Track, plot: Plot, is_shared: bool) -> bool:
        """Three outliers in a row start a track afresh, but not one that another sensor holds."""
        is_seen = self.report(track, plot, None, 0.0) != OUTLIER
        if is_shared:
            track.buffer.suspects = []
        return is_seen

    def _miss(self, track: Track, look: Hypotheses, beam: Beam | None) -> None:
        if beam is not None:
            sight = Estimate(track.filter.predict(track.buffer.latest, beam.time)).sight(beam.frame)
            track.misses = [*track.misses[1 - _MOST_MISSES :], MissedBeam.of(beam, sight)]
        posterior = look.resolve()
        track.settle(posterior, look.existence)
