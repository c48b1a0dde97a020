"""What a look is worth under GOSPA, in km seconds: at a direction, and at a track.

Each undetected target costs its threat times half the cutoff c. So a cell's cost C rises at a steady rate G,
and with a chance d of detection, the price at which looking and waiting tie is C^2 d (2 - d) / (2 G).

A shown track costs its threat times its mean error e, and c / 2 if it is false. For an error that has grown
steadily over the a seconds since the last plot, and that a look would bring down to e', the price is
a (e - e') / 2. The doubt 1 - r of its existence r grows by 1 / lifetime a second, so that adds
(1 - r)^2 lifetime c / 4.

A track that is not shown costs m = r threat c / 2, as an undetected target does. So it adds to its
direction's cost C, and to that direction's price it adds m (m + 2 C) / (2 G).

With classes, threat is the mean over them, and a wrong label costs D = c / 2 times the threats that it gets
wrong. Watching would have removed the share a / T of that by now, so it adds D a min(a / T, 1) / 2.

Each dwell has its own chance of detection, and so its own prices.
"""

import math
from typing import Any

import numpy as np

from ...filters.forecast import Forecast
from ...kernels import Index
from ...parameters import SEARCH_DISCOUNT, SHOWN, TELLING_SECONDS
from ...sensors.grid import cell, cell_around
from ...sensors.sight import Sight, length, turn
from ...tracker.maps import RadarMaps
from ...tracker.track import Track
from ..estimator import Target
from ..kinematic.parts import Parts
from ..kinematic.prices import Prices, variance_after

# A track's numbers: its price and its cost if it were sure to give a plot, its offset, its direction with the
# standard deviations of that, its range, and from there on its chance of a plot with each dwell.
PRICE, COST, OFFSET, AZIMUTH, SIDEWAYS, ELEVATION, UPWARD, RANGE, DETECTION = range(9)
# A lobe is best in its middle. So a price is spread as if by an error of this share of the beam's width.
_LOBE_SPREAD = 0.15
# A beam of width w holds about 0.4 w / deviation of a wide track, and 0.6 of a price is laid on its middle.
_HELD = 0.4 / 0.6
# Sums of prices up to this keep enough digits to be exact.
_HIGHEST_PRICE, _LEAST_GROWTH = 1e6, 1e-30


class SearchPrices(Prices):
    def __init__(self, parts: Parts, targets: dict[str, Target], maps: RadarMaps) -> None:
        Prices.__init__(self, parts, targets, maps.mount, DETECTION + len(maps.mount.sensor.dwells))
        assert parts.search is not None
        self.undetected, self.grid, self._made_for = maps.undetected, maps.grid, (-1, 0j)
        self._lifetime, self._cutoff = parts.search.lifetime, parts.search.cutoff
        self._dwells = len(self.sensor.dwells)
        self._searched: Any = self.grid.searched.astype(float).data
        self._beam_cells: Any = (2.0 * self.grid.sides * self.grid.beam_rows).data

    def aim(self) -> None:
        """It also takes in any change to the map of new targets."""
        Prices.aim(self)
        undetected, births = self.undetected, self.undetected.births
        undetected.renew()
        # A reference that moves counts as standing at the nearest corner of a cell of the map.
        guarded = complex(self._guarded.x, self._guarded.y) - births.centre
        guarded = births.depth * complex(
            round(guarded.real / births.depth), round(guarded.imag / births.depth)
        )
        if self._made_for == (undetected.edition, guarded):
            return
        self._made_for, d = (undetected.edition, guarded), np.asarray(undetected.detection)
        (threats,) = self._threats.values()
        growth = undetected.by_cell(
            threats.of_unseen(births.places(), births.centre + guarded) * (self._cutoff / 2)
        )
        self._weights: Any = (growth * (d * (2 - d) / 2 * SEARCH_DISCOUNT)).data
        self._growth: Any = growth.sum(axis=1).data

    def of_cells(self, into: Any, dwell: Index) -> None:
        """The price of search in each cell of the grid. A platform's maps do not turn or lean with it."""
        grid, undetected, frame, emptied = self.grid, self.undetected, self.frame, self.undetected.emptied
        turned, shares = cell_around(frame.swing / grid.width + 0.5, grid.columns), undetected.row_shares
        for column in range(grid.columns):
            on_map = column + turned - (grid.columns if column + turned >= grid.columns else 0)
            lift = (
                frame.slope(grid.first + (column + 0.5) * grid.width) / grid.height if grid.rows > 1 else 0.0
            )
            for up in range(grid.rows):
                total, row = 0.0, up + lift + 0.5
                if self._searched[column] > 0 and 0 <= row < grid.rows:
                    on_row = cell(row, grid.rows)
                    for stretch in range(undetected.stretches):
                        age = min(max(self.look_time - emptied[on_row, on_map, stretch], 0.0), self._lifetime)
                        total += age * age * self._weights[dwell, on_map, stretch] * shares[on_row, stretch]
                into[up, column] = total

    def _held(self, sight: Sight, error: float) -> float:
        """The share of a track that one look holds.

        One beyond an edge would keep the beam, so it has none.
        """
        sensor, deviation = self.sensor, math.sqrt(sight.upward) / sight.range
        is_outside = sensor.beyond(sight) >= error or self._searched[self.grid.column_of(sight.azimuth)] == 0
        if sight.has_height and self.grid.rows > 1:
            is_outside |= not sensor.lowest - deviation < sight.elevation < sensor.highest + deviation
        held = min(_HELD * sensor.width * sight.distance / math.sqrt(sight.across), 1.0)
        return 0.0 if is_outside else held

    def _doubt(self, existence: float) -> float:
        return (1 - existence) * (1 - existence) * self._lifetime * self._cutoff / 4

    def _for_class(self, doubt: float, waited: float) -> float:
        return doubt * self._cutoff / 2 * waited * min(waited / TELLING_SECONDS, 1.0) / 2

    def _price(self, track: Track, forecast: Forecast, rung: Index, weight: float, offset: float) -> None:
        sensor, row, v, error = self.sensor, track.row, self._values, forecast.plane.mean_error
        sight, threats = forecast.sight(self.frame), self._assessed(track, forecast)
        existence = track.existence * math.exp(-forecast.age / (self._lifetime * track.staying))
        worth = weight * self._held(sight, error) * self._visibility(track, forecast)
        v[row, rung, PRICE], v[row, rung, COST] = 0.0, worth * threats.mean * existence * self._cutoff / 2
        if track.is_confirmed and existence > SHOWN:
            across = sensor.azimuth_error * sensor.broadening(sight.azimuth) * sight.distance
            after = variance_after(forecast, sight, sensor.range_error, across)
            removed = min(error / 1e3, self._cutoff) * (1 - math.sqrt(after / (sight.along + sight.across)))
            waited = forecast.age + max(track.posterior.time - track.plotted_at, 0.0)
            price = threats.mean * (existence * waited * removed / 2 + self._doubt(existence))
            v[row, rung, PRICE] = worth * (price + existence * self._for_class(threats.doubt, waited))
            v[row, rung, COST] = 0.0
        v[row, rung, OFFSET] = offset * self.step
        for dwell in range(self._dwells):
            v[row, rung, DETECTION + dwell] = self._detection(track, sight, dwell)
        self._direct(row, rung, sight)

    def _direct(self, row: Index, rung: Index, sight: Sight) -> None:
        sensor, v = self.sensor, self._values
        v[row, rung, AZIMUTH] = (
            v[row, 0, AZIMUTH] + turn(sight.azimuth - v[row, 0, AZIMUTH])
            if rung
            else sight.azimuth % math.tau
        )
        v[row, rung, SIDEWAYS] = min(math.sqrt(sight.across) / sight.distance, 1.0)
        # A track with no height may be at any elevation.
        v[row, rung, ELEVATION] = (sensor.lowest + sensor.highest) / 2
        v[row, rung, UPWARD], v[row, rung, RANGE] = (sensor.highest - sensor.lowest) / 5, sight.range
        if sensor.ceiling:
            v[row, rung, ELEVATION] = math.atan2(sight.up + sensor.ceiling / 2, sight.distance)
            v[row, rung, UPWARD] = min(sensor.ceiling / 5 / sight.range, v[row, rung, UPWARD])
        if sight.has_height:
            v[row, rung, ELEVATION] = sight.elevation
            v[row, rung, UPWARD] = min(math.sqrt(sight.upward) / sight.range, 1.0)
        if sensor.strength:
            width = sensor.width * sensor.broadening(sight.azimuth)
            v[row, rung, SIDEWAYS] = length(v[row, rung, SIDEWAYS], _LOBE_SPREAD * width)
            v[row, rung, UPWARD] = length(v[row, rung, UPWARD], _LOBE_SPREAD * sensor.height)

    def direction(self, row: Index, share: float) -> tuple[float, float, float, float]:
        """The azimuth and its standard deviation, and the same for elevation."""
        azimuth, sideways = self.read(row, AZIMUTH, share), self.read(row, SIDEWAYS, share)
        return azimuth, sideways, self.read(row, ELEVATION, share), self.read(row, UPWARD, share)

    def _for_finding(self, row: Index, share: float, detection: float) -> float:
        cost = self.read(row, COST, share) * detection
        if cost == 0:
            return 0.0
        azimuth, undetected = self.read(row, AZIMUTH, share), self.undetected
        up = self.grid.row_of(self.read(row, ELEVATION, share) + self.frame.slope(azimuth))
        column = self.grid.column_of(azimuth + self.frame.swing)
        stretch = undetected.stretch_of(self.read(row, RANGE, share))
        age, of_row = undetected.age(up, column, stretch, self.look_time), undetected.row_shares[up, stretch]
        growth = self._growth[column] * self._beam_cells[self.grid.column_of(azimuth)] * of_row
        # A track may stray where nobody searches. A growth of 0 there would make its price infinite.
        return float(cost * (cost / (2 * max(growth, _LEAST_GROWTH)) + age))

    def of_track(self, row: Index, share: float, dwell: Index) -> float:
        detection = self.read(row, DETECTION + dwell, share)
        price = self.read(row, PRICE, share) * detection + self._for_finding(row, share, detection)
        return float(min(max(price - self._values[row, 0, OFFSET], 0.0), _HIGHEST_PRICE))

    def index(self, row: Index) -> float:
        return -self.of_track(row, self.table.share(row, self.look_time), 0) / self.step

    def terms(self, track: Track) -> dict[str, float]:
        """The price of a look of the shortest dwell is in parts, in km cycles."""
        time, row, forecast = self.look_time, track.row, self.forecast_of(track)
        share, threats = self.table.share(row, time), self._assessed(track, forecast)
        detection, waited = self.read(row, DETECTION, share), time - track.plotted_at
        existence = track.existence * math.exp(-max(forecast.age, 0.0) / (self._lifetime * track.staying))
        own = self.read(row, PRICE, share) * detection / self.step
        worth = self._targets[track.name].weight * detection / self.step
        doubt = min(own, worth * threats.mean * self._doubt(existence))
        of_class = min(own - doubt, worth * existence * self._for_class(threats.doubt, waited))
        finding = min(self._for_finding(row, share, detection), _HIGHEST_PRICE) / self.step
        found = {"seconds": waited, "threat": threats.mean, "detection": detection, "existence": existence}
        found |= {"for_error": own - doubt - of_class, "for_doubt": doubt, "for_finding": finding}
        return found | ({"for_class": of_class} if track.evidence else {})
