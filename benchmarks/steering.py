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


def _case(count: int) -> Case:
    """The looks come a little off their times, as a real radar's do, and one in ten sees nothing."""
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
        (look,), (along, across, detection, jitter) = decision["looks"], luck[decision["cycle"] % 2**16]
        time = look["time"] + 0.1 * jitter * pencil.step_seconds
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
    round_trips(folder, {f"{count:,} kinematic targets": _case(count) for count in (30, 1000)})
    memory(folder / "m", _case(1000))
