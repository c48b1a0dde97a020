"""First guesses at a sensor's setting, from chains of plots that follow one another. None needs a scale.

Go forward in time along a chain's course, and note each plot that is nearer to it than all before. Its own
target's next plot is the one that beats the last by the largest factor, however long that took.
"""

import math

import numpy as np

from beamsched_protocol.scenario import Array

from .plots import Indices, Plots
from .setting import Setting
from .timing import PAUSE, timing_of

# So many chains of so many plots are made. A successor is sought among so many that follow.
_SEEDS, _LENGTH, _FOLLOWING = 400, 5, 1000
# Under one chain of stray plots in a hundred has this factor at every link. So many are taken in any case.
_BEYOND_CHANCE, _FEWEST = 6.0, 9
# A target's velocity wanders at least and at most by about these shares of its square, in an interval.
_WANDER = 1.5e-5, 1.5e-2
# The median of a normal error's size, in standard deviations.
MEDIAN_ERROR = 0.6745
# No error is below this share of the reach.
FINEST = 1e-6
# In thick clutter no chain is a target's. So the last guess has an error of this share of the step.
_SHARP = 0.05


def wobbles(times: Array, values: Array) -> Array:
    """Along the last axis: each value less the line between its neighbours, scaled to one value's error."""
    shares = (times[..., 1:-1] - times[..., :-2]) / (times[..., 2:] - times[..., :-2])
    lines = values[..., :-2] + shares * (values[..., 2:] - values[..., :-2])
    return np.asarray((values[..., 1:-1] - lines) / np.sqrt(1 + shares**2 + (1 - shares) ** 2))


def _chains(plots: Plots, least: float) -> Indices:
    """Those whose weakest link is hardly chance, or if they are too few, the best."""
    times, places, heights = plots.times, plots.places(), np.nan_to_num(plots.heights())
    size, is_level = 2 * np.std(places), not heights.any()

    def successor(first: int, last: int) -> tuple[int, float]:
        later = slice(start := times.searchsorted(times[last], "right").item(), start + _FOLLOWING)
        velocity = (places[last] - places[first]) / (times[last] - times[first] or 1)
        distances = np.abs(places[later] - places[last] - velocity * (times[later] - times[last]))
        distances = distances if is_level else np.hypot(distances, heights[later] - heights[last])
        nearest = np.minimum.accumulate(np.concatenate([[size], distances, [math.inf]])) + least
        factors = nearest[:-1] / nearest[1:]
        return min(start + factors.argmax().item(), len(times) - 1), factors.max()

    chains, weakest = [], []
    for seed in np.unique(np.linspace(0, len(plots) - 1, _SEEDS).astype(np.intp)).tolist():
        links = [(seed, math.inf)]
        while len(links) < _LENGTH:
            links.append(successor(seed, links[-1][0]))
        chains.append([at for at, _ in links])
        # The first link has no velocity to go by.
        weakest.append(min(factor for _, factor in links[2:]))
    bar = min(_BEYOND_CHANCE, sorted(weakest)[-min(_FEWEST, len(weakest))])
    found = np.array(chains)[np.array(weakest) >= bar]
    waits = np.diff(times[found])
    return np.asarray(found[(waits.min(axis=1) > 0) & (waits.max(axis=1) <= PAUSE * np.median(waits))])


def first_guesses(plots: Plots, reach: float) -> list[Setting]:
    """One for each third of the chains, by their speed, and one more. There is none if no plots line up."""
    chains = _chains(plots, least := FINEST * reach)
    if not len(chains):
        return []
    times, path, waits = plots.times[chains], plots.places()[chains], np.diff(plots.times[chains]).ravel()
    timing = timing_of(waits)
    looks = timing.looks(plots.times)
    count = np.diff(looks).clip(0, timing.pause).sum() + 1
    look_seconds = float(np.median(waits / np.diff(looks[chains]).clip(1).ravel()))
    detection = float(np.clip(1 / np.median(np.diff(looks[chains]).clip(1)), 0.05, 0.8))
    crowd, lifetime = len(plots) / count, 100 * float(waits.mean())
    traffic = look_seconds, detection, crowd / 3, max(crowd / 2 / detection, 1) / lifetime, lifetime
    # Along the beam, and across it.
    wobble = wobbles(times, path) * np.exp(-1j * np.radians(plots.azimuths[chains[:, 1:-1]]))
    angles = wobble.imag / (1e3 * plots.ranges[chains[:, 1:-1]] + least)
    speeds = np.abs(path[:, -1] - path[:, 0]) / np.ptp(times, axis=1) + least / timing.interval
    upward = np.abs(wobbles(times, np.radians(plots.elevations[chains])))
    upward = upward[~np.isnan(upward)]

    def guess(speed: float, along: float, across: float) -> Setting:
        errors = max(along, least), max(across, FINEST)
        elevation = max(float(np.median(upward)) / MEDIAN_ERROR, FINEST) if len(upward) else None
        long_wait = float(np.quantile(waits, 0.9))
        return Setting(timing, reach, *errors, [(speed, 1.0)], _WANDER, *traffic, long_wait, elevation)

    found = [
        guess(
            float(np.median(speeds[some])),
            *(float(np.median(np.abs(part[some]))) / MEDIAN_ERROR for part in (wobble.real, angles)),
        )
        for some in np.array_split(np.argsort(speeds), min(3, len(speeds)))
    ]
    error = _SHARP * found[-1].speed * timing.interval
    found.append(guess(found[-1].speed, error, error / reach))
    # Clutter under a turning beam is like a target that crosses the whole scene between two plots.
    return [one for one in found if one.speed * one.long_wait < reach / 2]
