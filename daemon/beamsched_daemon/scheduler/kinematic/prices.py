"""The price of a look at each track, at the two rungs that its row of the table holds."""

import math
from typing import Any

import numpy as np

from ...filters.blind_speed import blind_after
from ...filters.forecast import Forecast
from ...kernels import Index
from ...parameters import HIGHEST_WHEN_LOST, RETRY_SECONDS
from ...sensors.network import Mount
from ...sensors.sight import Sight
from ...tracker.contacts import visibility
from ...tracker.table import with_rows
from ...tracker.track import Track
from ..estimator import Target
from ..zones.threats import Threats
from .parts import Parts

_NEVER = math.inf


class Prices:
    """A row has some numbers at each of the two rungs, and the drawing of the table that they come from.

    They are for one sensor's next look, which is `lead` seconds from now.
    """

    def __init__(self, parts: Parts, targets: dict[str, Target], mount: Mount, count: Index) -> None:
        self.table, self.time, self.mount, self.sensor = parts.table, parts.time, mount, mount.sensor
        self.step = self.lead = mount.sensor.step
        self._targets, self._reference = targets, parts.network.reference
        # The time for which the table is drawn, and the look's own time and frame.
        self.ahead, self.look_time, self.frame = 0.0, 0.0, mount.sensor.frame
        # The place from which threat is measured.
        self._guarded = self._reference.frame.origin
        self._values: Any = np.zeros((1, 2, count)).data
        self._drawings: Any = np.zeros(1).data
        self._threats = parts.threats

    def aim(self) -> None:
        """Prices hold for one frame, so those of a sensor that has moved are worked out again."""
        self.ahead, self.look_time = self.time.next_look, self.time.now + self.lead
        frame, guarded = self.mount.frame_at(self.look_time), self._reference.frame.origin
        if frame is not self.frame or guarded is not self._guarded:
            self.frame, self._guarded = frame, guarded
            np.asarray(self._drawings)[:] = 0

    def track_named(self, name: str) -> Track | None:
        target = self._targets.get(name)
        return None if target is None else target.state

    def _assessed(self, track: Track, forecast: Forecast) -> Threats:
        threats = self._threats[track.filter]
        threats.assess(track, forecast, self._guarded)
        return threats

    def _detection(self, track: Track, sight: Sight, dwell: Index) -> float:
        """The chance of a plot in the middle of the beam, by the track's own echo where that is known."""
        sensor, size = self.sensor, track.posterior.size
        if size is None or not sensor.strength:
            return sensor.detections[dwell].at(sight.range)
        return size.detection(sensor.echo_at(sight.range) * sensor.dwells[dwell], sensor.threshold)

    def _visibility(self, track: Track, forecast: Forecast) -> float:
        """The chance that nothing hides it from this sensor, be that a hill or the blind speed."""
        visible = visibility(track.contacts, self.sensor, track.posterior.time + forecast.age)
        if self.sensor.blind_speed:
            sight, classes = forecast.sight(self.frame), track.filter.classes
            visible *= max(1 - blind_after(track.posterior, classes, sight, self.sensor, forecast.age), 0.0)
        return visible

    def _price(self, track: Track, forecast: Forecast, rung: Index, weight: float, offset: float) -> None:
        """Fill in the track's row at one rung. Its first number is the one that must be finite."""
        raise NotImplementedError

    def index(self, row: Index) -> float:
        """Minus the price of the look, in km cycles, for a row that is `ready`."""
        raise NotImplementedError

    def terms(self, track: Track) -> dict[str, float]:
        """The parts of its price, for a person to read."""
        raise NotImplementedError

    def forecast_of(self, track: Track) -> Forecast:
        """For the very time of the look, and not from the rungs."""
        forecast = Forecast()
        track.filter.forecast(track.filter.predict(track.posterior, self.look_time), 0.0, forecast)
        forecast.age = self.look_time - track.posterior.time
        return forecast

    def ready(self, row: Index, time: float) -> bool:
        """Bring a row to this time. Returns whether it has a track, and that could be priced."""
        if not self.table.cover(row, time):
            return False
        is_priced = row < self._drawings.shape[0] and self._drawings[row] == self.table.drawing(row)
        return is_priced or self._reprice(row)

    def _reprice(self, row: Index) -> bool:
        if row >= self._drawings.shape[0]:
            self._values = with_rows(self._values, row + 1)
            self._drawings = with_rows(self._drawings, row + 1)
        track = self.table.tracks[row]
        assert track is not None
        try:
            target = self._targets[track.name]
            weight, offset = target.weight, target.offset
            self._price(track, self.table.before[row], 0, weight, offset)
            self._price(track, self.table.after[row], 1, weight, offset)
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

    def smallest(self, count: Index) -> list[Target]:
        """A tie goes to the oldest look, and then by id."""
        keys, worst = [], _NEVER
        for row in range(len(self.table.tracks)):
            index = self.index(row) if self.ready(row, self.ahead) else _NEVER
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

    def __init__(self, parts: Parts, targets: dict[str, Target], mount: Mount) -> None:
        Prices.__init__(self, parts, targets, mount, 1)
        self._models = {parts.filters[name]: model for name, model in parts.models.items()}
        self._rule = getattr(next(iter(parts.tables.indices.values())), "rule", None)

    def _terms(self, track: Track, forecast: Forecast) -> Terms:
        sensor, g, t = self.sensor, forecast.plane, Terms()
        sight = forecast.sight(self.frame)
        after = variance_after(forecast, sight, sensor.range_error, sensor.azimuth_error * sight.distance)
        t.error, t.error_after, t.variance_across = math.sqrt(g.xx + g.yy), math.sqrt(after), sight.across
        t.cycles = (forecast.age + (track.posterior.time - track.plotted_at)) / self.step
        t.threat = self._assessed(track, forecast).mean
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
        price *= self._visibility(track, forecast)
        price = price * track.existence if self._rule is None else self._rule(model, t, track.posterior.plane)
        self._values[track.row, rung, 0] = offset - weight * price

    def index(self, row: Index) -> float:
        return self.read(row, 0, self.table.share(row, self.look_time))

    def terms(self, track: Track) -> dict[str, float]:
        t = self._terms(track, self.forecast_of(track))
        found = {
            "cycles": t.cycles,
            "threat": t.threat,
            "error": t.error / 1e3,
            "error_after": t.error_after / 1e3,
        }
        lost_cost = self._models[track.filter].lost_cost
        return found | {"chance_outside": t.chance_outside, "lost_cost": lost_cost, "share": track.existence}


def variance_after(forecast: Forecast, sight: Sight, along: float, across: float) -> float:
    """In the plane. A plot of covariance R leaves (P det R + R det P) / det(P + R)."""
    g, along, across = forecast.plane, along * along, across * across
    determinant = abs(g.xx * g.yy - g.xy * g.xy)
    after = (sight.along + sight.across) * along * across + (along + across) * determinant
    return after / (determinant + along * across + sight.along * across + sight.across * along)


def _chance_outside(variance: float, half: float) -> float:
    share = variance / (variance + half * half / 2)
    return share * share
