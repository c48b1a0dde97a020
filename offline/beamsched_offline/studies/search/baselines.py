"""Textbook trackers that search: global nearest neighbour, and confirmation by several plots in a row.

They have the scenario's own IMM filter, so they differ from the index in association and in where they look.
A look goes to the track that is most overdue by a rule, and otherwise to the next beam of an even scan.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.filters.posterior import Estimate, Posterior
from beamsched_daemon.parameters import NO_WEIGHT
from beamsched_daemon.scheduler.search.deadlines import tiling
from beamsched_daemon.sensors.grid import Grid
from beamsched_daemon.sensors.plot import Plot
from beamsched_daemon.sensors.sensor import Beam, Sensor
from beamsched_daemon.tracker.late_plots import run
from beamsched_protocol import Decision, Look, Scenario
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import turn
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import Threat

from ..steering.radar import Fields

_GATE, _FAR = 16.0, 1e9
# A tentative track is due after this many steps.
_CONFIRM_STEPS = 4
# Under two rates, a steady track is due after this share of a whole scan, and one that manoeuvres sooner.
_REVISIT, _HURRY = 0.4, 3
# Under an error bound, a track is due when its error times its threat reaches this share of the cutoff.
_BOUND = 0.14
_MOST_TRACKS = 1000


@dataclass
class _Track:
    name: str
    posterior: Posterior
    plots: int = 1
    misses: int = 0


@dataclass
class _Predicted:
    """Every track at one time. Places are complex, north + i east."""

    place: Array
    velocity: Array
    error: Array
    age: Array
    is_manoeuvring: NDArray[np.bool_]
    elevation: Array


class Textbook:
    """It takes the messages that a daemon would. A track needs `plots` in a row, and ends at `misses`."""

    def __init__(self, scenario: Scenario, beams: int, rule: str, plots: int, misses: int) -> None:
        assert scenario.search is not None
        (model,), (sensor, _, self._step) = scenario.models_of(KinematicModel).values(), scenario.radar()
        self._search, self._beams, self._plots, self._misses = scenario.search, beams, plots, misses
        self._sensor, self._threat, self._filter = Sensor(sensor, True), Threat(model), Filter(model)
        self._loudest = int(np.argmax([mode.noise for mode in model.modes]))
        tiles = tiling(Grid(self._sensor))
        self._scan, self._scan_seconds = itertools.cycle(tiles), len(tiles) * self._step / beams
        self._overdue: Callable[[_Predicted], Array] | None = getattr(self, rule, None)
        self._tracks, self._names = list[_Track](), map(str, itertools.count())
        self._flying: dict[int, list[Beam]] = {}
        self._time, self._decision = -math.inf, Decision(0, None, [], None, [])

    def two_rates(self, now: _Predicted) -> Array:
        return np.asarray(now.age / (_REVISIT * self._scan_seconds) * np.where(now.is_manoeuvring, _HURRY, 1))

    def error_bound(self, now: _Predicted) -> Array:
        return np.asarray(
            now.error * self._threat.each(np.abs(now.place)) / (_BOUND * 1e3 * self._search.cutoff)
        )

    def _predict(self, time: float) -> _Predicted:
        rows = []
        for track in self._tracks:
            predicted = self._filter.predict(track.posterior, time)
            g, loud = (estimate := Estimate(predicted)).plane, predicted.plane[self._loudest].weight
            rows.append(
                (
                    g.x,
                    g.y,
                    g.u,
                    g.v,
                    estimate.error,
                    predicted.time - track.posterior.time,
                    loud,
                    estimate.height.x,
                )
            )
        x, y, u, v, error, age, loudness, height = np.reshape(rows, (-1, 8)).T
        return _Predicted(
            y + 1j * x, v + 1j * u, error, age, loudness > 0.5, np.arctan2(height, np.hypot(x, y))
        )

    def _covers(self, beam: Beam, now: _Predicted) -> NDArray[np.bool_]:
        is_inside = abs(turn(np.angle(now.place) - beam.azimuth)) < beam.half_width
        if not beam.is_fan:
            is_inside &= abs(now.elevation - beam.elevation) < beam.half_height
        return np.asarray(is_inside)

    def _decide(self) -> None:
        now, cycle, looks = self._predict(self._time + self._step), self._decision.cycle + 1, list[Look]()
        overdue, coverage = np.zeros(len(self._tracks)), self._sensor.coverage
        is_tentative = np.array([track.plots < self._plots for track in self._tracks], bool)
        if self._overdue is not None:
            overdue = np.where(is_tentative, now.age / (_CONFIRM_STEPS * self._step), self._overdue(now))
            overdue *= coverage.allows(np.angle(now.place))
        self._flying[cycle] = []
        for _ in range(self._beams):
            for beam in itertools.chain.from_iterable(self._flying.values()):
                overdue[self._covers(beam, now)] = 0
            if overdue.max(initial=0) >= 1:
                at = int(overdue.argmax())
                elevation = now.elevation.item(at) if coverage.has_elevations else None
                beam = Beam(self._sensor, self._time, np.angle(now.place[at]).item(), elevation)
                purpose = "confirm" if is_tentative[at] else "track"
            else:
                beam, purpose = next(self._scan), "search"
            self._flying[cycle].append(beam)
            elevation = None if beam.is_fan else math.degrees(beam.elevation)
            looks.append(Look(azimuth=math.degrees(beam.azimuth) % 360, elevation=elevation, purpose=purpose))
        self._decision = Decision(cycle, None, [], None, [], looks=looks)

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

    def _take(self, beam: Beam, time: float, plots: list[Plot]) -> None:
        now = self._predict(time)
        is_near = abs(turn(np.angle(now.place) - beam.azimuth)) < beam.half_width + 3 * now.error / abs(
            now.place
        )
        tracks, is_inside = list(itertools.compress(self._tracks, is_near)), self._covers(beam, now)[is_near]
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

    def send(self, topic: str, fields: Fields) -> Decision:
        self._time, is_due = max(self._time, time := fields["time"]), topic == "tick"
        if topic == "detections":
            plots = [
                Plot(
                    self._sensor,
                    time,
                    1e3 * one["range"],
                    math.radians(one["azimuth"]),
                    one.get("elevation") and math.radians(one["elevation"]),
                )
                for one in fields["plots"]
            ]
            self._take(self._flying[fields["cycle"]].pop(0), time, plots)
            if not self._flying[fields["cycle"]]:
                del self._flying[fields["cycle"]]
                is_due = fields["cycle"] == self._decision.cycle
        if is_due:
            self._decide()
        return self._decision

    def picture(self) -> Iterable[Fields]:
        now = self._predict(self._time)
        is_inside = self._sensor.coverage.beyond(np.abs(now.place), np.angle(now.place)) <= 0
        for track, place, velocity, inside in zip(
            self._tracks, now.place, now.velocity, is_inside, strict=True
        ):
            yield {
                "target": track.name,
                "confirmed": inside and track.plots >= self._plots,
                "east": place.imag / 1e3,
                "north": place.real / 1e3,
                "velocity": [velocity.imag, velocity.real],
                "time": self._time,
            }


# Each one's rule for revisits, the plots that confirm a track, and the misses that end it.
BASELINES = {
    "track while scan": ("none", 4, 3),
    "two-rate": ("two_rates", 3, 5),
    "error bound": ("error_bound", 3, 5),
}
