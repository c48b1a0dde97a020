"""The likelihood of recorded plots under a kinematic model: the IMM filter, on many tracks at once."""

from typing import NamedTuple

import numpy as np

from beamsched_daemon.filters import imm
from beamsched_daemon.filters.motion import Motion, long_run_belief
from beamsched_daemon.filters.posterior import UNKNOWN_SPEED
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel

# Tracks are cut into pieces of at most this many plots, which are filtered side by side.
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
    """Arrays of time, east and north, with a row for each plot and a column for each piece, longest first."""

    def __init__(self, paths: list[Array]) -> None:
        cut = [part for path in paths for part in np.array_split(path, -(-len(path) // _PIECE) or 1)]
        cut = sorted((part for part in cut if len(part) > _UNSCORED), key=len, reverse=True)
        self._live = [sum(len(part) > at for part in cut) for at in range(len(cut[0]) if cut else 0)]
        self.scored = sum(self._live[_UNSCORED:])
        self._plots, self._velocities = (
            np.zeros((len(self._live), len(cut), 3)),
            np.zeros((len(self._live), len(cut), 2)),
        )
        for column, part in enumerate(cut):
            self._plots[: len(part), column] = part
            spans = np.gradient(part, axis=0)
            self._velocities[: len(part), column] = spans[:, 1:] / spans[:, :1]

    def _row(self, at: int, errors: PlotErrors) -> imm.Plots:
        place = self._plots[at, : self._live[at], 1:].T
        across = np.array([place[1], -place[0]]) * errors.azimuth
        along = self._velocities[at, : self._live[at]].T * errors.time
        round_error = errors.position**2 * np.eye(2)[..., None]
        return imm.Plots(place, round_error + across[:, None] * across + along[:, None] * along)

    def log_likelihood(self, model: KinematicModel, errors: PlotErrors) -> float:
        """The mean over the plots of the logarithm of their predicted density, for each square metre."""
        motion, plots, total = Motion(model), self._row(0, errors), 0.0
        belief = np.outer(long_run_belief(model), np.ones(self._live[0]))
        tracks = imm.start(plots, belief, np.zeros((2, 1)), UNKNOWN_SPEED).moments(plots.place)
        for at, live in list(enumerate(self._live))[1:]:
            plots, seconds = self._row(at, errors), self._plots[at, :live, 0] - self._plots[at - 1, :live, 0]
            predicted = imm.predict(
                imm.Moments(tracks.origin[:, :live], tracks.values[:live]), seconds, motion
            )
            scored = imm.score(predicted, plots)
            tracks = imm.update(predicted, plots, scored).moments(plots.place)
            total += np.log(scored.likelihood + _CLUTTER).sum() if at >= _UNSCORED else 0
        return float(total / self.scored)
