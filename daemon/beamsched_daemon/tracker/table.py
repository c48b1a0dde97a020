"""Where each track will be if nobody looks, what a look at it will be worth, and when it will end.

A shown track costs its threat times its mean error e, and half the cutoff c if it is false. For an error that
has grown steadily over the a seconds since the last plot, and that a look would bring down to e', the price
at which looking and waiting tie is a (e - e') / 2. The doubt 1 - r of its existence r grows by 1 / lifetime a
second, so that adds (1 - r)^2 lifetime c / 4.

A track that is not shown costs m = r threat c / 2, as an unseen target does. So it adds to its direction's
cost C, and to that direction's price it adds m (m + 2 C) / (2 G).
"""

import math
from collections.abc import Collection
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import turn
from beamsched_protocol.scenario.radar import Radar, Search
from beamsched_protocol.tables.kinematic import Threat

from ..filters.motion import MOMENTS, Motion
from ..filters.posterior import Filter, moments_of
from ..scheduler.curves import Curves, Rows
from ..scheduler.estimator import Ranking, Target
from ..scheduler.time.clock import Moment
from ..sensors.grid import Footprint
from ..sensors.plot import Errors
from .maps import Sky
from .track import TrackState

# A track is shown above the first chance of existing. A confirmed one ends below the second, and any other
# below the third.
SHOWN, LEAST_CONFIRMED, LEAST_TENTATIVE = 0.5, 0.005, 3e-4
# They also end at these errors, in cutoffs, or this many errors outside the coverage.
_MOST_CONFIRMED_ERROR, MOST_TENTATIVE_ERROR, _MOST_OUTSIDE = 5.0, 2.0, 3.0
# The mean of a distance in the plane over its root mean square, for a round Gaussian.
_MEAN_OF_RMS = math.sqrt(math.pi) / 2
# A track counts as in a beam if it is within so many standard deviations of it.
_NEAR = 4.0
_BATCH = 128
# A beam of width w holds about 0.4 w / deviation of a wide track, and steering lays 0.6 of a price on its
# middle.
_HELD = 0.4 / 0.6
# Sums of prices up to this, in km seconds, keep enough digits to be exact.
_HIGHEST_PRICE = 1e6
_ID = attrgetter("id")
# The ladder's first rung is this many steps old, at least.
_FIRST_STEPS = 3


class Forecast(NamedTuple):
    """For some tracks at one time. The `price` is in km seconds, and `cost` in km. Angles are in radians."""

    price: Array
    cost: Array
    azimuth: Array
    azimuth_error: Array
    end: Array
    elevation: Array
    elevation_error: Array


def _operator(motion: Motion, ages: Array) -> Array:
    """From a fix's moments to x, y, xx, xy and yy at each age, and then by mode to 1, x, y and xx + yy."""
    later = np.array([motion.advance(np.eye(motion.size), np.full(motion.size, age)) for age in ages])
    one, x, y, xx, xy, yy = later.reshape(len(ages), motion.size, -1, MOMENTS).T[[0, 1, 2, 5, 6, 9]]
    whole = np.array([x, y, xx, xy, yy]).sum(axis=1)
    return np.asarray(np.concatenate([whole, one, x, y, xx + yy]).swapaxes(0, 1).reshape(motion.size, -1))


class Forecasts(Ranking):
    def __init__(
        self, radar: Radar, search: Search, ages: Array, by: Filter, threat: Threat, sky: Sky
    ) -> None:
        self._sensor, _, self._step = radar
        self._search, self._filter, self._threat = search, by, threat
        self._unseen, self._grid = sky.unseen, (grid := sky.grid)
        self._errors, self._channels = Errors.of(self._sensor), len(Forecast._fields) - 2 * (grid.rows == 1)
        self._ages = np.concatenate(
            [[0], ages[(ages > _FIRST_STEPS * self._step) & (ages < 2 * search.lifetime)]]
        )
        self._ages = np.append(self._ages, 2 * max(search.lifetime, self._ages[-1]))
        self.curves = Curves(self._ages, self._ages[-1], (self._channels,))
        self._operator, self._survival = (
            _operator(by.motion, self._ages),
            np.exp(-self._ages / search.lifetime),
        )

    def place_all(self, targets: Collection[Target]) -> None:
        self.curves.place_all([target for target in targets if not target.waiting])

    def remove(self, target: Target) -> None:
        if not target.waiting:
            self.curves.remove(target)

    def _draw(self, targets: list[Target]) -> None:
        tracks: list[TrackState] = [target.state for target in targets]
        cutoff, coverage = self._search.cutoff, self._grid.coverage
        east, north, bearing, missed_for, existence, is_confirmed, worst_error, offset, own_weight = np.array(
            [self._facts(target) for target in targets]
        ).T[..., None]
        # Each track has a product of its own, so that its bits do not depend on the batch.
        moments = moments_of([track.fix for track in tracks])[:, None] @ self._operator
        moments = moments.reshape(len(tracks), -1, len(self._ages)).swapaxes(0, 1).copy()
        x, y, xx, xy, yy = moments[:5]
        weight, mode_x, mode_y, mode_square = moments[5:].reshape(4, -1, *x.shape)
        x_squared, y_squared = x * x, y * y
        squares = mode_square - 2 * (mode_x * x + mode_y * y) + weight * (x_squared + y_squared)
        error = np.add.reduce(np.sqrt(np.abs(weight * squares))) * (_MEAN_OF_RMS / 1e3)
        east, north = east + x, north + y
        east_squared, north_squared = east * east, north * north
        square = east_squared + north_squared + 1
        distance, azimuth = np.sqrt(square), bearing + turn(np.arctan2(east, north) - bearing)
        across = (
            (xx - x_squared) * north_squared
            - 2 * (xy - x * y) * east * north
            + (yy - y_squared) * east_squared
        )
        plot = (self._errors.range / self._errors.azimuth + square) * (
            self._errors.azimuth * (_MEAN_OF_RMS / 1e3) ** 2
        )
        removed = np.minimum(error, cutoff) * (1 - np.sqrt(plot / (plot + error * error)))
        slant = self._slant_ranges(tracks, distance)
        existence, outside = existence * self._survival, coverage.beyond(slant, azimuth) / (1e3 * error)
        worth = self._threat.each(distance) * self._sensor.detection_at(slant) * (outside < 1) * own_weight
        if coverage.blanked or coverage.half < math.pi:
            # Misses at the edge hardly thin a track that lies beyond it, so it would hold the beam there.
            worth *= self._grid.searched.take(self._grid.column_of(azimuth))
        # One beam holds only a share of a track that is wider than it.
        deviation = np.minimum(np.sqrt(np.abs(across)) / square + 1e-12, 1)
        worth *= np.minimum(_HELD * coverage.width / deviation, 1)
        shown = worth * (is_confirmed * existence > SHOWN)
        doubt = self._doubt(existence)
        values = np.empty((self._channels, *x.shape))
        values[0] = shown * (existence * (self._ages + missed_for) * removed / 2 + doubt) - offset
        values[1] = (worth - shown) * existence * (cutoff / 2)
        values[2], values[3] = azimuth, deviation
        is_over = (outside > _MOST_OUTSIDE) | (error > worst_error)
        is_over[:, -1] = True
        waits = self._ages.take(is_over.argmax(axis=1)).tolist()
        values[4] = [
            [t.fix.time + min(wait, self._fades_in(t))] for t, wait in zip(tracks, waits, strict=True)
        ]
        if self._channels > 5:
            self._draw_elevations(tracks, distance, error * 1e3, values)
        self.curves.values[self.curves.clear(targets, False)] = values.transpose(1, 2, 0)

    def _slant_ranges(self, tracks: list[TrackState], distance: Array) -> Array:
        slant = distance.copy()
        if heights := {at: track.fix.height for at, track in enumerate(tracks) if track.fix.height}:
            metres, _ = self._filter.vertical.paths(list(heights.values()), self._ages)
            slant[list(heights)] = np.hypot(distance[list(heights)], metres)
        return slant

    def _facts(self, target: Target) -> tuple[float, ...]:
        track, fix = target.state, target.state.fix
        missed_for = 0.0 if track.plotted_at is None else max(fix.time - track.plotted_at, 0)
        worst = self._search.cutoff * (_MOST_CONFIRMED_ERROR if track.is_confirmed else MOST_TENTATIVE_ERROR)
        place = fix.east, fix.north, math.atan2(fix.east, fix.north)
        return (
            *place,
            missed_for,
            track.existence,
            track.is_confirmed,
            worst,
            target.offset * self._step,
            target.weight,
        )

    def _fades_in(self, track: TrackState) -> float:
        least = LEAST_CONFIRMED if track.is_confirmed else LEAST_TENTATIVE
        return self._search.lifetime * math.log(max(track.existence / least, 1))

    def _draw_elevations(
        self, tracks: list[TrackState], distance: Array, error: Array, values: Array
    ) -> None:
        """A track with no height may be at any elevation. One outside the elevations is worth nothing."""
        coverage = self._grid.coverage
        values[5], values[6] = (
            (coverage.lowest + coverage.highest) / 2,
            (coverage.highest - coverage.lowest) / 5,
        )
        if not (heights := {at: track.fix.height for at, track in enumerate(tracks) if track.fix.height}):
            return
        rows = list(heights)
        metres, variance = self._filter.vertical.paths(list(heights.values()), self._ages)
        level, elevation = distance[rows], np.arctan2(metres, distance[rows])
        deviation = np.sqrt(variance * level**2 + (metres * error[rows]) ** 2) / (metres**2 + level**2)
        values[5, rows], values[6, rows] = elevation, np.minimum(deviation, 1)
        values[:2, rows] *= (coverage.lowest - deviation < elevation) & (
            elevation < coverage.highest + deviation
        )

    def _draw_changed(self) -> None:
        while changed := self.curves.changed:
            self._draw(list(islice(changed.values(), _BATCH)))

    def catch_up(self) -> bool:
        if changed := self.curves.changed:
            self._draw(list(islice(changed.values(), _BATCH // 4)))
        return bool(changed)

    def at(self, time: float, rows: Rows | None = None) -> Forecast:
        self._draw_changed()
        channels = list(self.curves.read(np.arange(len(self.curves.targets)) if rows is None else rows, time))
        return Forecast(*channels, *channels[: len(Forecast._fields) - len(channels)])

    def prices(self, forecast: Forecast, ages: Array) -> Array:
        """Of a look at each track, in km seconds, given the ages of the directions."""
        cells = self._grid.column_of(forecast.azimuth)
        if self._grid.rows > 1:
            cells += self._grid.row_of(forecast.elevation) * self._grid.columns
        added = forecast.cost * (
            forecast.cost / (2 * self._unseen.beam_growth.take(cells)) + ages.take(cells)
        )
        return np.asarray(np.minimum(np.maximum(forecast.price + added, 0), _HIGHEST_PRICE))

    def in_beam(self, beam: Footprint, time: float) -> list[Target]:
        """In the order of their ids, which does not depend on how they came to be stored."""
        forecast = self.at(time)
        is_near = (
            np.abs(turn(forecast.azimuth - beam.azimuth)) - _NEAR * forecast.azimuth_error < beam.half_width
        )
        if beam.elevation is not None and self._grid.rows > 1:
            is_near &= (
                np.abs(forecast.elevation - beam.elevation) - _NEAR * forecast.elevation_error
                < beam.half_height
            )
        return sorted(map(self.curves.targets.__getitem__, is_near.nonzero()[0].tolist()), key=_ID)

    def expired(self, now: float) -> list[Target]:
        self._draw_changed()
        rows = (self.curves.values[: len(self.curves.targets), 0, 4] <= now).nonzero()[0]
        return sorted(map(self.curves.targets.__getitem__, rows.tolist()), key=_ID)

    def best(self, count: int, now: Moment, measured: Collection[Target]) -> list[Target]:
        self.renew(self.curves.targets, now)
        return sorted(self.curves.targets, key=lambda target: (target.index, target.answered, target.id))[
            :count
        ]

    def renew(self, targets: Collection[Target], now: Moment) -> None:
        """An index is minus the price of a look one step from now, in km cycles."""
        for target in targets:
            target.index = target.offset
        located, time = [target for target in targets if not target.waiting], now + self._step
        forecast = self.at(time, np.array([self.curves.rows[target.id] for target in located], np.intp))
        for target, price in zip(
            located, self.prices(forecast, self._unseen.ages(time)).tolist(), strict=True
        ):
            target.index = -price / self._step

    def terms(self, target: Target, now: Moment) -> dict[str, float]:
        """The price of a look is in three parts, in km cycles."""
        terms = super().terms(target, now)
        if target.waiting:
            return terms
        time, track = now + self._step, target.state
        forecast = self.at(time, np.array([self.curves.rows[target.id]]))
        (estimate,) = self._filter.estimates([track.fix], time)
        distance = math.hypot(estimate.east, estimate.north)
        threat, detection = self._threat.each(distance).item(), self._sensor.detection_at(distance).item()
        existence = track.existence * math.exp(min(track.fix.time - time, 0) / self._search.lifetime)
        own = forecast.price.item() / self._step + target.offset
        doubt = target.weight * threat * detection * self._doubt(np.array(existence)).item() / self._step
        finding = (
            self.prices(forecast._replace(price=np.zeros(1)), self._unseen.ages(time)).item() / self._step
        )
        return terms | {
            "seconds": time - (track.fix.time if track.plotted_at is None else track.plotted_at),
            "threat": threat,
            "detection": detection,
            "existence": existence,
            "for_error": max(own - doubt, 0),
            "for_doubt": min(max(own, 0), doubt),
            "for_finding": finding,
        }

    def _doubt(self, existence: Array) -> Array:
        return np.asarray((1 - existence) ** 2 * (self._search.lifetime * self._search.cutoff / 4))
