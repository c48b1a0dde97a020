"""What a look is worth under GOSPA, in km seconds: at a direction, and at a track.

Each undetected target costs its threat times half the cutoff c. So a cell's cost C rises at a steady rate G,
and with a chance d of detection, the price at which looking and waiting tie is C^2 d (2 - d) / (2 G).

A shown track costs its threat times its mean error e, and c / 2 if it is false. For an error that has grown
steadily over the a seconds since the last plot, and that a look would bring down to e', the price is
a (e - e') / 2. The doubt 1 - r of its existence r grows by 1 / lifetime a second, so that adds
(1 - r)^2 lifetime c / 4.

A track that is not shown costs m = r threat c / 2, as an undetected target does. So it adds to its
direction's cost C, and to that direction's price it adds m (m + 2 C) / (2 G).
"""

import math
from typing import Any

import numpy as np

from beamsched_protocol.scenario.radar import Search

from ...filters.forecast import Forecast
from ...filters.posterior import Estimate
from ...kernels import Index
from ...parameters import MEAN_OF_RMS, SEARCH_DISCOUNT, SHOWN
from ...sensors.sight import Sight, length, turn
from ...tracker.track import Track
from ...tracker.undetected import Undetected
from ..estimator import Target
from ..kinematic.parts import Parts
from ..kinematic.prices import Prices

# A track's numbers: its price and cost, and its direction with the standard deviations of that.
PRICE, COST, AZIMUTH, SIDEWAYS, ELEVATION, UPWARD = range(6)
# A beam of width w holds about 0.4 w / deviation of a wide track, and 0.6 of a price is laid on its middle.
_HELD = 0.4 / 0.6
# Sums of prices up to this keep enough digits to be exact.
_HIGHEST_PRICE, _LEAST_GROWTH = 1e6, 1e-30


class SearchPrices(Prices):
    def __init__(
        self, parts: Parts, targets: dict[str, Target], search: Search, undetected: Undetected
    ) -> None:
        Prices.__init__(self, parts, targets, UPWARD + 1)
        self.undetected, self.grid, self._edition = undetected, undetected.grid, -1
        self._lifetime, self._cutoff = search.lifetime, search.cutoff
        (self._threat,) = self._threats.values()
        self._searched: Any = self.grid.searched.astype(float).data

    def renew(self) -> None:
        """Take in any change to the map of new targets."""
        if self._edition == self.undetected.edition:
            return
        threats = np.array([self._threat.at(one) for one in self.undetected.births.ranges.tolist()])
        growth, d = self.undetected.by_cell(threats * self._cutoff / 2), np.asarray(self.undetected.detection)
        self._edition = self.undetected.edition
        self._weights: Any = (growth * (d * (2 - d) / 2 * SEARCH_DISCOUNT)).data
        # A track may stray where nobody searches. A growth of 0 there would make its price infinite.
        self._beam_growth: Any = np.maximum(
            growth * (2 * self.grid.sides * self.grid.beam_rows), _LEAST_GROWTH
        ).data

    def of_cell(self, row: Index, column: Index, time: float) -> float:
        age = self.undetected.age(row, column, time)
        return float(age * age * self._weights[row, column])

    def _worth(self, sight: Sight, error: float) -> float:
        """Threat times the chance of a plot. A track beyond an edge would hold the beam, so it has none."""
        sensor, deviation = self.sensor, math.sqrt(sight.upward) / sight.range
        is_outside = sensor.beyond(sight) >= error or self._searched[self.grid.column_of(sight.azimuth)] == 0
        if sight.has_height and self.grid.rows > 1:
            is_outside |= not sensor.lowest - deviation < sight.elevation < sensor.highest + deviation
        held = min(_HELD * sensor.width * sight.distance / math.sqrt(sight.across), 1.0)
        return (
            0.0 if is_outside else self._threat.at(sight.distance) * sensor.detection.at(sight.range) * held
        )

    def _doubt(self, existence: float) -> float:
        return (1 - existence) * (1 - existence) * self._lifetime * self._cutoff / 4

    def _price(self, track: Track, forecast: Forecast, rung: Index, weight: float, offset: float) -> None:
        sensor, row, v, error = self.sensor, track.row, self._values, forecast.plane.mean_error
        sight, existence = forecast.sight(sensor), track.existence * math.exp(-forecast.age / self._lifetime)
        worth = weight * self._worth(sight, error)
        v[row, rung, PRICE], v[row, rung, COST] = -offset * self.step, worth * existence * self._cutoff / 2
        if track.is_confirmed and existence > SHOWN:
            plot = MEAN_OF_RMS * length(sensor.range_error, sensor.azimuth_error * sight.distance)
            removed = min(error / 1e3, self._cutoff) * (1 - plot / length(plot, error))
            waited = forecast.age + max(track.posterior.time - track.plotted_at, 0.0)
            v[row, rung, PRICE] += worth * (existence * waited * removed / 2 + self._doubt(existence))
            v[row, rung, COST] = 0.0
        v[row, rung, AZIMUTH] = (
            v[row, 0, AZIMUTH] + turn(sight.azimuth - v[row, 0, AZIMUTH]) if rung else sight.azimuth
        )
        v[row, rung, SIDEWAYS] = min(math.sqrt(sight.across) / sight.distance, 1.0)
        # A track with no height may be at any elevation.
        v[row, rung, ELEVATION] = (sensor.lowest + sensor.highest) / 2
        v[row, rung, UPWARD] = (sensor.highest - sensor.lowest) / 5
        if sight.has_height:
            v[row, rung, ELEVATION] = sight.elevation
            v[row, rung, UPWARD] = min(math.sqrt(sight.upward) / sight.range, 1.0)

    def direction(self, row: Index, share: float) -> tuple[float, float, float, float]:
        """The azimuth and its standard deviation, and the same for elevation."""
        azimuth, sideways = self.read(row, AZIMUTH, share), self.read(row, SIDEWAYS, share)
        return azimuth, sideways, self.read(row, ELEVATION, share), self.read(row, UPWARD, share)

    def _for_finding(self, row: Index, share: float, time: float) -> float:
        cost = self.read(row, COST, share)
        if cost == 0:
            return 0.0
        up = self.grid.row_of(self.read(row, ELEVATION, share))
        column = self.grid.column_of(self.read(row, AZIMUTH, share))
        age = self.undetected.age(up, column, time)
        return float(cost * (cost / (2 * self._beam_growth[up, column]) + age))

    def of_track(self, row: Index, share: float, time: float) -> float:
        price = self.read(row, PRICE, share) + self._for_finding(row, share, time)
        return min(max(price, 0.0), _HIGHEST_PRICE)

    def index(self, row: Index, time: float) -> float:
        self.renew()
        return -self.of_track(row, self.table.share(row, time), time) / self.step

    def terms(self, track: Track, time: float) -> dict[str, float]:
        """The price of a look is in three parts, in km cycles."""
        self.renew()
        self.ready(track.row, time)
        target, share = self._targets[track.name], self.table.share(track.row, time)
        sight = Estimate(track.filter.predict(track.posterior, time)).sight(self.sensor)
        threat, detection = self._threat.at(sight.distance), self.sensor.detection.at(sight.range)
        existence = track.existence * math.exp(min(track.posterior.time - time, 0.0) / self._lifetime)
        own = max(self.read(track.row, PRICE, share) / self.step + target.offset, 0.0)
        doubt = min(own, target.weight * threat * detection * self._doubt(existence) / self.step)
        found = {
            "seconds": time - track.plotted_at,
            "threat": threat,
            "detection": detection,
            "existence": existence,
        }
        finding = min(self._for_finding(track.row, share, time), _HIGHEST_PRICE) / self.step
        return found | {"for_error": own - doubt, "for_doubt": doubt, "for_finding": finding}
