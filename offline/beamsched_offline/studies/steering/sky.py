"""The true motion in a study: from a recording, or made up."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_smoothing_spline

from ...recordings.flights import FEWEST_PLOTS, Flight

_GRAVITY = 9.81
# The truth is kept at this many points a second, or this many for each of a recording's own intervals.
_POINTS_A_SECOND = 4
_POINTS_AN_INTERVAL = 16
# A made-up flight has its middle within this many metres of the radar, and keeps this far away from it.
_PATROL_EDGE = 110e3
_NEAREST = 8e3


def smoothed(flights: list[Flight], smoothing: float, start: float, end: float) -> list[Flight]:
    """A smoothing spline through each flight, with times from `start`.

    It averages over about `smoothing` seconds to each side: its penalty is smoothing^4 / interval.
    """
    found = []
    for flight in flights:
        kept = (start <= flight.times) & (flight.times <= end)
        if kept.sum() >= FEWEST_PLOTS:
            times = flight.times[kept] - start
            penalty = smoothing**4 / np.median(np.diff(times))
            dense = np.linspace(times[0], times[-1], _POINTS_AN_INTERVAL * len(times))
            axes = [*flight.places.T, *([] if flight.heights is None else [flight.heights])]
            east, north, *up = (make_smoothing_spline(times, one[kept], lam=penalty)(dense) for one in axes)
            places, heights = np.column_stack([east, north]), up[0] if up else None
            found.append(replace(flight, times=dense, places=places, heights=heights))
    return found


def _turn_rates(rng: np.random.Generator, points: int, speed: float, is_fighter: bool) -> list[float]:
    """Straight legs with turns between them, in radians a second."""
    rates: list[float] = []
    while len(rates) < points:
        straight = rng.exponential(30 if is_fighter else 300) + 5
        rate = _GRAVITY * (rng.uniform(2, 7) if is_fighter else rng.uniform(0.15, 0.45)) / speed
        angle = np.radians(rng.uniform(45, 180) if is_fighter else rng.uniform(10, 60))
        rates += [0.0] * round(straight * _POINTS_A_SECOND)
        rates += [rate * rng.choice([-1, 1])] * round(angle / rate * _POINTS_A_SECOND)
    return rates[:points]


def _made_up_flight(name: str, rng: np.random.Generator, seconds: float, is_fighter: bool) -> Flight:
    times = np.arange(0, seconds + 1, 1 / _POINTS_A_SECOND)
    while True:
        speed = rng.uniform(250, 350) if is_fighter else rng.uniform(180, 250)
        rates = _turn_rates(rng, len(times), speed, is_fighter)
        headings = rng.uniform(0, 2 * np.pi) + np.cumsum(rates) / _POINTS_A_SECOND
        path = np.cumsum(speed * np.exp(1j * headings)) / _POINTS_A_SECOND
        path += rng.uniform(0.2, 1) * _PATROL_EDGE * np.exp(2j * np.pi * rng.random()) - path[len(path) // 2]
        if np.abs(path).min() > _NEAREST:
            return Flight(name, times, np.column_stack([path.imag, path.real]))


def made_up(airliners: int, fighters: int, seconds: float, seed: int) -> list[Flight]:
    """Airliners turn gently every few minutes. Fighters turn at 2 to 7 g about twice a minute."""
    rng = np.random.default_rng(seed)
    return [
        _made_up_flight(f"{kind}-{number}", rng, seconds, kind == "fighter")
        for kind, count in (("airliner", airliners), ("fighter", fighters))
        for number in range(1, count + 1)
    ]


def passing(airliners: int, fighters: int, stay: float, seconds: float, seed: int) -> list[Flight]:
    """Made-up flights that come at random and each stay so long. About so many are there at a time."""
    rng, rounds, found = np.random.default_rng([seed, 1]), seconds / stay + 1, []
    for flight in made_up(round(airliners * rounds), round(fighters * rounds), stay, seed):
        times = flight.times + rng.uniform(-stay, seconds)
        if (kept := (times >= 0) & (times <= seconds)).sum() > 1:
            found.append(replace(flight, times=times[kept], places=flight.places[kept]))
    return found
