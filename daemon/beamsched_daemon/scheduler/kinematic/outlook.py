"""The price of a look at each rung of a ladder of ages, worked out once when a track changes."""

import math

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import KinematicTable, Outlook

from .motion import MOMENTS
from .track import Track
from .tracker import Radar, Tracker

# The moments that give the mean and the covariance of position: x, y, xx, xy and yy.
_OF_POSITION = [1, 2, 5, 6, 9]
# After this many failed looks in a row, each further one halves the price. Otherwise the errors of a target
# that has gone would grow until it took every look.
_PATIENCE = 8
_MOST_HALVINGS = 60
# Added to keep logarithms and quotients finite.
_TINY = 1e-100


class Forecast:
    """The price curves of one model's targets."""

    def __init__(self, tracker: Tracker, model: KinematicModel, table: KinematicTable, radar: Radar) -> None:
        self._model, self._table, self._errors = model, table, tracker.errors
        self._step, self._half_beam = radar.step_seconds, math.radians(radar.sensor.beamwidth) / 2
        identity = np.eye(model.size * MOMENTS)
        ladder = np.array([tracker.imm.motion.advance(identity, age) for age in table.ages])
        summed = ladder.reshape(len(ladder), model.size, MOMENTS, -1).sum(axis=1)[:, _OF_POSITION]
        # Takes a fix's moments to each of the five sums over the modes, at each age.
        self._path = np.ascontiguousarray(summed.transpose(1, 0, 2).reshape(-1, len(identity)))

    def log_prices(self, tracks: list[Track]) -> Array:
        """A row for each track. Each has a product of its own, so its bits do not depend on the others."""
        paths, facts = [], []
        for track in tracks:
            assert track.history is not None
            fix = track.after_misses or track.history.fix
            moments = np.frombuffer(fix.moments, "<f8")
            paths.append(self._path.dot(moments))
            halvings = min(max(track.failures - _PATIENCE, 0), _MOST_HALVINGS)
            facts.append(
                [fix.east, fix.north, fix.time - track.history.fix.time, 0.5**halvings, *moments[::MOMENTS]]
            )
        x, y, xx, xy, yy = np.array(paths).reshape(len(tracks), len(_OF_POSITION), -1).transpose(1, 0, 2)
        known = np.array(facts)
        east, north, missed_for, share = known.T[:4, :, None]
        cycles = (self._table.ages + missed_for) / self._step
        outlook = self._outlook(cycles, east + x, north + y, xx - x * x, xy - x * y, yy - y * y, known[:, 4:])
        return np.asarray(np.log(np.fmax(self._table.prices(self._model, outlook) * share, _TINY)))

    def _outlook(
        self, cycles: Array, east: Array, north: Array, ee: Array, en: Array, nn: Array, belief: Array
    ) -> Outlook:
        """In two dimensions, a plot of covariance R leaves (P det R + R det P) / det(P + R) of P."""
        east_squared, north_squared = east * east, north * north
        square = east_squared + north_squared + 1
        variance, determinant = np.abs(ee + nn), np.abs(ee * nn - en * en)
        across = np.abs(ee * north_squared - 2 * en * east * north + nn * east_squared) / square
        plot_along, plot_across = self._errors.range, self._errors.azimuth * square
        plot_determinant = plot_along * plot_across
        after = (variance * plot_determinant + (plot_along + plot_across) * determinant) / (
            determinant + plot_determinant + np.abs(variance - across) * plot_across + across * plot_along
        )
        distance = np.sqrt(square)
        return Outlook(cycles, distance, variance, after, across, distance * self._half_beam, belief)
