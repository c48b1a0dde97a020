"""Plots whose association is certain: the answers to looks at named tracks, and the SPI's reports."""

import math

from ..filters.posterior import Estimate
from ..parameters import UNKNOWN_SPEED
from ..sensors.plot import Plot
from ..sensors.sensor import Beam, Sensor
from .departures import Departures
from .hypotheses import Hypotheses
from .late_plots import FUSED, OUTLIER, RESTARTED, STALE
from .log import MOST_INNOVATIONS, Innovation
from .missed_beam import MissedBeam
from .table import Table
from .track import Track

_MOST_MISSES, _AT_REST = 32, [0.0, 0.0]


class NamedPlots:
    """With a `lifetime`, search ends the tracks. Without one, `departures` says when they are lost."""

    def __init__(
        self,
        table: Table,
        sensor: Sensor,
        counts: dict[str, int],
        departures: Departures,
        lifetime: float | None,
    ) -> None:
        self._table, self._sensor, self._counts = table, sensor, counts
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
            where, is_outlier = (plot.range, plot.azimuth), outcome in (OUTLIER, RESTARTED)
            self._innovations.append(Innovation(track.name, plot.time, where, is_outlier, innovation))
        return outcome

    def answer(self, track: Track, plot: Plot | None, beam: Beam | None, time: float) -> bool:
        """What a look showed, whose `beam` may not be known. Returns whether it saw the target."""
        if not track.is_located:
            return plot is not None and self.report(track, plot, None, 0.0) == FUSED
        try:
            return self._answer(track, plot, beam, time)
        except Exception as error:
            self._table.fail(track, error)
            return False

    def _answer(self, track: Track, plot: Plot | None, beam: Beam | None, time: float) -> bool:
        departures, existence, was_sure = self._departures, track.existence, not track.failures
        look = Hypotheses(track, beam or self._everywhere(time), self._lifetime or departures.lifetime)
        is_seen = plot is not None and self.report(track, plot, None, 0.0) != OUTLIER
        # A miss that is older than the last plot says nothing any more.
        has_failed = not is_seen if plot is not None else time >= track.buffer.latest.time
        if plot is None:
            self._innovations.append(Innovation(track.name, time))
            if has_failed:
                self._miss(track, look, beam)
        track.failures += has_failed
        if has_failed and self._lifetime is None:
            departures.doubt(track, existence)
        departures.looks += 1
        track.unmet, departures.failures = (0, 0) if is_seen else (track.unmet + 1, departures.failures + 1)
        if beam is not None and self._innovations:
            self._innovations[-1].detection = look.miss.detection
            self._innovations[-1].inside = look.miss.inside if was_sure else None
        return is_seen

    def _everywhere(self, time: float) -> Beam:
        """A miss of this beam lowers a track's existence, and says nothing of its place."""
        beam = Beam(self._sensor, time, 0.0)
        beam.widen(math.pi)
        return beam

    def _miss(self, track: Track, look: Hypotheses, beam: Beam | None) -> None:
        if beam is not None:
            sight = Estimate(track.filter.predict(track.buffer.latest, beam.time)).sight(beam.sensor)
            track.misses = [*track.misses[1 - _MOST_MISSES :], MissedBeam.of(beam, sight)]
        posterior = look.resolve()
        track.settle(posterior, look.existence)
