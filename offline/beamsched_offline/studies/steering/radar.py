"""A simulated radar that looks where a scheduler says, and the score of the picture that results."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from beamsched_daemon import Options, Scheduler
from beamsched_daemon.sensors.sight import offsets, turned
from beamsched_protocol import Decision, Look, Scenario, Tables
from beamsched_protocol.messages import parse
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.scenario.radar import Sensor, Spi
from beamsched_protocol.tables.kinematic import Threat

from ...recordings.flights import Flight

MISSES_TO_LOSE = 6
# The picture is scored in one cycle of this many.
_SCORE_EVERY = 7
Fields = dict[str, Any]


class Link(Protocol):
    """A scheduler, in this process or in a daemon."""

    def send(self, topic: str, fields: Fields) -> Decision:
        """Returns the open decision of the message's sensor, or else of the first."""

    def picture(self) -> Iterable[Mapping[str, Any]]:
        """Each target's `target`, `east`, `north`, `velocity` and `time`, and with search `confirmed`."""


class InProcess:
    def __init__(self, tables: Tables, beams: int = 1) -> None:
        self.scheduler = Scheduler(tables, Options(beams=beams))

    def send(self, topic: str, fields: Fields) -> Decision:
        self.scheduler.handle(parse(topic.encode(), fields))
        self.scheduler.prepare()
        return self.scheduler.decisions.get(fields.get("sensor")) or self.scheduler.decision

    def picture(self) -> Iterable[Fields]:
        for one in self.scheduler.estimates():
            yield {
                "target": one.target,
                "east": one.east,
                "north": one.north,
                "velocity": one.velocity,
                "time": one.time,
                "confirmed": one.confirmed,
                "position": one.position,
                "height": one.height,
                "model": one.model,
                "classes": one.classes,
            }


@dataclass
class Score:
    """`looks` goes by the number of the flight. `offered` counts the looks that there was time for."""

    looks: Counter[int] = field(default_factory=Counter)
    offered: int = 0
    hits: int = 0
    lost: int = 0
    errors: list[float] = field(default_factory=list)
    threats: list[float] = field(default_factory=list)

    @property
    def error(self) -> float:
        """The mean distance from estimate to truth in metres, weighted by threat."""
        return float(np.average(self.errors, weights=self.threats if any(self.threats) else None))


class Radar:
    """A look gives a plot with the chance `detection` if the target is in the beam and the range window.

    The SPI cues a new track with a plot and a velocity, and cues it again once it is lost. Noise goes by the
    cycle and the beam, so that two policies meet the same.
    """

    def __init__(self, flights: list[Flight], scenario: Scenario, link: Link, seed: int) -> None:
        self._sensor, self._spi, self._step = scenario.radar()
        self._flights, self._link, self._seed = flights, link, seed
        models = scenario.models_of(KinematicModel)
        self._model = scenario.default_model or next(iter(models))
        self._threat = Threat(models[self._model])
        self._misses: dict[int, int] = {}
        self._cue_noise = np.random.default_rng([seed, 1])
        self._upward = np.random.default_rng([seed, 2]).normal
        self.score = Score()
        self._decision = link.send("tick", {"time": -self._step})
        for listed in scenario.targets:
            self._send("track", -self._step, target=listed.id, action="drop")

    def _send(self, topic: str, time: float, **fields: Any) -> None:
        self._decision = self._link.send(topic, {"time": time, **fields})

    def _truth(self, number: int, time: float) -> tuple[float, float]:
        flight = self._flights[number]
        east, north = (float(np.interp(time, flight.times, axis)) for axis in flight.places.T)
        return east, north

    def _plot(self, number: int, time: float, radar: Sensor | Spi, noise: Iterable[float]) -> Fields:
        """A flight with heights has a slant range and an elevation."""
        flight, (east, north), (along, across, upward) = (
            self._flights[number],
            self._truth(number, time),
            noise,
        )
        level, azimuth = math.hypot(east, north), math.atan2(east, north)
        if flight.heights is None:
            return {
                "range": abs(level / 1e3 + along * radar.range_error),
                "azimuth": (math.degrees(azimuth) + across * radar.azimuth_error) % 360,
            }
        up = float(np.interp(time, flight.times, flight.heights))
        errors = math.radians(across * radar.azimuth_error), math.radians(upward * radar.elevation_error)
        azimuth, elevation = turned(azimuth, math.atan2(up, level), *errors)
        return {
            "range": abs(math.hypot(level, up) / 1e3 + along * radar.range_error),
            "azimuth": math.degrees(azimuth) % 360,
            "elevation": math.degrees(elevation),
        }

    def _is_in_beam(self, truth: Fields, look: Look, lag: float) -> bool:
        aim, sensor = look.azimuth + look.azimuth_rate * lag, self._sensor
        if abs(truth["range"] - look.range - look.range_rate * lag) >= look.range_window / 2:
            return False
        if look.elevation is None:
            return abs(math.remainder(truth["azimuth"] - aim, 360)) < sensor.beamwidth / 2
        angles = aim, look.elevation + (look.elevation_rate or 0) * lag, truth["azimuth"], truth["elevation"]
        sideways, upward = map(math.degrees, offsets(*map(math.radians, angles)))
        return abs(sideways) < sensor.beamwidth / 2 and abs(upward) < sensor.elevation_beamwidth / 2

    def _report(self, number: int, time: float) -> Fields:
        return self._plot(number, time, self._spi, [*self._cue_noise.normal(size=2).tolist(), self._upward()])

    def _cue(self, number: int, time: float) -> None:
        times = self._flights[number].times
        at = int(np.clip(times.searchsorted(time), 1, len(times) - 1))
        velocity = np.diff(self._flights[number].places[at - 1 : at + 1], axis=0)[0] / (
            times[at] - times[at - 1]
        )
        velocity += self._cue_noise.normal(size=2) * self._spi.speed_error
        self._misses[number] = 0
        self._send(
            "reinit",
            time,
            targets={str(number): self._report(number, time) | {"velocity": velocity.tolist()}},
        )

    def _answer(self, look: Look, cycle: int, time: float, noise: list[float], luck: float) -> None:
        number, lag = int(look.target or 0), time - look.time
        truth = self._plot(number, time, self._sensor, (0, 0, 0))
        is_inside = self._is_in_beam(truth, look, lag)
        is_hit = is_inside and luck < self._sensor.detection_at(truth["range"] * 1e3).item()
        fields = self._plot(number, time, self._sensor, noise) if is_hit else {"missed": True}
        self._send("measurement", time, target=look.target, cycle=cycle, **fields)
        self.score.looks[number] += 1
        self.score.hits += is_hit
        self._misses[number] = 0 if is_hit else self._misses[number] + 1
        if self._misses[number] == MISSES_TO_LOSE:
            self.score.lost += 1
            self._cue(number, time)

    def _score_picture(self, time: float) -> None:
        for row in self._link.picture():
            truth, lag = self._truth(int(row["target"]), time), time - row["time"]
            east, north = (
                1e3 * row[key] + lag * speed
                for key, speed in zip(("east", "north"), row["velocity"], strict=True)
            )
            self.score.errors.append(math.dist(truth, (east, north)))
            self.score.threats.append(float(self._threat.each(math.hypot(*truth))))

    def _follow_traffic(self, live: set[int], time: float) -> None:
        for number in sorted(self._misses.keys() - live):
            del self._misses[number]
            self._send("track", time, target=str(number), action="drop")
        for number in sorted(live - self._misses.keys()):
            self._send("track", time, target=str(number), action="add", model=self._model)
            self._cue(number, time)

    def run(self, beams: int = 1, spi_every: int | None = None) -> Score:
        starts, ends = np.array([flight.times[[0, -1]] for flight in self._flights]).T
        rng = np.random.default_rng([self._seed, 0])
        for cycle in range(int(ends.max() / self._step) + 1):
            time = cycle * self._step
            self._follow_traffic(set(((starts <= time) & (time <= ends)).nonzero()[0].tolist()), time)
            if spi_every and cycle % spi_every == spi_every - 1:
                self._send(
                    "reinit",
                    time,
                    targets={str(number): self._report(number, time) for number in self._misses},
                )
            decision, noises, lucks = (
                self._decision,
                rng.normal(size=(beams, 2)).tolist(),
                rng.random(beams).tolist(),
            )
            self.score.offered += beams * bool(self._misses)
            for look, noise, luck in zip(decision.looks or (), noises, lucks, strict=False):
                self._answer(look, decision.cycle, time, [*noise, self._upward()], luck)
            if not decision.looks:
                self._send("tick", time)
            if cycle % _SCORE_EVERY == 0:
                self._score_picture(time)
        return self.score
