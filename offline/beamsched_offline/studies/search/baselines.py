"""Textbook trackers that search: global nearest neighbour, and confirmation by several plots in a row.

They have the scenario's own IMM filter, so they differ from the index in association and in where they look.
A look goes to the track that is most overdue by a rule, and otherwise to the next beam of an even scan.
Several radars feed one list of tracks, and their answers wait in a buffer until they can be taken in order.
Bearings, positions, cameras and the strength of echoes are not used, and no offset is learned. Every look has
the same dwell.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.filters.posterior import Estimate, Posterior
from beamsched_daemon.parameters import NO_WEIGHT
from beamsched_daemon.scheduler.search.deadlines import tiling
from beamsched_daemon.sensors.grid import Grid
from beamsched_daemon.sensors.messages import dated
from beamsched_daemon.sensors.network import Mount, Network
from beamsched_daemon.sensors.plot import Plot
from beamsched_daemon.sensors.sensor import Beam, Sensor
from beamsched_daemon.tracker.late_plots import run
from beamsched_protocol import Decision, Look, Pose, Scenario
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import turn
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import Threat

from ..steering.radar import Fields
from .geometry import Frame, Sight
from .radar import LOBE_REACH, usual_dwell

_GATE, _FAR = 16.0, 1e9
# A tentative track is due after this many steps.
_CONFIRM_STEPS = 4
# Under two rates, a steady track is due after this share of a whole scan, and one that manoeuvres sooner.
_REVISIT, _HURRY = 0.4, 3
# Under an error bound, a track is due when its error times its threat reaches this share of the cutoff.
_BOUND = 0.14
_MOST_TRACKS = 1000
# A look is given up so many steps after its delay has passed.
_PATIENCE_STEPS = 3


@dataclass
class _Track:
    name: str
    posterior: Posterior
    plots: int = 1
    misses: int = 0


class _Radar:
    """One radar's scan, its open decision, and by cycle the beams that it has yet to answer."""

    def __init__(self, mount: Mount, beams: int) -> None:
        self.mount, self.sensor, self.step = mount, mount.sensor, usual_dwell(mount.station)
        tiles = tiling(Grid(Sensor(mount.station.sensor, True)))
        self.scan, self.scan_seconds = itertools.cycle(tiles), len(tiles) * self.step / beams
        self.flying: dict[int, list[Beam]] = {}
        self.decision = Decision(0, None, [], None, [])


@dataclass
class _Predicted:
    """Every track at one time. Places are columns of east, north and up, and velocities north + i east."""

    time: float
    places: Array
    velocity: Array
    error: Array
    age: Array
    is_manoeuvring: NDArray[np.bool_]
    _sights: dict[Mount, Sight] = field(default_factory=dict)

    def seen_from(self, mount: Mount) -> Sight:
        if mount not in self._sights:
            frame = mount.frame_at(self.time)
            axes = np.array([axis.numbers() for axis in (frame.right, frame.forward, frame.upward)])
            self._sights[mount] = Frame(np.array(frame.origin.numbers()), axes).sight(self.places)
        return self._sights[mount]


class _Answer(NamedTuple):
    time: float
    number: int
    radar: _Radar
    beam: Beam
    plots: list[Plot]


def _covers(radar: _Radar, beam: Beam, now: _Predicted) -> NDArray[np.bool_]:
    sight = now.seen_from(radar.mount)
    is_inside = abs(turn(sight.azimuth - beam.azimuth)) < beam.half_width
    if not beam.is_fan:
        is_inside &= abs(sight.elevation - beam.elevation) < beam.half_height
    return np.asarray(is_inside)


def _reaches(radar: _Radar, now: _Predicted) -> NDArray[np.bool_]:
    sight = now.seen_from(radar.mount)
    return radar.sensor.coverage.beyond(np.abs(sight.level), sight.azimuth) <= 0


class Textbook:
    """It takes the messages that a daemon would. A track needs `plots` in a row, and ends at `misses`."""

    def __init__(self, scenario: Scenario, beams: int, rule: str, plots: int, misses: int) -> None:
        assert scenario.search is not None
        (model,), self._network = scenario.models_of(KinematicModel).values(), Network(scenario)
        self._search, self._beams, self._plots, self._misses = scenario.search, beams, plots, misses
        self._threat, self._filter = Threat(model), Filter(model)
        self._loudest = int(np.argmax([mode.noise for mode in model.modes]))
        self._radars = {
            name: _Radar(mount, beams)
            for name, mount in self._network.mounts.items()
            if mount.sensor.is_radar
        }
        # One radar's answers come in order by themselves.
        self._wait = max(one.sensor.delay for one in self._radars.values()) * (len(self._radars) > 1)
        self._overdue: Callable[[_Radar, _Predicted], Array] | None = getattr(self, rule, None)
        self._tracks, self._names = list[_Track](), map(str, itertools.count())
        self._time, self._buffer, self._numbers = -math.inf, list[_Answer](), itertools.count()

    def two_rates(self, radar: _Radar, now: _Predicted) -> Array:
        return np.asarray(now.age / (_REVISIT * radar.scan_seconds) * np.where(now.is_manoeuvring, _HURRY, 1))

    def error_bound(self, radar: _Radar, now: _Predicted) -> Array:
        threats = self._threat.each(np.abs(now.seen_from(self._network.mount(None)).level))
        return np.asarray(now.error * threats / (_BOUND * 1e3 * self._search.cutoff))

    def _predict(self, time: float) -> _Predicted:
        rows = []
        for track in self._tracks:
            predicted = self._filter.predict(track.posterior, time)
            g, loud = (estimate := Estimate(predicted)).plane, predicted.plane[self._loudest].weight
            age = predicted.time - track.posterior.time
            rows.append((g.x, g.y, estimate.height.x, g.u, g.v, estimate.error, age, loud))
        *places, u, v, error, ages, loudness = np.reshape(rows, (-1, 8)).T
        return _Predicted(time, np.array(places), v + 1j * u, error, ages, loudness > 0.5)

    def _is_covered(self, now: _Predicted) -> NDArray[np.bool_]:
        return np.asarray(np.any([_reaches(radar, now) for radar in self._radars.values()], axis=0))

    def _concerns(self, radar: _Radar, now: _Predicted) -> NDArray[np.bool_]:
        """A radar leaves alone the tracks that only others reach."""
        if len(self._radars) == 1:
            return np.ones(len(now.age), bool)
        return _reaches(radar, now) | ~self._is_covered(now)

    def _awaited(self) -> Iterable[tuple[_Radar, Beam]]:
        """The looks that were asked for, and whose answers have not yet been taken."""
        yield from ((one.radar, one.beam) for one in self._buffer if one.radar.mount.station.steered)
        for radar in self._radars.values():
            oldest = self._time - radar.sensor.delay - _PATIENCE_STEPS * radar.step
            for beams in radar.flying.values():
                yield from ((radar, beam) for beam in beams if beam.time > oldest)

    def _decide(self, radar: _Radar) -> None:
        now, cycle, looks = self._predict(self._time + radar.step), radar.decision.cycle + 1, list[Look]()
        overdue, coverage, sight = (
            np.zeros(len(self._tracks)),
            radar.sensor.coverage,
            now.seen_from(radar.mount),
        )
        is_tentative = np.array([track.plots < self._plots for track in self._tracks], bool)
        if self._overdue is not None:
            overdue = np.where(
                is_tentative, now.age / (_CONFIRM_STEPS * radar.step), self._overdue(radar, now)
            )
            overdue *= coverage.allows(sight.azimuth) & self._concerns(radar, now)
        radar.flying[cycle] = []
        for _ in range(self._beams):
            for other, beam in self._awaited() if overdue.max(initial=0) >= 1 else ():
                overdue[_covers(other, beam, now) & self._concerns(other, now)] = 0
            if overdue.max(initial=0) >= 1:
                at = int(overdue.argmax())
                azimuth = sight.azimuth.item(at)
                elevation = sight.elevation.item(at) if coverage.has_elevations else None
                purpose = "confirm" if is_tentative[at] else "track"
            else:
                tile, purpose = next(radar.scan), "search"
                azimuth, elevation = tile.azimuth, None if tile.is_fan else tile.elevation
            radar.flying[cycle].append(Beam(radar.sensor, self._time, azimuth, elevation))
            aim = math.degrees(azimuth + radar.mount.frame_at(now.time).bow) % 360
            looks.append(Look(azimuth=aim, elevation=elevation and math.degrees(elevation), purpose=purpose))
        radar.decision = Decision(cycle, None, [], None, [], looks=looks)

    def _associate(self, tracks: list[_Track], plots: list[Plot]) -> dict[int, int]:
        """The plot of each track that gets one. Confirmed tracks choose first."""
        costs, found = np.full((len(tracks), len(plots)), _FAR), dict[int, int]()
        for row, track in enumerate(tracks):
            predicted = self._filter.predict(track.posterior, plots[0].time)
            height = Estimate(predicted).height.x
            for column, plot in enumerate(plots):
                fit = self._filter.locate(predicted, plot.place(height, 0.0), 0.0, 0.0)
                costs[row, column] = -math.log(fit.likelihood + NO_WEIGHT) if fit.distance < _GATE else _FAR
        for is_confirmed in (True, False):
            group = [at for at, track in enumerate(tracks) if (track.plots >= self._plots) == is_confirmed]
            left = [at for at in range(len(plots)) if at not in found.values()]
            for row, column in zip(*linear_sum_assignment(costs[np.ix_(group, left)]), strict=True):
                if costs[group[row], left[column]] < _FAR:
                    found[group[row]] = left[column]
        return found

    def _take(self, radar: _Radar, beam: Beam, time: float, plots: list[Plot]) -> None:
        now = self._predict(time)
        sight = now.seen_from(radar.mount)
        # A strong echo also shows in the next beam, and must not start a second track there.
        reach = beam.half_width * (1 if radar.mount.station.sensor.snr is None else 2 * LOBE_REACH)
        is_near = abs(turn(sight.azimuth - beam.azimuth)) < reach + 3 * now.error / abs(sight.level)
        tracks = list(itertools.compress(self._tracks, is_near))
        is_inside = (_covers(radar, beam, now) & self._concerns(radar, now))[is_near]
        found = self._associate(tracks, plots) if tracks and plots else {}
        for at, number in found.items():
            track = tracks[at]
            track.posterior = run(self._filter, track.posterior, [plots[number]])
            track.plots = track.plots + 1
            track.misses = 0
        for at, track in enumerate(tracks):
            track.misses += at not in found and is_inside[at]
        self._tracks = [
            track
            for track, error in zip(self._tracks, now.error.tolist(), strict=True)
            if track.misses < (self._misses if track.plots >= self._plots else 1)
            and error < 1e4 * self._search.cutoff
        ]
        fresh = [plot for at, plot in enumerate(plots) if at not in found.values()]
        speed_error = self._search.speed / math.sqrt(2)
        for plot in fresh[: _MOST_TRACKS - len(self._tracks)]:
            self._tracks.append(
                _Track(next(self._names), self._filter.begin(plot, self._filter.prior, [0, 0], speed_error))
            )

    def _hear(self, radar: _Radar, fields: Fields) -> bool:
        """Puts an answer into the buffer. Returns whether it ends the radar's cycle."""
        time, cycle, plots = fields["time"], fields.get("cycle"), []
        for one in fields["plots"]:
            angles = math.radians(one["azimuth"]), one.get("elevation") and math.radians(one["elevation"])
            plots.append(dated(Plot(radar.sensor, time, 1e3 * one["range"], *angles), radar.mount, time))
        if cycle is None:
            azimuth = math.radians(fields["beam"]["azimuth"]) - radar.mount.frame_at(time).bow
            (beam := Beam(radar.sensor, time, azimuth)).widen(math.radians(fields["beam"]["width"]) / 2)
        else:
            beam = radar.flying[cycle].pop(0)
        heapq.heappush(self._buffer, _Answer(time, next(self._numbers), radar, beam, plots))
        if cycle is None or radar.flying[cycle]:
            return False
        del radar.flying[cycle]
        return bool(cycle == radar.decision.cycle)

    def send(self, topic: str, fields: Fields) -> Decision:
        if topic == "pose":
            platform = self._network.platform(fields["platform"])
            platform.add(replace(platform.read(Pose(**fields)), time=fields["time"]))
            self._network.settle(platform)
        if topic == "pose" or (radar := self._radars.get(fields.get("sensor", ""))) is None:
            return next(iter(self._radars.values())).decision
        self._time, is_due = max(self._time, fields["time"]), topic == "tick" or self._hear(radar, fields)
        while self._buffer and self._buffer[0].time <= self._time - self._wait:
            answer = heapq.heappop(self._buffer)
            self._take(answer.radar, answer.beam, answer.time, answer.plots)
        if is_due:
            self._decide(radar)
        return radar.decision

    def picture(self) -> Iterable[Fields]:
        now = self._predict(self._time)
        for track, (east, north, _), velocity, is_covered in zip(
            self._tracks, now.places.T, now.velocity, self._is_covered(now), strict=True
        ):
            yield {
                "target": track.name,
                "confirmed": is_covered and track.plots >= self._plots,
                "east": east / 1e3,
                "north": north / 1e3,
                "velocity": [velocity.imag, velocity.real],
                "time": self._time,
            }


# Each one's rule for revisits, the plots that confirm a track, and the misses that end it.
BASELINES = {
    "track while scan": ("none", 4, 3),
    "two-rate": ("two_rates", 3, 5),
    "error bound": ("error_bound", 3, 5),
}
