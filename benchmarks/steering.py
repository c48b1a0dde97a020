"""The daemon with kinematic targets, beside the echo."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from beamsched_offline import solve

from .common import scenario
from .servers import Case, Fields, memory, round_trips

# Aircraft fly circles of this radius in km and at this speed in km/s, so that a run can go on for days.
_RADIUS, _SPEED = 40.0, 0.2
# However many aircraft there are, each is looked at about this often, in seconds.
_REVISIT = 15.0


def _case(count: int, jitter: float = 0.0) -> Case:
    """One look in ten sees nothing. Each is late by up to `jitter` steps."""
    pencil, rng = scenario("pencil-beam"), np.random.default_rng(0)
    pencil = dataclasses.replace(pencil, step_seconds=_REVISIT / count)
    sensor = pencil.sensor
    circles = np.c_[rng.uniform(-150, 150, (count, 2)), rng.uniform(0, math.tau, count)].tolist()
    luck = np.c_[rng.normal(size=(2**16, 2)), rng.random((2**16, 2))].tolist()

    def truth(number: int, time: float) -> Fields:
        east, north, phase = circles[number]
        angle = phase + time * _SPEED / _RADIUS
        east, north = east + _RADIUS * math.sin(angle), north + _RADIUS * math.cos(angle)
        velocity = [1e3 * _SPEED * math.cos(angle), -1e3 * _SPEED * math.sin(angle)]
        return {
            "range": math.hypot(east, north),
            "azimuth": math.degrees(math.atan2(east, north)),
            "velocity": velocity,
        }

    def answer(decision: Fields) -> Fields:
        (look,), (along, across, detection, delay) = decision["looks"], luck[decision["cycle"] % 2**16]
        time = look["time"] + jitter * delay * pencil.step_seconds
        seen = truth(int(look["target"][1:]), time)
        off = math.remainder(seen["azimuth"] - look["azimuth"], 360)
        if abs(off) > sensor.beamwidth / 2 or detection > sensor.detection:
            return {"missed": True, "time": time}
        distance = abs(seen["range"] + along * sensor.range_error)
        return {"range": distance, "azimuth": seen["azimuth"] + across * sensor.azimuth_error, "time": time}

    return Case(
        solve(pencil), answer, {"targets": {f"t{at}": truth(at, 0) for at in range(count)}, "time": 0}
    )


def run(folder: Path) -> None:
    cases = {
        f"{count:,} kinematic targets, {timing}": _case(count, jitter)
        for timing, jitter in (("looks on time", 0.0), ("looks up to a tenth of a step late", 0.1))
        for count in (30, 1000)
    }
    round_trips(folder, cases)
    memory(folder / "m", _case(1000))
