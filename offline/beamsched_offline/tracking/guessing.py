"""A first guess at the setting, from short chains of plots that lie too straight to be chance.

It needs no scale. From a plot and one of its nearest in the next scan, a chain goes on to the plot nearest to
where that velocity leads. If the K nearest lie within D, a stray plot comes within d with a chance K d^2 /
D^2.
"""

import math

import numpy as np

from beamsched_protocol.scenario import Array

from .plots import Plots
from .scans import Scans
from .setting import Setting, three_modes

_SEEDS, _NEAREST, _LENGTH = 1200, 6, 6
# A chain is believed if the product of those chances is below this, as it is for one in 1,000 stray chains.
_CHANCE = 1e-6
_FEWEST_CHAINS = 5
# A chain moves if its ends are this many times as far apart as it wobbles.
_MOVING = 4.0
# A manoeuvre is a turn of about so many radians a second, and steady flight has this share of its noise.
_TURN, _QUIET = 0.06, 1e-3
# The median of a normal error's size, in standard deviations.
_MEDIAN = 0.6745
_LEAST_ERROR, _LEAST_ANGLE = 0.01, 1e-5


def _chain(first: int, times: Array, places: Array, period: float, reach: float) -> list[int] | None:
    """The likeliest that begins at this plot, unless it could be chance."""
    chains, chances = np.array([[first]]), np.ones(1)
    for step in range(1, _LENGTH):
        start, end = times.searchsorted(times[first] + period * (step + np.array([-0.5, 0.5])))
        if start == end:
            return None
        if step == 1:
            nearest = start + np.argsort(np.abs(places[start:end] - places[first]))[:_NEAREST]
            chains, chances = (
                np.column_stack([[first] * len(nearest), nearest]),
                np.full(len(nearest), len(nearest)),
            )
            continue
        before, last = chains[:, max(step - 3, 0), None], chains[:, -1, None]
        velocity = (places[last] - places[before]) / (times[last] - times[before])
        distances = np.abs(places[start:end] - places[last] - velocity * (times[start:end] - times[last]))
        count = min(end - start, _NEAREST)
        around = np.partition(distances, count - 1)[:, count - 1] if count == _NEAREST else reach
        chances = chances * np.minimum(count * (distances.min(axis=1) / (around + _LEAST_ERROR)) ** 2, 1)
        chains = np.column_stack([chains, start + distances.argmin(axis=1)])
    return list(chains[chances.argmin()]) if chances.min() < _CHANCE else None


def first_guess(plots: Plots, scans: Scans, reach: float) -> Setting | None:
    """None if nothing lines up."""
    places, seeds = plots.places(), np.unique(np.linspace(0, len(plots) - 1, _SEEDS).astype(np.intp))
    found = [
        chain for at in seeds.tolist() if (chain := _chain(at, plots.times, places, scans.period, reach))
    ]
    if len(found) < min(_FEWEST_CHAINS, len(seeds) / 50) or not found:
        return None
    times, path = plots.times[found], places[found]
    shares = (times[:, 1:-1] - times[:, :-2]) / (times[:, 2:] - times[:, :-2])
    # Each plot less the straight line between its neighbours, along the beam and across it.
    wobble = (path[:, 1:-1] - path[:, :-2] - shares * (path[:, 2:] - path[:, :-2])) / math.sqrt(1.5)
    wobble *= np.exp(-1j * np.angle(path[:, 1:-1]))
    lengths = np.abs(path[:, -1] - path[:, 0])
    moves = lengths > _MOVING * np.sqrt(np.mean(np.abs(wobble) ** 2, axis=1))
    taken = moves if moves.sum() >= _FEWEST_CHAINS else np.ones(len(found), bool)
    speed = max(float(np.quantile((lengths / np.ptp(times, axis=1))[taken], 0.75)), _LEAST_ERROR)
    angles = wobble.imag / (np.abs(path[:, 1:-1]) + _LEAST_ERROR)
    along, across = (float(np.median(np.abs(part[taken]))) / _MEDIAN for part in (wobble.real, angles))
    scanned = np.minimum(np.diff(plots.times), 3 * scans.period).sum() / scans.period + 1
    share, lifetime = len(found) / len(seeds), 100 * scans.period
    loud = (_TURN * speed) ** 2
    return Setting(
        scans,
        reach,
        max(along, _LEAST_ERROR),
        max(across, _LEAST_ANGLE),
        three_modes(_QUIET * loud, loud, scans.period),
        speed,
        0.8 * scans.look_period / scans.period,
        (1 - share) * len(plots) / scanned * scans.look_period / scans.period,
        max(share * len(plots) / scanned, 1) / lifetime,
        lifetime,
    )
