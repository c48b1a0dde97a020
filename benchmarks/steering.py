"""The daemon with kinematic targets, beside the echo."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from beamsched_offline import solve

from .common import heading, row, scenario
from .servers import Case, Fields, memory, round_trips

# Aircraft fly circles of this radius in km and at this speed in km/s, so that a run can go on for days.
_RADIUS, _SPEED = 40.0, 0.2
# However many aircraft there are, each is looked at about this often, in seconds.
_REVISIT = 15.0


class Circles:
    """One look in ten sees nothing. Each is late by up to `jitter` steps."""

    def __init__(self, count: int, jitter: float = 0.0, step: float | None = None) -> None:
        rng, self._time = np.random.default_rng(0), 0.0
        self._rng = np.random.default_rng(1)
        self._scenario = dataclasses.replace(scenario("pencil-beam"), step_seconds=step or _REVISIT / count)
        self._circles = np.c_[rng.uniform(-150, 150, (count, 2)), rng.uniform(0, math.tau, count)].tolist()
        self._luck = np.c_[rng.normal(size=(2**16, 2)), rng.random((2**16, 2)) * (1, jitter)].tolist()

    def truth(self, target: str, time: float) -> Fields:
        east, north, phase = self._circles[int(target[1:])]
        angle = phase + time * _SPEED / _RADIUS
        east, north = east + _RADIUS * math.sin(angle), north + _RADIUS * math.cos(angle)
        return {
            "range": math.hypot(east, north),
            "azimuth": math.degrees(math.atan2(east, north)),
            "velocity": [1e3 * _SPEED * math.cos(angle), -1e3 * _SPEED * math.sin(angle)],
        }

    def _answer(self, decision: Fields) -> Fields:
        (look,), (along, across, luck, delay) = decision["looks"], self._luck[decision["cycle"] % 2**16]
        sensor, time = self._scenario.sensor, look["time"] + delay * self._scenario.step_seconds
        self._time = time
        seen = self.truth(look["target"], time)
        off = math.remainder(seen["azimuth"] - look["azimuth"], 360)
        if abs(off) > sensor.beamwidth / 2 or luck > sensor.detection:
            return {"missed": True, "time": time}
        distance = abs(seen["range"] + along * sensor.range_error)
        return {"range": distance, "azimuth": seen["azimuth"] + across * sensor.azimuth_error, "time": time}

    def case(self) -> Case:
        cues = {f"t{at}": self.truth(f"t{at}", 0) for at in range(len(self._circles))}
        return Case(solve(self._scenario), self._answer, {"targets": cues, "time": 0})

    def sweep(self, noisy: bool = False) -> Fields:
        """A plot of every aircraft, at the time of the last look."""
        plots = {f"t{at}": self.truth(f"t{at}", self._time) for at in range(len(self._circles))}
        errors = (self._scenario.spi.range_error, self._scenario.spi.azimuth_error)
        noise = (self._rng.normal(size=(len(plots), 2)) * errors * noisy).tolist()
        for plot, (along, across) in zip(plots.values(), noise, strict=True):
            plot["range"], plot["azimuth"] = abs(plot["range"] + along), plot["azimuth"] + across
        return {
            "targets": {name: {"range": p["range"], "azimuth": p["azimuth"]} for name, p in plots.items()},
            "time": self._time,
        }


def _soundness(circles: Circles, rows: list[Fields]) -> None:
    errors = []
    for one in rows:
        true = circles.truth(one["target"], one["time"])
        azimuth = math.radians(true["azimuth"])
        place = true["range"] * math.sin(azimuth), true["range"] * math.cos(azimuth)
        errors.append((math.dist(place, (one["east"], one["north"])), one["error"]))
    heading("The tracks after that run", "Error, m", "Median", "Worst")
    for name, metres in zip(("made", "stated"), np.transpose(errors) * 1e3, strict=True):
        row(name, f"{np.median(metres):.0f}", f"{metres.max():.0f}")


def run(folder: Path) -> None:
    cases = {
        f"{count:,} kinematic targets, {timing}": Circles(count, jitter).case()
        for timing, jitter in (("looks on time", 0.0), ("looks up to a tenth of a step late", 0.1))
        for count in (30, 1000)
    }
    round_trips(folder, cases)
    _soundness(circles := Circles(1000, 0.1), memory(folder / "m", circles.case()))
