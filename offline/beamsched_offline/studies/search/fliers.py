"""Made-up drones and birds. Like real ones, they follow no scenario's modes exactly."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from ...recordings.flights import Flight

_INTERVAL = 0.25
# The least and the most seconds of a flight, and of a drone's hover.
_STAY, _HOVER = (60, 180), (5, 60)
# In m/s^2: the hardest that a drone changes its velocity.
_PUSH = 3.0
# In m/s: the strongest wind.
_WIND = 5.0
# A velocity as east + i north, and a climb.
_Motion = Iterator[tuple[complex, float]]


def _points(seconds: float) -> range:
    return range(round(seconds / _INTERVAL))


def _drone(rng: np.random.Generator) -> _Motion:
    """Straight legs. After each it turns, or stops to hover first."""
    cruise, heading = rng.uniform(6, 15), rng.uniform(0, math.tau)
    velocity = cmath.rect(cruise, heading)
    while True:
        legs = [(cmath.rect(cruise, heading), rng.normal(0, 0.3), rng.uniform(10, 50))]
        legs += [(0j, 0.0, rng.uniform(*_HOVER))] * (rng.random() < 0.3)
        for wanted, climb, seconds in legs:
            for _ in _points(seconds):
                change = wanted - velocity
                velocity += change * min(_PUSH * _INTERVAL / (abs(change) or 1), 1)
                yield velocity + complex(*rng.normal(0, 0.05, 2)), climb
        heading += rng.choice([-1, 1]) * rng.uniform(0.5, 2.5)


def _bird(rng: np.random.Generator) -> _Motion:
    """It sinks in glides that wander, and climbs in circles that drift with the wind."""
    wind = cmath.rect(rng.uniform(0, _WIND), rng.uniform(0, math.tau))
    usual, heading, is_circling = rng.uniform(8, 13), rng.uniform(0, math.tau), rng.random() < 0.4
    speed, turning = usual, 0.0
    while True:
        wanted = rng.choice([-1, 1]) * math.radians(rng.uniform(14, 30)) * is_circling
        for _ in _points(5 + rng.exponential(20)):
            # Both wander about what it wants, and forget in a few seconds.
            turning += (wanted - turning) * _INTERVAL / 2 + rng.normal(0, 0.06) * math.sqrt(_INTERVAL)
            speed += (usual - speed) * _INTERVAL / 5 + rng.normal(0, 0.6) * math.sqrt(_INTERVAL)
            heading += turning * _INTERVAL
            yield wind + cmath.rect(speed, heading), 0.8 if is_circling else -0.7
        is_circling = not is_circling


def _flight(kind: str, number: int, motion: _Motion, seconds: float) -> Flight:
    steps = [(0j, 0.0), *(next(motion) for _ in _points(seconds))]
    path, heights = np.cumsum(steps, axis=0).T * _INTERVAL
    times = np.linspace(0, (len(steps) - 1) * _INTERVAL, len(steps))
    return Flight(f"{kind}-{number}", times, np.c_[path.real, path.imag], heights.real, kind=kind)


def made_up_fliers(drones: int, birds: int, seed: int) -> list[Flight]:
    """Of the classes "drone" and "bird". Each begins at the origin at time 0, ready to be scattered."""
    rng = np.random.default_rng([seed, 4])
    return [
        _flight(kind, number, motion(rng), rng.uniform(*_STAY))
        for kind, motion, count in (("drone", _drone, drones), ("bird", _bird, birds))
        for number in range(1, count + 1)
    ]
