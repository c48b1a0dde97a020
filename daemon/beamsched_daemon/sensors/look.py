"""The plots of one look, in metres, radians and moments."""

import math
from collections.abc import Sequence

import numpy as np

from beamsched_protocol import Detections
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.radar import Sensor

from ..filters import imm
from ..filters.height import Height, levelled
from .grid import Footprint
from .plot import Errors, Plot

# Half of the false plots stand still to within this many m/s. The others have any speed that a target may.
_STILL = 2.0
# The variance of a speed that was not measured, in (m/s)^2.
UNMEASURED = 1e16
# How much likelier an identity is than one picked at random: on the track that has it, on a track that has
# another, and on a false plot.
SAME_IDENTITY, OTHER_IDENTITY, _FALSE_IDENTITY = 1e3, 1e-3, 0.1


def normal(value: float, variance: float) -> float:
    return math.exp(-0.5 * value * value / variance) / math.sqrt(math.tau * variance)


class Plots:
    """A plot with no elevation has that of a beam that has one, to within the beam's height."""

    def __init__(
        self, event: Detections, beam: Footprint, at: float, sensor: Sensor, coverage: Coverage
    ) -> None:
        self.plots, self.errors = list[Plot](), list[Errors]()
        stated = [one.time for one in event.plots if one.time is not None]
        sent = max(stated, default=0.0) if event.time is None else event.time
        broadening = float(coverage.broadening(beam.azimuth))
        for one in event.plots:
            elevation, spread = one.elevation, math.radians(one.elevation_error or sensor.elevation_error)
            if elevation is None:
                elevation, spread = beam.elevation, 2 * beam.half_height / math.sqrt(12)
            else:
                elevation = math.radians(elevation)
            time = at if one.time is None else at + max(one.time - sent, -60.0)
            self.plots.append(Plot(time, one.range * 1e3, math.radians(one.azimuth % 360), elevation, False))
            across = math.radians(one.azimuth_error or sensor.azimuth_error * broadening)
            self.errors.append(
                Errors((1e3 * (one.range_error or sensor.range_error)) ** 2, across**2, spread**2)
            )
        columns = [
            (p.range, p.azimuth, p.time, e.range) for p, e in zip(self.plots, self.errors, strict=True)
        ]
        self.range, self.azimuth, self.time, self.range_variance = np.array(columns).reshape(-1, 4).T
        self.identities = [one.identity for one in event.plots]
        # Doppler is of use only where its error is known.
        self.rate_variance = (1e3 * (sensor.range_rate_error or 0)) ** 2
        self.rates = [
            None if one.range_rate is None or not self.rate_variance else one.range_rate * 1e3
            for one in event.plots
        ]

    def __len__(self) -> int:
        return len(self.plots)

    def in_plane(self, chosen: list[int], heights: Sequence[Height | None]) -> imm.Plots:
        return levelled([self.plots[at] for at in chosen], [self.errors[at] for at in chosen], heights)

    def speeds(self, chosen: list[int], heights: Sequence[Height | None]) -> tuple[Array, Array, Array]:
        """The outward direction in the plane, the speed along it, and its variance."""
        rows = []
        for at, height in zip(chosen, heights, strict=True):
            plot, rate, variance = self.plots[at], self.rates[at], self.rate_variance
            level, rise = math.cos(plot.elevation or 0), math.sin(plot.elevation or 0)
            if rate is not None and height is not None:
                rate, variance = rate - rise * height.climb, variance + rise**2 * height.climb_variance
            outward = level * math.sin(plot.azimuth), level * math.cos(plot.azimuth)
            rows.append((*outward, rate or 0.0, UNMEASURED if rate is None else variance))
        columns = np.array(rows).T
        return columns[:2], columns[2], columns[3]

    def as_false_and_new(self, speed_variance: float) -> tuple[Array | float, Array | float]:
        """The densities of each plot's speed and identity, if it is false and if it is of a new target."""
        if not any(self.identities) and self.rates.count(None) == len(self):
            return 1.0, 1.0
        false, new = np.ones(len(self)), np.ones(len(self))
        for at, (rate, identity) in enumerate(zip(self.rates, self.identities, strict=True)):
            if rate is not None:
                new[at] = normal(rate, speed_variance + self.rate_variance) + imm.NO_WEIGHT**0.1
                false[at] = (normal(rate, _STILL**2 + self.rate_variance) + new[at]) / 2
            if identity is not None:
                false[at] *= _FALSE_IDENTITY
        return false, new
