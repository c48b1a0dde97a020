"""Where to look for a named target, given the beams that missed it.

A Gaussian cannot hold the hole that a miss leaves. So the directions around the prediction are cut into
cells, over which each mode spreads its weight by Student's t with four degrees of freedom, since real targets
stray further than a Gaussian allows. Each miss then multiplies the cells that its beam covered by 1 -
detection.
"""

import math

import numpy as np

from beamsched_protocol.scenario import Array

from ...filters.gaussian import merged, toward
from ...filters.posterior import Posterior
from ...parameters import BEST_DETECTION
from ...sensors.sensor import Sensor
from ...sensors.sight import Sight
from ...tracker.missed_beam import MissedBeam

# The cells in a beam, and how far the search goes to each side, in beamwidths.
_CELLS_IN_BEAM, _REACH_IN_AZIMUTH, _REACH_IN_ELEVATION = 5, 16, 6
# An aim must be better by this share for each cell that it lies from the prediction, so that a target which
# merely went undetected stays in the middle of the beam.
_PULL_TO_CENTRE = 0.01
# Once the prediction has widened by this factor, it is mostly new doubt. So a miss begins to count for less.
_FADES_AFTER = 1.5
_LEAST_VARIANCE = 1e-6


class _Cells:
    """Those along azimuth or elevation. The middle one is on the prediction."""

    def __init__(self, beamwidth: float, reach: int) -> None:
        self._cell = beamwidth / _CELLS_IN_BEAM
        side = min(reach * _CELLS_IN_BEAM, math.ceil(math.pi / self._cell))
        numbers = np.arange(-side, side + 1)
        self.centres, self._edges = numbers * self._cell, np.arange(-side - 0.5, side + 1) * self._cell
        # Row i adds up what a beam aimed at cell i covers.
        covers = np.abs(numbers[:, None] - numbers) <= _CELLS_IN_BEAM // 2
        self.beams = covers * (1 - _PULL_TO_CENTRE * np.minimum(np.abs(numbers), _CELLS_IN_BEAM))[:, None]

    def chances(self, modes: list[tuple[float, float, float]], distance: float) -> Array:
        """Of each cell. A mode is a weight, and a mean and a variance in metres at this distance."""
        weights, means, variances = np.array(modes).T
        t = (self._edges * distance - means[:, None]) / np.sqrt(variances + _LEAST_VARIANCE)[:, None]
        square = t * t + 4
        return np.asarray(weights @ np.maximum(np.diff(t * (square + 2) / (2 * square * np.sqrt(square))), 0))

    def covered(self, edges: tuple[float, float], deviation: float) -> Array:
        """The share of each cell that lies between two edges, which are in these deviations."""
        low, high = edges[0] * deviation, edges[1] * deviation
        inside = np.minimum(self._edges[1:], high) - np.maximum(self._edges[:-1], low)
        return np.asarray(np.maximum(inside / self._cell, 0))


class Reacquisition:
    def __init__(self, sensor: Sensor) -> None:
        self._azimuth, self._sensor = _Cells(sensor.width, _REACH_IN_AZIMUTH), sensor
        self._elevation = _Cells(sensor.height, _REACH_IN_ELEVATION)

    def best_aim(self, predicted: Posterior, sight: Sight, misses: list[MissedBeam]) -> tuple[float, float]:
        """The offsets, sideways and upward, of the beam that is likeliest to hold the target."""
        across = toward(sight.cosine, -sight.sine, 0.0)
        middle, level = merged(predicted.plane).mean(across), sight.distance / sight.range
        modes = [(g.weight, g.mean(across) - middle, g.variance(across)) for g in predicted.plane]
        chances = self._azimuth.chances(modes, sight.range)[None]
        heights = [
            (g.weight, (g.x - sight.height) * level, sight.upward_for(abs(g.xx))) for g in predicted.vertical
        ]
        if heights:
            chances = chances * self._elevation.chances(heights, sight.range)[:, None]
        sideways, upward = math.sqrt(sight.across) / sight.range, math.sqrt(sight.upward) / sight.range
        detection = min(self._sensor.detection.at(sight.range), BEST_DETECTION)
        for miss in misses:
            covered = self._azimuth.covered(miss.azimuth, sideways)
            if miss.elevation is not None and heights:
                covered = self._elevation.covered(miss.elevation, upward)[:, None] * covered
            chances *= 1 - min(_FADES_AFTER * miss.deviation / sideways, 1) * detection * covered
        caught = chances @ self._azimuth.beams.T
        if not heights:
            return self._azimuth.centres.item(caught.argmax()), 0.0
        row, column = divmod(int((self._elevation.beams @ caught).argmax()), caught.shape[1])
        return self._azimuth.centres.item(column), self._elevation.centres.item(row)
