"""The interacting multiple model (IMM) filter, in three pure steps: predict, score and update.

Each works on a batch of tracks, which is the last axis of its arrays. The axis before that is the mode.
A state is (x, y, u, v): metres east and north of the radar, and their rates.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from .motion import MOMENTS, Motion

# A plot leaves every mode at least this chance, so that none is ruled out for good.
_LEAST_CHANCE = 1e-12
# A mode whose weight has decayed below this has lost the digits of its moments.
NO_WEIGHT = 1e-150
# Where each entry of E[s s'] is among a mode's moments, and the other way round.
_SECOND = np.array([[5, 6, 7, 8], [6, 9, 10, 11], [7, 10, 12, 13], [8, 11, 13, 14]])
_DISTINCT = np.unique(_SECOND, return_index=True)[1]
_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])[..., None, None]


class Moments(NamedTuple):
    """Tracks as `motion` has them: a row of `values` for each, about an `origin` near the target.

    A small variance is then never the difference of two large squares.
    """

    origin: Array
    values: Array


class Mixture(NamedTuple):
    """Tracks as a chance, a mean and a covariance for each mode."""

    weight: Array
    mean: Array
    covariance: Array

    def take(self, tracks: NDArray[np.intp]) -> "Mixture":
        return Mixture(
            self.weight.take(tracks, -1), self.mean.take(tracks, -1), self.covariance.take(tracks, -1)
        )

    def moments(self, origin: Array) -> Moments:
        values = np.empty((MOMENTS, *self.weight.shape))
        values[0], mean = 1.0, values[1:5]
        mean[:] = self.mean
        mean[:2] -= origin[:, None]
        second = self.covariance + mean[:, None] * mean
        values[5:] = second.reshape(16, *self.weight.shape).take(_DISTINCT, 0)
        values *= self.weight
        return Moments(origin, values.T.reshape(len(origin[0]), -1))


class Plots(NamedTuple):
    """A plot for each track: its `place` z in the plane, and the covariance R of its `error`."""

    place: Array
    error: Array


class Score(NamedTuple):
    """For each mode: the innovation e, the inverse of its covariance S, e'S^-1 e, and mu N(e; 0, S)."""

    innovation: Array
    inverse: Array
    distance: Array
    density: Array

    @property
    def likelihood(self) -> Array:
        """The density of each plot under its track, for each square metre."""
        return np.asarray(self.density.sum(axis=0))

    def innovations(self) -> list[float]:
        """e'S^-1 e of each plot, under its likeliest mode."""
        return list(map(self.distance.item, self.density.argmax(axis=0).tolist(), itertools.count()))


def start(plots: Plots, belief: Array, velocity: Array, speed_error: Array | float) -> Mixture:
    """New tracks, with the same state in every mode. `belief` has a column for each."""
    mean, covariance = np.empty((4, *belief.shape)), np.zeros((4, 4, *belief.shape))
    mean[:2], mean[2:], covariance[:2, :2] = plots.place[:, None], velocity[:, None], plots.error[:, :, None]
    covariance[2, 2] = covariance[3, 3] = np.square(speed_error)
    return Mixture(belief, mean, covariance)


def predict(tracks: Moments, seconds: Array, motion: Motion) -> Mixture:
    """Z = exp(G t) Z, and for each mode mu = Z[1], m = Z[s] / mu and P = Z[s s'] / mu - m m'."""
    values = motion.advance(tracks.values, seconds).reshape(len(seconds), -1, MOMENTS).T.copy()
    weight = np.maximum(values[0], 0)
    values /= np.maximum(weight, NO_WEIGHT)
    mean = values[1:5]
    covariance = values.take(_SECOND, 0) - mean[:, None] * mean
    mean[:2] += tracks.origin[:, None]
    return Mixture(weight, mean, covariance)


def score(predicted: Mixture, plots: Plots) -> Score:
    """e = z - H m and S = H P H' + R, where H picks the position."""
    innovation = plots.place[:, None] - predicted.mean[:2]
    spread = predicted.covariance[:2, :2] + plots.error[:, :, None]
    # Where rounding has spoilt a covariance, the plot gets an infinite distance.
    determinant = np.maximum(spread[0, 0] * spread[1, 1] - spread[0, 1] * spread[1, 0], NO_WEIGHT)
    inverse = spread[::-1, ::-1] * (_SIGNS / determinant)
    distance = np.einsum("a...,ab...,b...->...", innovation, inverse, innovation)
    distance[(distance < 0) | (predicted.weight < NO_WEIGHT)] = np.inf
    density = predicted.weight * np.exp(-0.5 * distance) / (math.tau * np.sqrt(determinant))
    return Score(innovation, inverse, distance, density)


def update(predicted: Mixture, plots: Plots, scored: Score) -> Mixture:
    """With the gain K = P H' S^-1: m + K e, P - K H P, and by Bayes' rule mu N(e; 0, S) / likelihood.

    The rows of position are worked out as R K', which is the same but keeps its digits after a long wait.
    """
    seen = predicted.covariance[:2]
    gain = np.einsum("ab...,bc...->ac...", scored.inverse, seen)
    mean = predicted.mean + np.einsum("ac...,a...->c...", gain, scored.innovation)
    covariance = predicted.covariance - np.einsum("ac...,ad...->cd...", seen, gain)
    covariance[:2] = np.einsum("ab...,bc...->ac...", plots.error[:, :, None], gain)
    covariance[2:, :2] = covariance[:2, 2:].swapaxes(0, 1)
    weight = scored.density + predicted.weight * NO_WEIGHT
    return Mixture(
        weight / np.add.reduce(weight) + _LEAST_CHANCE * (predicted.weight >= NO_WEIGHT), mean, covariance
    )


def shifted(tracks: Mixture, seconds: Array) -> Mixture:
    """F m and F P F', for straight flight over a short time, which may be negative. No noise is added."""
    if not np.count_nonzero(seconds):
        return tracks
    mean, covariance = tracks.mean.copy(), tracks.covariance.copy()
    mean[:2] += seconds * mean[2:]
    covariance[:2] += seconds * covariance[2:]
    covariance[:, :2] += seconds * covariance[:, 2:]
    return Mixture(tracks.weight, mean, covariance)


def update_by_rate(tracks: Mixture, outward: Array, rate: Array, variance: Array) -> tuple[Mixture, Array]:
    """The same steps for a measured speed along the unit vectors `outward`. Also gives its density."""
    seen = (tracks.covariance[2:] * outward[:, None, None]).sum(axis=0)
    spread = np.abs((seen[2:] * outward[:, None]).sum(axis=0)) + variance
    innovation = rate - (tracks.mean[2:] * outward[:, None]).sum(axis=0)
    density = tracks.weight * (np.exp(-0.5 * innovation**2 / spread) / np.sqrt(math.tau * spread) + NO_WEIGHT)
    gain, total = seen / spread, density.sum(axis=0)
    weight = density / total + _LEAST_CHANCE * (tracks.weight >= NO_WEIGHT)
    return Mixture(weight, tracks.mean + gain * innovation, tracks.covariance - gain[:, None] * seen), total
