"""The likelihood of recorded plots under a kinematic model, by the IMM filter."""

from typing import NamedTuple

import numpy as np

from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.filters.likelihood import densities
from beamsched_daemon.parameters import UNKNOWN_SPEED
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel

# Tracks are cut into pieces of at most this many plots, so that one bad stretch spoils little.
_PIECE = 48
# The first plots of a piece only find its velocity, and are not scored.
_UNSCORED = 2
# The density for each square metre of a plot that no mode explains, so that no such plot rules the fit.
_CLUTTER = 1e-12


class PlotErrors(NamedTuple):
    """The recording's own errors, in metres, radians and seconds. They are fitted, but not kept.

    An error of time moves a plot along the track. It is the largest error of most ADS-B feeds.
    """

    position: float
    azimuth: float
    time: float


class Pieces:
    """The plots of all pieces in a row: each one's number in its piece, time, place and velocity."""

    def __init__(self, paths: list[Array]) -> None:
        cut = [part for path in paths for part in np.array_split(path, -(-len(path) // _PIECE) or 1)]
        cut = [part for part in cut if len(part) > _UNSCORED]
        self._numbers = np.concatenate([[], *(np.arange(len(part)) for part in cut)])
        self.scored = int((self._numbers >= _UNSCORED).sum())
        self._plots = np.vstack([np.zeros((0, 3)), *cut])
        spans = np.vstack([np.zeros((0, 3)), *(np.gradient(part, axis=0) for part in cut)])
        self._velocities = (spans[:, 2] + 1j * spans[:, 1]) / spans[:, 0]

    def log_likelihood(self, model: KinematicModel, errors: PlotErrors) -> float:
        """The mean over the plots of the logarithm of their predicted density, for each square metre.

        Write an error's direction and size as a complex number z, north + i east. The variances of a sum of
        such errors differ most along the root of the sum of z^2, and by the size of that sum.
        """
        across = 1j * (self._plots[:, 2] + 1j * self._plots[:, 1]) * errors.azimuth
        along = self._velocities * errors.time
        squares, total = across**2 + along**2, np.abs(across) ** 2 + np.abs(along) ** 2
        angle, gap, least = np.angle(squares) / 2, np.abs(squares), errors.position**2
        shape = np.sin(angle), np.cos(angle), least + (total + gap) / 2, least + np.abs(total - gap) / 2
        found = densities(Filter(model), np.column_stack([self._numbers, self._plots, *shape]), UNKNOWN_SPEED)
        return float(np.log(found[self._numbers >= _UNSCORED] + _CLUTTER).mean())
