"""A sky of recorded flights, each turned and moved to a random place and time."""

import dataclasses
import math

import numpy as np

from beamsched_protocol import BeamschedError, Scenario
from beamsched_protocol.errors import show
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel, shares_of

from ...recordings.flights import Flight
from .geometry import Sight
from .suite import Suite
from .traffic import classes_of

# Unless its class states `heights`, a flight's lowest point is between these multiples of the usual height.
_LOWEST = (0.5, 2.0)
# A flight's time in the coverage is judged from so many of its points.
_SAMPLES = 32
_MOST_FAILURES = 1000


def _placed(
    flight: Flight, model: KinematicModel, suite: Suite, middle: float, rng: np.random.Generator
) -> Flight:
    """At the time `middle` it is halfway, and over some sensor's ranges and sector, evenly by area."""
    sensor = suite.finders[rng.integers(len(suite.finders))]
    coverage, times = sensor.coverage, flight.times - flight.times[[0, -1]].mean() + middle
    distance = math.sqrt(rng.uniform(coverage.nearest**2, coverage.farthest**2))
    level = distance * np.exp(1j * (coverage.middle + rng.uniform(-coverage.half, coverage.half, 1)))
    east, north, _ = sensor.frame(middle).places(Sight(level, np.zeros(1)))[:, 0]
    path = flight.places @ [1, 1j]
    path = (path - np.interp(middle, times, path)) * np.exp(1j * rng.uniform(0, math.tau)) + east + 1j * north
    heights = None
    if flight.heights is not None or suite.traffic.has_heights:
        rise = np.zeros(len(times)) if flight.heights is None else flight.heights - flight.heights.min()
        low, high = np.multiply(_LOWEST, suite.scale.height)
        if model.heights:
            low, high = np.multiply(model.heights, 1e3)
            high = max(high - rise.max(), low)
        heights = suite.world.surface(path.real, path.imag) + rise + rng.uniform(low, high)
    return dataclasses.replace(flight, times=times, places=np.c_[path.real, path.imag], heights=heights)


def _during(flight: Flight, seconds: float) -> Flight | None:
    begin, end = max(flight.times[0], 0), min(flight.times[-1], seconds)
    if end <= begin:
        return None
    times: Array = np.r_[begin, flight.times[(begin < flight.times) & (flight.times < end)], end]
    heights = None if flight.heights is None else np.interp(times, flight.times, flight.heights)
    return dataclasses.replace(flight, times=times, places=flight.at(times), heights=heights)


def _covered_seconds(flight: Flight, suite: Suite) -> float:
    times = np.linspace(flight.times[0], flight.times[-1], _SAMPLES)
    east, north = flight.at(times).T
    up = suite.world.surface(east, north)
    up = up if flight.heights is None else np.interp(times, flight.times, flight.heights)
    return float(suite.covers(np.array([east, north, up]), times.mean()).mean() * np.ptp(times))


def scattered(
    flights: list[Flight], scenario: Scenario, count: int, seconds: float, seed: int
) -> list[Flight]:
    """About `count` are in the coverage at a time. They come in the shares of the scenario's classes."""
    models, classes = scenario.models_of(KinematicModel), np.array(classes_of(flights, scenario))
    pools = [(classes == at).nonzero()[0] for at in range(len(models))]
    for name, pool in zip(models, pools, strict=True):
        if not len(pool):
            raise BeamschedError(f"the recording has no flight of the class {show(name)} to scatter")
    suite, rng, shares = Suite([], scenario, seed), np.random.default_rng([seed, 3]), shares_of(models)
    # Flights are under way at the start and at the end too, and a long one is no likelier to come.
    margin = max(np.ptp(flight.times) for flight in flights) / 2
    found, counts, covered, failures = list[Flight](), np.zeros(len(models)), 0.0, 0
    while covered < count * seconds:
        counts[at := int(((counts + 0.5) / shares).argmin())] += 1
        flight, middle = flights[rng.choice(pools[at])], rng.uniform(-margin, seconds + margin)
        if abs(middle - seconds / 2) >= (seconds + np.ptp(flight.times)) / 2:
            continue
        part = _during(_placed(flight, list(models.values())[at], suite, middle, rng), seconds)
        if part and (more := _covered_seconds(part, suite)):
            found.append(dataclasses.replace(part, target=f"{part.target}/{len(found)}"))
            covered, failures = covered + more, 0
        elif (failures := failures + 1) > _MOST_FAILURES:
            raise BeamschedError(
                "scattered flights stay outside the coverage: give the models `heights` in it"
            )
    return found
