"""The price of a look at a track, from the path that its errors will take if nobody looks."""

import math

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.scenario.radar import Radar
from beamsched_protocol.tables.kinematic import KinematicTable, PredictedErrors, Threat

from ...filters.motion import MOMENTS
from ...filters.posterior import Filter, Fix, moments_of
from ...sensors.plot import Errors
from ...tracker.track import TrackState

# The moments that give the mean and the covariance of position: x, y, xx, xy and yy.
_OF_POSITION = [1, 2, 5, 6, 9]
# A lost track's errors grow without end, so its price is held below this. It then gets only spare looks.
# The bound grows by as much again in so many seconds, so that a beam with time to spare tries it once more.
_HIGHEST_WHEN_LOST, _RETRY_SECONDS = 1.0, 600.0


class Pricing:
    """For the tracks of one model. An age counts from a track's last change to the look."""

    def __init__(self, model: KinematicModel, table: KinematicTable, radar: Radar, by: Filter) -> None:
        self._model, self._table, self._filter, self._errors = model, table, by, Errors.of(radar.sensor)
        self._half_height = math.radians(radar.sensor.elevation_beamwidth) / 2
        self._step, self._half_beam = radar.step_seconds, math.radians(radar.sensor.beamwidth) / 2
        self._threat, self._coverage = Threat(model), Coverage(radar.sensor)
        self._to_rungs = np.array([self._operator(age) for age in table.ages])

    def _operator(self, age: float) -> Array:
        """It takes the moments of a fix to the five of position at this age, summed over the modes."""
        size = self._model.size * MOMENTS
        later = self._filter.motion.advance(np.eye(size), np.full(size, age))
        return np.asarray(later.reshape(size, -1, MOMENTS).sum(axis=1).T[_OF_POSITION])

    def curves(self, tracks: list[TrackState], rungs: slice) -> Array:
        """A row for each track, with its price at these rungs of the ladder."""
        prices = self._table.price(
            self._model, self._predict(tracks, self._table.ages[rungs], self._to_rungs[rungs])
        )
        if self._table.weighs_existence and any(track.failures for track in tracks):
            highest, chances = np.array(
                [(_HIGHEST_WHEN_LOST if t.is_lost else np.inf, t.existence) for t in tracks]
            ).T
            prices = np.minimum(prices, np.outer(highest, 1 + self._table.ages[rungs] / _RETRY_SECONDS))
            prices *= chances[:, None]
        return prices

    def terms(self, track: TrackState, age: float) -> dict[str, float]:
        predicted = self._predict([track], np.array([age]), self._operator(age)[None])
        return {
            "cycles": predicted.cycles.item(),
            "threat": predicted.threat.item(),
            "error": predicted.error.item() / 1e3,
            "error_after": predicted.error_after.item() / 1e3,
            "chance_outside": self._table.chance_outside(predicted).item(),
            "lost_cost": self._model.lost_cost,
            "share": track.existence,
        }

    def _predict(self, tracks: list[TrackState], ages: Array, operators: Array) -> PredictedErrors:
        """In two dimensions, a plot of covariance R leaves (P det R + R det P) / det(P + R) of P."""
        fixes = [track.fix for track in tracks]
        missed_for = [t.fix.time - t.history.fix.time for t in tracks if t.history]
        facts = np.array([[fix.east for fix in fixes], [fix.north for fix in fixes], missed_for])[..., None]
        # Each track and age has a product of its own, so that its bits do not depend on the batch.
        moments = moments_of(fixes)[:, None]
        x, y, xx, xy, yy = (operators @ moments[..., None])[..., 0].transpose(2, 0, 1).copy()
        east, north = facts[0] + x, facts[1] + y
        ee, en, nn = xx - x * x, xy - x * y, yy - y * y
        east_squared, north_squared = east * east, north * north
        square = east_squared + north_squared + 1.0
        variance, determinant = abs(ee + nn), abs(ee * nn - en * en)
        across = abs(ee * north_squared - 2.0 * en * east * north + nn * east_squared) / square
        plot_along, plot_across = self._errors.range, self._errors.azimuth * square
        plot_determinant = plot_along * plot_across
        after = (variance * plot_determinant + (plot_along + plot_across) * determinant) / (
            determinant + plot_determinant + abs(variance - across) * plot_across + across * plot_along
        )
        distance, cycles = np.sqrt(square), (ages + facts[2]) / self._step
        slant, upward = self._in_elevation(fixes, ages, distance, abs(variance - across))
        half_beam, coverage = slant * self._half_beam, self._coverage
        if coverage.is_limited:
            # A look that cannot be made is worth nothing.
            azimuth = np.arctan2(east, north)
            half_beam *= coverage.broadening(azimuth)
            cycles *= (coverage.beyond(slant, azimuth) < half_beam) & ~coverage.is_blanked(azimuth)
        return PredictedErrors(
            cycles,
            self._threat.each(distance),
            half_beam,
            np.sqrt(variance),
            np.sqrt(after),
            across,
            moments[..., ::MOMENTS].transpose(2, 0, 1),
            slant * self._half_height,
            upward,
        )

    def _in_elevation(
        self, fixes: list[Fix], ages: Array, distance: Array, outward: Array
    ) -> tuple[Array, Array | float]:
        """The slant range, and the variance along the beam's height. `outward` is that of the distance."""
        if not (heights := {at: fix.height for at, fix in enumerate(fixes) if fix.height}):
            return distance, 0.0
        rows, slant, upward = list(heights), distance.copy(), np.zeros(distance.shape)
        metres, variance = self._filter.vertical.paths(list(heights.values()), ages)
        slant[rows] = np.hypot(distance[rows], metres)
        upward[rows] = (variance * distance[rows] ** 2 + outward[rows] * metres**2) / slant[rows] ** 2
        return slant, upward
