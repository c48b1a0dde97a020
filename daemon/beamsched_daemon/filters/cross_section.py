"""What a target's echoes say of its radar cross section, and through that of its class.

The strength z of an echo is exponential with the mean 1 + S (Swerling 1), so it passes the threshold T with
the chance exp(-T / (1 + S)). S is in proportion to the cross section, which belongs to the individual. So
however many plots there are, they say no more of the class than that cross section itself would.
"""

import math
from array import array
from typing import Any

import numpy as np

from beamsched_protocol.scenario.kinematic import ANY_RCS

from ..kernels import Index
from ..parameters import BEST_DETECTION, CLASS_SECONDS, NO_WEIGHT, ODD_ECHOES, RCS_DRIFT
from ..sensors.plot import Plot
from .classes import Classes
from .gaussian import Gaussian

# The cross sections that a target may have, in dBsm: how many, the least, and the step between them.
_COUNT, _LEAST, _STEP = 64, -50.0, 1.5
# This share of each class may be of any size.
_ODD_SIZES = 1e-3
_NEPERS = math.log(10) / 10
_ZEROS = array("d", [0.0] * _COUNT)


class Sizes:
    """The `prior` over cross sections of all classes together, and the `ratios` of each class's to that."""

    def __init__(self, classes: Classes) -> None:
        levels = _LEAST + _STEP * np.arange(_COUNT)
        means, deviations = np.array([block.model.rcs or ANY_RCS for block in classes.blocks]).T[:, :, None]
        each = np.exp(-0.5 * ((levels - means) / np.hypot(deviations, _STEP / 2)) ** 2)
        each = (1 - _ODD_SIZES) * each / each.sum(axis=1, keepdims=True) + _ODD_SIZES / _COUNT
        prior = (np.array(classes.shares)[:, None] * each).sum(axis=0)
        self.classes = classes
        self.areas: Any = (10 ** (levels / 10)).data
        self.prior: Any = prior.data
        self.ratios: Any = (each / prior).data
        self.unknown = CrossSection(self, 0.0, array("d", prior.tolist()), False)


class CrossSection:
    """The `chances` of each cross section at a `time`, were the class drawn by its share.

    It is never changed. `evidence` is the likelihood of each class, and `mean` and `deviation` are in dBsm.
    """

    def __init__(self, sizes: Sizes, time: float, chances: Any, is_measured: bool) -> None:
        self.sizes, self.time, self.chances, self.is_measured = sizes, time, chances, is_measured
        first: float = 0.0
        second: float = 0.0
        for at in range(_COUNT):
            first, second = first + self.chances[at] * at, second + self.chances[at] * at * at
        self.mean, self.deviation = _LEAST + _STEP * first, _STEP * math.sqrt(abs(second - first * first))
        self.evidence: list[float] = []
        for number in range(sizes.ratios.shape[0]):
            total: float = 0.0
            for at in range(_COUNT):
                total += self.chances[at] * sizes.ratios[number, at]
            self.evidence.append(total)
        # Three areas in square metres, which have the chances 1/6, 2/3 and 1/6 in Gauss and Hermite's rule.
        self.area, factor = math.exp(_NEPERS * self.mean), math.exp(_NEPERS * math.sqrt(3.0) * self.deviation)
        self._small, self._large = self.area / factor, self.area * factor

    def detection(self, echo: float, threshold: float) -> float:
        """The chance of a plot, where 1 m^2 would give this mean `echo`."""
        total = math.exp(-threshold / (1 + echo * self._small)) + math.exp(
            -threshold / (1 + echo * self._large)
        )
        return min((total + 4 * math.exp(-threshold / (1 + echo * self.area))) / 6, BEST_DETECTION)

    def _chance(self, at: Index, seconds: float) -> float:
        """So much later, when it may have drifted, or the track may have passed to another target."""
        drifted, drawn = (
            min(RCS_DRIFT * seconds / (2 * _STEP * _STEP), 0.25),
            min(seconds / CLASS_SECONDS, 1.0),
        )
        beside = self.chances[max(at - 1, 0)] + self.chances[min(at + 1, _COUNT - 1)]
        chance = self.chances[at] + drifted * (beside - 2 * self.chances[at])
        return float(chance + drawn * (self.sizes.prior[at] - chance))

    def _of_plot(self, at: Index, plot: Plot) -> float:
        """The density of its strength, or if it states none, the chance of a plot."""
        mean: float = 1 + plot.unit_echo * self.sizes.areas[at]
        threshold = plot.sensor.threshold
        if not plot.strength:
            return math.exp(-threshold / mean)
        usual = math.exp(-plot.strength / mean) / mean
        odd = math.exp(-threshold / mean) * threshold / (plot.strength * plot.strength)
        return usual + ODD_ECHOES * (odd - usual)

    def likelihood(self, plot: Plot) -> float:
        total: float = 0.0
        for at in range(_COUNT):
            total += self.chances[at] * self._of_plot(at, plot)
        return total

    def after_plot(self, plot: Plot, plane: list[Gaussian]) -> tuple["CrossSection", float]:
        """It also corrects the classes of these modes, and returns the likelihood of the echo."""
        chances: Any = _ZEROS[:]
        seconds = max(plot.time - self.time, 0.0) if self is not self.sizes.unknown else 0.0
        for at in range(_COUNT):
            chances[at] = self._chance(at, seconds) * (self._of_plot(at, plot) + NO_WEIGHT)
        return self._corrected(chances, plot.time, plot.strength > 0, plane)

    def after_miss(
        self, time: float, echo: float, threshold: float, detectable: float, plane: list[Gaussian]
    ) -> "CrossSection":
        """For a look that would have given a plot with the chance `detectable`, over all cross sections."""
        chances: Any = _ZEROS[:]
        seconds = max(time - self.time, 0.0) if self is not self.sizes.unknown else 0.0
        lit = detectable / (self.detection(echo, threshold) + NO_WEIGHT)
        for at in range(_COUNT):
            detection = lit * math.exp(-threshold / (1 + echo * self.sizes.areas[at]))
            chances[at] = self._chance(at, seconds) * (1 - min(detection, BEST_DETECTION))
        return self._corrected(chances, time, False, plane)[0]

    def _corrected(
        self, chances: Any, time: float, is_measured: bool, plane: list[Gaussian]
    ) -> tuple["CrossSection", float]:
        """A class's chance changes as its evidence does, so what is learned twice counts once."""
        total: float = 0.0
        for at in range(_COUNT):
            total += chances[at]
        for at in range(_COUNT):
            chances[at] /= total
        time = time if self is self.sizes.unknown else max(time, self.time)
        after = CrossSection(self.sizes, time, chances, self.is_measured or is_measured)
        factors = [after.evidence[at] / self.evidence[at] for at in range(len(self.evidence))]
        return after, total * self.sizes.classes.weigh(plane, factors)


def mixed(parts: list[CrossSection], weights: list[float]) -> CrossSection:
    chances: Any = _ZEROS[:]
    time, is_measured = parts[0].time, False
    for number in range(len(parts)):
        part, weight = parts[number], weights[number]
        time, is_measured = max(time, part.time), is_measured or part.is_measured
        for at in range(_COUNT):
            chances[at] += weight * part.chances[at]
    return CrossSection(parts[0].sizes, time, chances, is_measured)
