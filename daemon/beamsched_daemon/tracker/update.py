"""One look's unnamed plots, and all that they change: a track-oriented Poisson multi-Bernoulli update."""

import math
from typing import NamedTuple

from beamsched_protocol.scenario.radar import Search

from ..parameters import FALSE_IDENTITY, STILL
from ..sensors.clutter import Echo
from ..sensors.plot import Plot
from ..sensors.sensor import Beam
from .association import Node, Pair, associate
from .hypotheses import Hypotheses
from .log import MOST_INNOVATIONS, Innovation
from .management import Management
from .maps import Maps
from .table import Table
from .track import Track

# A track is left as it is below the first chance of a plot, and counts as looked at above the second. The
# radar is judged by its looks at the tracks that exist with the third.
_UNTOUCHED, _LOOKED_AT, _SURE = 1e-3, 0.25, 0.99
# No speed is taken as less likely than this, for each m/s.
_LEAST_DENSITY = 1e-15


class Outcome(NamedTuple):
    """The tracks that a look changed or started, those that had a plot or were missed, and those it ended."""

    changed: list[Track]
    plotted: list[Track]
    missed: list[Track]
    ended: list[tuple[Track, str]]


def _normal(value: float, variance: float) -> float:
    return math.exp(-0.5 * value * value / variance) / math.sqrt(math.tau * variance)


class Tracker:
    def __init__(
        self, table: Table, maps: Maps, management: Management, search: Search, counts: dict[str, int]
    ) -> None:
        self._table, self._maps, self._management, self._search = table, maps, management, search
        self._counts = counts
        counts["jammed_looks"] = 0

    def update(self, beam: Beam, plots: list[Plot], now: float, ahead: float) -> Outcome:
        """`ahead` is the time of the next look, for which the table is kept ready."""
        outcome = Outcome([], [], [], [])
        tracks = self._predict(beam, ahead)
        echoes = self._weigh(plots, beam, tracks)
        associate(self._gate(tracks, echoes))
        for one in tracks:
            self._correct(one, echoes, beam, outcome)
        self._end(outcome)
        self._start(echoes, beam, now, outcome)
        self._learn(echoes, beam)
        return outcome

    def _predict(self, beam: Beam, ahead: float) -> list[Hypotheses]:
        tracks = []
        for track in self._table.near(beam, ahead):
            try:
                tracks.append(Hypotheses(track, beam, self._search.lifetime))
            except Exception as error:
                self._table.fail(track, error)
        return tracks

    def _weigh(self, plots: list[Plot], beam: Beam, tracks: list[Hypotheses]) -> list[Echo]:
        """How likely each plot is as a false one, and as a new target's."""
        confirmed = [one.miss.sight for one in tracks if one.track.is_confirmed]
        echoes = self._maps.clutter.weigh(plots, beam, confirmed)
        for echo, plot in zip(echoes, plots, strict=True):
            echo.new = self._maps.undetected.density(plot, beam)
            if plot.has_rate:
                variance = plot.sensor.rate_error**2
                moving = _normal(plot.rate, self._search.speed**2 / 2 + variance) + _LEAST_DENSITY
                echo.new *= moving
                echo.false *= (moving + _normal(plot.rate, STILL**2 + variance)) / 2
            if plot.identity is not None:
                echo.false *= FALSE_IDENTITY
            if not 0 < echo.false + echo.new < math.inf:
                raise FloatingPointError("the density of false and new plots is not a positive number")
        return echoes

    def _gate(self, tracks: list[Hypotheses], echoes: list[Echo]) -> list[Pair]:
        pairs, nodes = list[Pair](), [Node() for _ in echoes]
        for one in tracks if echoes else ():
            try:
                pairs += one.gate(echoes, nodes)
            except Exception as error:
                self._table.fail(one.track, error)
        return pairs

    def _correct(self, one: Hypotheses, echoes: list[Echo], beam: Beam, outcome: Outcome) -> None:
        track, was_sure = one.track, one.track.existence >= _SURE
        try:
            posterior = one.resolve()
            if one.detectable + one.plotted < _UNTOUCHED:
                return
            track.settle(posterior, one.existence)
        except Exception as error:
            self._table.fail(track, error)
            return
        track.buffer.cut(posterior)
        self._table.put(track)
        outcome.changed.append(track)
        for pair in one.pairs:
            echo = echoes[pair.number]
            echo.free = max(echo.free - pair.chance, 0.0)
            echo.unclaimed = max(echo.unclaimed - pair.chance * track.is_confirmed, 0.0)
        seen = Innovation(track.name, beam.time, inside=one.miss.inside, detection=one.miss.detection)
        if (best := one.best) is not None and not self._management.has_faded(track):
            plot = echoes[best.number].plot
            track.plotted_at = max(plot.time, track.plotted_at)
            track.identity = plot.identity or track.identity
            self._claim(track, best.number, best.chance, outcome)
            seen.time = plot.time
            seen.plot = (plot.range, plot.azimuth)
            seen.innovation = best.correction.innovation
        elif one.detectable > _LOOKED_AT:
            outcome.missed.append(track)
        if was_sure and one.miss.inside > 0.5 and len(self._table.log.innovations) < MOST_INNOVATIONS:
            self._table.log.innovations.append(seen)

    def _end(self, outcome: Outcome) -> None:
        for track in outcome.changed:
            if self._management.has_faded(track):
                outcome.ended.append((track, "missed"))

    def _start(self, echoes: list[Echo], beam: Beam, now: float, outcome: Outcome) -> None:
        started = self._management.start(echoes, beam, now)
        for track, number in started:
            self._table.put(track)
            self._claim(track, number, track.existence, outcome)
            outcome.changed.append(track)
        outcome.ended.extend([(track, "crowded out") for track in self._management.crowded_out(len(started))])

    def _learn(self, echoes: list[Echo], beam: Beam) -> None:
        maps = self._maps
        maps.began = beam.time if maps.began is None else min(maps.began, beam.time)
        is_flooded = maps.clutter.learn(echoes, beam)
        maps.undetected.thin(beam, is_flooded)
        self._counts["jammed_looks"] += is_flooded

    def _claim(self, track: Track, number: int, chance: float, outcome: Outcome) -> None:
        self._management.count_plot(track)
        self._table.log.claims.append((track.name, number, chance))
        outcome.plotted.append(track)
