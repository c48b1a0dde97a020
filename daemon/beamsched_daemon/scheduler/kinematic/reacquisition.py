"""Where a target is, given the looks that missed it.

The directions around the prediction are cut into cells. Each mode spreads its weight over them by Student's
t with four degrees of freedom, since real targets stray further than a Gaussian allows. Each miss then
multiplies the cells that its beam covered by 1 - detection.
"""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.radar import Sensor

from ...filters.forecast import Estimate
from ...filters.height import Height
from ...sensors.polar import PolarEstimate, in_polar, modes_along

_CELLS_IN_BEAM = 5
# How far the search goes to each side, in beamwidths.
_REACH_IN_AZIMUTH = 16
_REACH_IN_ELEVATION = 6
# An aim must be better by this share for each cell that it lies from the prediction, so that a target which
# merely went undetected stays in the middle of the beam.
_PULL_TO_CENTRE = 0.01
# Once the prediction has widened by this factor, it is mostly new doubt. So a miss begins to count for less.
_FADES_AFTER = 1.5
# Even a radar that is said never to fail may do so.
_LEAST_THINNING = 1e-3
_LEAST_SQUARE = 1e-18


class Miss(Struct, frozen=True, array_like=True, gc=False):
    """The edges of a beam that missed, in standard deviations of the prediction at that time.

    A target that is off to one side drifts further as the prediction widens, so it keeps its place in these.
    `deviation` is the sideways one at that time.
    """

    deviation: float
    azimuth: tuple[float, float]
    elevation: tuple[float, float] | None


class _Cells(NamedTuple):
    """In the plane and then in height: the modes' weights, and their chances over the cells."""

    weights: Array
    sideways: Array
    height_weights: Array
    upward: Array
    # The share of each cell that the misses have left.
    kept: Array


def _student(x: Array) -> Array:
    """The distribution function of Student's t with four degrees of freedom, less a half."""
    square = x * x + 4
    return np.asarray(x * (square + 2) / (2 * square * np.sqrt(square)))


class _Axis:
    """The cells along azimuth or elevation. The middle one is on the prediction."""

    def __init__(self, beamwidth: float, reach: int) -> None:
        self.beamwidth = math.radians(beamwidth)
        self._cell = self.beamwidth / _CELLS_IN_BEAM
        side = min(reach * _CELLS_IN_BEAM, math.ceil(math.pi / self._cell))
        numbers = np.arange(-side, side + 1)
        self.centres = numbers * self._cell
        self._edges = np.arange(-side - 0.5, side + 1) * self._cell
        # Row i adds up what a beam aimed at cell i covers.
        covers = np.abs(numbers[:, None] - numbers) <= _CELLS_IN_BEAM // 2
        self.beams = covers * (1 - _PULL_TO_CENTRE * np.minimum(np.abs(numbers), _CELLS_IN_BEAM))[:, None]

    def chances(self, means: Array, deviations: Array) -> Array:
        """The chance of each cell, in a row for each mean."""
        below = _student((self._edges - means[:, None]) / deviations[:, None])
        return np.maximum(below[:, 1:] - below[:, :-1], 0)

    def covered(self, low: float, high: float) -> Array:
        """The share of each cell that lies between two angles."""
        inside = np.minimum(self._edges[1:], high) - np.maximum(self._edges[:-1], low)
        return np.asarray(np.maximum(inside / self._cell, 0))

    def edges_of(self, offset: float, deviation: float, broadening: float = 1.0) -> tuple[float, float]:
        half = self.beamwidth / 2 * broadening
        return (offset - half) / deviation, (offset + half) / deviation


class Reacquisition:
    def __init__(self, sensor: Sensor) -> None:
        self._azimuth = _Axis(sensor.beamwidth, _REACH_IN_AZIMUTH)
        self._elevation = _Axis(sensor.elevation_beamwidth, _REACH_IN_ELEVATION)
        self._sensor, self._coverage = sensor, Coverage(sensor)

    def miss(self, polar: PolarEstimate, azimuth: float, elevation: float | None) -> Miss:
        """The record of a beam that was aimed in this direction, and found nothing."""
        (off, above), error = polar.offsets_of(azimuth, elevation), polar.sideways_error
        upward = None if above is None else self._elevation.edges_of(above, polar.elevation_error)
        return Miss(
            error, self._azimuth.edges_of(off, error, float(self._coverage.broadening(azimuth))), upward
        )

    def _upward(self, polar: PolarEstimate, height: Height | None) -> tuple[Array, Array]:
        """The weights of the modes of height, and their chances over elevation."""
        if height is None:
            return np.ones(1), np.ones((1, 1))
        weights, means, variances = np.array([(w, one.metres, one.variance) for w, one in height.modes]).T
        radians = polar.distance / polar.range**2
        shared = max(polar.elevation_error**2 - height.variance * radians**2, _LEAST_SQUARE)
        deviations = np.sqrt(shared + variances * radians**2)
        return weights, self._elevation.chances((means - height.metres) * radians, deviations)

    def _cells(self, estimate: Estimate, misses: list[Miss]) -> _Cells:
        polar, weights = in_polar(estimate), np.array(estimate.belief)
        means, variances = np.array(modes_along(estimate, polar.azimuth + math.pi / 2)).T
        sideways = self._azimuth.chances(means / polar.reach, np.sqrt(variances) / polar.reach)
        height_weights, upward = self._upward(polar, estimate.height)
        kept = np.ones((upward.shape[1], sideways.shape[1]))
        detection = min(self._sensor.detection_at(polar.range).item(), 1 - _LEAST_THINNING)
        for miss in misses:
            covered = self._azimuth.covered(*(edge * polar.sideways_error for edge in miss.azimuth))
            if miss.elevation is not None and polar.elevation is not None:
                rows = self._elevation.covered(*(edge * polar.elevation_error for edge in miss.elevation))
                covered = rows[:, None] * covered
            weight = min(_FADES_AFTER * miss.deviation / polar.sideways_error, 1)
            kept *= 1 - weight * detection * covered
        return _Cells(weights, sideways, height_weights, upward, kept)

    def likelihoods(self, estimate: Estimate, misses: list[Miss]) -> tuple[Array, list[float]]:
        """The chance of all these misses in each mode, and in each mode of height."""
        weights, sideways, height_weights, upward, kept = self._cells(estimate, misses)
        beyond = np.maximum(1 - np.outer(upward.sum(axis=1), sideways.sum(axis=1)), 0)
        both = upward @ kept @ sideways.T + beyond
        return height_weights @ both, (both @ weights).tolist()

    def best_aim(self, estimate: Estimate, misses: list[Miss]) -> tuple[float, float]:
        """The offsets, sideways and upward, of the beam that is likeliest to hold the target."""
        weights, sideways, height_weights, upward, kept = self._cells(estimate, misses)
        caught = (kept * (weights @ sideways) * (height_weights @ upward)[:, None]) @ self._azimuth.beams.T
        if estimate.height is None:
            return self._azimuth.centres.item(caught.argmax()), 0.0
        row, column = divmod(int((self._elevation.beams @ caught).argmax()), caught.shape[1])
        return self._azimuth.centres.item(column), self._elevation.centres.item(row)
