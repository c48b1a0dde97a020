"""What it says of a track if a look gives no plot of it."""

import math

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import turn

from ..sensors.grid import Footprint
from .height import Height
from .imm import Mixture

_LEAST_VARIANCE = 1e-6
# Directions mean nothing at the radar itself, so a target is taken to be at least this many metres away.
_NEAREST = 1.0
_SIDES = np.array([-1.0, 1.0])[:, None, None]
_ACROSS = np.array([1.0, -1.0])[:, None, None]


def share_between(low: float, high: float, mean: float, deviation: float) -> float:
    scale = 1 / (math.sqrt(2) * deviation)
    return (math.erf((high - mean) * scale) - math.erf((low - mean) * scale)) / 2


def share_in_reach(beam: Footprint, distance: float, deviation: float, height: Height | None) -> float:
    """The chance that a target is within the look's ranges and elevations."""
    if height is None:
        return max(share_between(beam.nearest, beam.farthest, distance, deviation), 0)
    slant = max(math.hypot(distance, height.metres), _NEAREST)
    share = max(share_between(beam.nearest, beam.farthest, slant, deviation), 0)
    if beam.elevation is None:
        return share
    off = math.atan2(height.metres, distance) - beam.elevation
    spread = math.hypot(math.sqrt(height.variance) * distance, deviation * height.metres) / slant**2
    return share * share_between(-beam.half_height, beam.half_height, off, spread + _LEAST_VARIANCE)


def thinned(tracks: Mixture, beam: Footprint, detection: Array) -> tuple[Mixture, Array]:
    """Each track after a miss, and the chance that the look would have given a plot of it.

    Across the beam, each mode is a Gaussian, of which the look takes the share d between the beam's edges.
    Those lie a and b standard deviations from the mean. What is left has the weight Z = 1 - d (Phi(b) -
    Phi(a)), the mean d (phi(b) - phi(a)) / Z and the second moment 1 + d (b phi(b) - a phi(a)) / Z. The rest
    of the state follows by its regression on that coordinate.
    """
    east, north = tracks.mean[0], tracks.mean[1]
    distance = np.hypot(east, north) + _LEAST_VARIANCE
    across = tracks.mean[1::-1] * (_ACROSS / distance)
    slope = np.einsum("ac...,a...->c...", tracks.covariance[:2], across)
    deviation = np.sqrt(np.abs(np.einsum("a...,a...->...", slope[:2], across)) + _LEAST_VARIANCE)
    half = beam.half_width if beam.half_width < math.pi else 2 * math.pi
    edges = (_SIDES * half - turn(np.arctan2(east, north) - beam.azimuth)) * (
        distance / (math.sqrt(2) * deviation)
    )
    below = np.array(list(map(math.erf, edges.ravel().tolist()))).reshape(edges.shape)
    left = 1 - (below[1] - below[0]) * (detection / 2)
    heights = np.exp(-edges * edges) * (detection / math.sqrt(math.tau) / left)
    shift, squares = heights[1] - heights[0], heights * edges
    widening = math.sqrt(2) * (squares[1] - squares[0]) - shift * shift
    slope /= deviation
    weight = tracks.weight * left
    kept = np.add.reduce(weight)
    covariance = tracks.covariance + slope[:, None] * (slope * widening)
    return Mixture(weight / kept, tracks.mean + slope * shift, covariance), 1 - kept / np.add.reduce(
        tracks.weight
    )
