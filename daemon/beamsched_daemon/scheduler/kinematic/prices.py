"""The price of a look at each track, at the two rungs that its row of the table holds."""

import math
from typing import Any

import numpy as np

from ...filters.forecast import Forecast
from ...kernels import Index
from ...parameters import HIGHEST_WHEN_LOST, RETRY_SECONDS
from ...sensors.sensor import Polyline
from ...tracker.table import with_rows
from ...tracker.track import Track
from ..estimator import Target
from .parts import Parts

_NEVER = math.inf


class Prices:
    """A row has some numbers at each of the two rungs, and the drawing of the table that they come from."""

    def __init__(self, parts: Parts, targets: dict[str, Target], count: Index) -> None:
        self.table, self.sensor = parts.table, parts.sensor
        self.step, self._targets = parts.time.step, targets
        self._values: Any = np.zeros((1, 2, count)).data
        self._drawings: Any = np.zeros(1).data
        self._threats = {
            parts.filters[name]: Polyline(1.0 if model.threat is None else model.threat)
            for name, model in parts.models.items()
        }

    def _price(self, track: Track, forecast: Forecast, rung: Index, weight: float, offset: float) -> None:
        """Fill in the track's row at one rung. Its first number is the one that must be finite."""
        raise NotImplementedError

    def index(self, row: Index, time: float) -> float:
        """Minus the price of a look at this time, in km cycles, for a row that is `ready`."""
        raise NotImplementedError

    def terms(self, track: Track, time: float) -> dict[str, float]:
        """The parts of its price, for a person to read."""
        raise NotImplementedError

    def ready(self, row: Index, time: float) -> bool:
        """Bring a row to this time. Returns whether it has a track, and that could be priced."""
        if not self.table.cover(row, time):
            return False
        if row >= self._drawings.shape[0]:
            self._values = with_rows(self._values, row + 1)
            self._drawings = with_rows(self._drawings, row + 1)
        if self._drawings[row] == self.table.drawing(row):
            return True
        track = self.table.tracks[row]
        assert track is not None
        try:
            target = self._targets[track.name]
            self._price(track, self.table.before[row], 0, target.weight, target.offset)
            self._price(track, self.table.after[row], 1, target.weight, target.offset)
            if not math.isfinite(self._values[row, 0, 0] + self._values[row, 1, 0]):
                raise FloatingPointError("a track's price is not finite")
        except Exception as error:
            self.table.fail(track, error)
            return False
        self._drawings[row] = self.table.drawing(row)
        return True

    def read(self, row: Index, column: Index, share: float) -> float:
        before = self._values[row, 0, column]
        return float(before + max(share, 0.0) * (self._values[row, 1, column] - before))

    def catch_up(self, time: float, most: Index) -> bool:
        """Draw up to so many of the rows that are out of date. Returns whether there may be more."""
        for row in range(len(self.table.tracks)):
            if not self.table.is_drawn(row, time) and self.ready(row, time):
                most -= 1
                if most == 0:
                    return True
        return False

    def smallest(self, count: Index, time: float) -> list[Target]:
        """A tie goes to the oldest look, and then by id."""
        keys, worst = [], _NEVER
        for row in range(len(self.table.tracks)):
            index = self.index(row, time) if self.ready(row, time) else _NEVER
            if index <= worst and index < _NEVER:
                target = self._targets[self.table.name_of(row)]
                keys.append((index, target.answered, target.id))
                if len(keys) >= 2 * count:
                    keys = sorted(keys)[:count]
                    worst = keys[-1][0]
        return [self._targets[key[2]] for key in sorted(keys)[:count]]


class Terms:
    """What the price of a look at a named track is made of. Lengths are in metres."""

    def __init__(self) -> None:
        # The cycles since its last plot, the root mean square error of its position now and after a plot, the
        # variance across the beam, and the chance that it has left the beam.
        self.cycles = self.threat = self.half_beam = self.error = self.error_after = 0.0
        self.variance_across = self.chance_outside = 0.0


class NamedPrices(Prices):
    """The formula is that of `KinematicTable`. It is weighed by the track's chance of existing."""

    def __init__(self, parts: Parts, targets: dict[str, Target]) -> None:
        Prices.__init__(self, parts, targets, 1)
        self._models = {parts.filters[name]: model for name, model in parts.models.items()}
        self._rule = getattr(next(iter(parts.tables.indices.values())), "rule", None)

    def _terms(self, track: Track, forecast: Forecast) -> Terms:
        """In two dimensions, a plot of covariance R leaves (P det R + R det P) / det(P + R) of P."""
        sensor, g, t, threat = self.sensor, forecast.plane, Terms(), self._threats[track.filter]
        sight = forecast.sight(sensor)
        along, across = sensor.range_error * sensor.range_error, sensor.azimuth_error * sight.distance
        across, determinant = across * across, abs(g.xx * g.yy - g.xy * g.xy)
        after: float = (sight.along + sight.across) * along * across + (along + across) * determinant
        after /= determinant + along * across + sight.along * across + sight.across * along
        t.error, t.error_after, t.variance_across = math.sqrt(g.xx + g.yy), math.sqrt(after), sight.across
        t.cycles = (forecast.age + (track.posterior.time - track.plotted_at)) / self.step
        t.threat = threat.at(sight.distance)
        t.half_beam = sight.range * sensor.width / 2 * sensor.broadening(sight.azimuth)
        if sensor.is_limited and (sensor.beyond(sight) >= t.half_beam or sensor.is_blanked(sight.azimuth)):
            # A look that cannot be made is worth nothing.
            t.cycles = 0.0
        sideways = _chance_outside(sight.across, t.half_beam)
        upward = _chance_outside(sight.upward, sight.range * sensor.height / 2) if sight.has_height else 0.0
        t.chance_outside = sideways + (1 - sideways) * upward
        return t

    def _price(self, track: Track, forecast: Forecast, rung: Index, weight: float, offset: float) -> None:
        t, model = self._terms(track, forecast), self._models[track.filter]
        lost_cost = model.lost_cost
        price = t.cycles * (t.threat * (t.error - t.error_after) / 1e3 + lost_cost * t.chance_outside)
        if track.is_lost:
            price = min(price, HIGHEST_WHEN_LOST * (1 + forecast.age / RETRY_SECONDS))
        price = price * track.existence if self._rule is None else self._rule(model, t, track.posterior.plane)
        self._values[track.row, rung, 0] = offset - weight * price

    def index(self, row: Index, time: float) -> float:
        return self.read(row, 0, self.table.share(row, time))

    def terms(self, track: Track, time: float) -> dict[str, float]:
        forecast = Forecast()
        track.filter.forecast(track.filter.predict(track.posterior, time), 0.0, forecast)
        forecast.age = time - track.posterior.time
        t = self._terms(track, forecast)
        found = {
            "cycles": t.cycles,
            "threat": t.threat,
            "error": t.error / 1e3,
            "error_after": t.error_after / 1e3,
        }
        lost_cost = self._models[track.filter].lost_cost
        return found | {"chance_outside": t.chance_outside, "lost_cost": lost_cost, "share": track.existence}


def _chance_outside(variance: float, half: float) -> float:
    share = variance / (variance + half * half / 2)
    return share * share
