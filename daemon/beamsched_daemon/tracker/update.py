"""One look's unnamed plots, and all that they change: a track-oriented Poisson multi-Bernoulli update."""

import math
from typing import NamedTuple

from beamsched_protocol.scenario.radar import Search

from ..parameters import NEAR_BEAM, PAIR_GATE
from ..sensors.clutter import Echo
from ..sensors.plot import Plot
from ..sensors.sensor import Beam
from ..sensors.sight import turn
from .association import Node, Pair, associate
from .contacts import doubt_across, note_plot
from .densities import Densities
from .hypotheses import Hypotheses
from .log import MOST_INNOVATIONS, Innovation
from .management import Management
from .maps import Maps
from .sharing import Sharing
from .table import Table
from .track import Track

# A track is left as it is below the first chance of a plot, and counts as looked at above the second. The
# radar is judged by its looks at the tracks that exist with the third.
_UNTOUCHED, _LOOKED_AT, _SURE = 1e-3, 0.25, 0.99
# A Gaussian lobe is taken to end at so many half widths, where it is 12 dB down.
_LOBE = 2.0


class Outcome(NamedTuple):
    """The tracks that a look changed or started, those that had a plot or were missed, and those it ended."""

    changed: list[Track]
    plotted: list[Track]
    missed: list[Track]
    ended: list[tuple[Track, str]]


def _around(plot: Plot, speed: float) -> Beam:
    """The beam that holds a plot's gate."""
    beam, distance = Beam(plot.sensor, plot.time, plot.azimuth, None, plot.frame), max(plot.range, 1.0)
    off = math.sqrt(doubt_across(plot.sensor, speed, plot.range) + plot.sensor.range_doubt)
    beam.widen(min(PAIR_GATE * (plot.azimuth_error + off / distance * plot.has_range), math.pi))
    if plot.has_range:
        margin = PAIR_GATE * (plot.range_error + off)
        beam.nearest, beam.farthest = plot.range - margin, plot.range + margin
    return beam


def _is_outside(plot: Plot, beam: Beam) -> bool:
    """By more than its own error, as a strong target's is."""
    if abs(turn(plot.azimuth - beam.azimuth)) > beam.half_width + plot.azimuth_error:
        return True
    above = abs(plot.elevation - beam.elevation) - plot.elevation_error
    return plot.has_elevation and not beam.is_fan and above > beam.half_height


class Tracker:
    def __init__(
        self,
        table: Table,
        maps: Maps,
        management: Management,
        sharing: Sharing | None,
        search: Search,
        densities: Densities,
        counts: dict[str, int],
    ) -> None:
        self._table, self._maps, self._management, self._search = table, maps, management, search
        self._sharing, self._densities, self._counts = sharing, densities, counts
        self._speed = densities.fastest
        counts["jammed_looks"] = 0

    def update(self, beam: Beam, plots: list[Plot], now: float, ahead: float) -> Outcome:
        """`ahead` is the time of the next look, for which the table is kept ready."""
        outcome = Outcome([], [], [], [])
        tracks = self._predict(beam, plots, ahead)
        confirmed = [one.miss.sight for one in tracks if one.track.is_confirmed]
        echoes = self._densities.weigh(plots, beam, self._maps.ready_for(beam), confirmed)
        associate(self._gate(tracks, echoes))
        for one in tracks:
            self._correct(one, echoes, beam, outcome)
        self._end(outcome)
        self._start(echoes, beam, now, outcome)
        self._learn(echoes, beam, now, outcome)
        return outcome

    def _predict(self, beam: Beam, plots: list[Plot], ahead: float) -> list[Hypotheses]:
        """A look touches the tracks in its beam, if it tells misses, and those around any other plot."""
        lobe, tracks = beam.widened(_LOBE) if beam.sensor.strength else beam, []
        near = self._table.near(lobe, ahead, NEAR_BEAM) if beam.tells_misses else []
        for plot in plots:
            if plot.is_position or not beam.tells_misses or _is_outside(plot, lobe):
                near += self._table.near(_around(plot, self._speed), ahead, NEAR_BEAM)
        for track in dict.fromkeys(near):
            try:
                tracks.append(Hypotheses(track, beam, self._search.lifetime))
            except Exception as error:
                self._table.fail(track, error)
        return tracks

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
            best = one.best
            one.label(posterior, echoes[best.number].plot if best else None, best.chance if best else 0.0)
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
        plot = None
        if best is not None and not self._management.has_faded(track):
            plot = echoes[best.number].plot
            track.plotted_at = max(plot.time, track.plotted_at)
            track.identity = plot.identity or track.identity
            self._claim(track, best.number, best.chance, outcome)
            seen.time = plot.time
            seen.plot = (plot.range, plot.azimuth + plot.frame.swing) if plot.has_range else None
            seen.innovation = best.correction.innovation
        elif one.detectable > _LOOKED_AT:
            outcome.missed.append(track)
        if self._sharing is not None:
            self._sharing.note(track, beam, one.expected, one.detectable, plot, best.chance if best else 0.0)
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
            if self._sharing is not None:
                note_plot(track.contacts, beam.sensor, track.plotted_at)
            self._claim(track, number, track.existence, outcome)
            outcome.changed.append(track)
        outcome.ended.extend([(track, "crowded out") for track in self._management.crowded_out(len(started))])

    def _learn(self, echoes: list[Echo], beam: Beam, now: float, outcome: Outcome) -> None:
        if beam.tells_misses:
            self._counts["jammed_looks"] += self._maps.learn_look(
                [one for one in echoes if one.is_mapped], beam
            )
        if self._sharing is not None:
            self._sharing.registration.solve_if_due()
            outcome.ended.extend([(track, "misplaced") for track in self._sharing.realign(beam.sensor, now)])

    def _claim(self, track: Track, number: int, chance: float, outcome: Outcome) -> None:
        self._management.count_plot(track)
        self._table.log.claims.append((track.name, number, chance))
        outcome.plotted.append(track)
