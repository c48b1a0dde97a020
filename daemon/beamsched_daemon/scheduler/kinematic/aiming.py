"""Where to aim for a named track."""

import math
from collections.abc import Collection
from itertools import islice

import numpy as np
from msgspec.structs import replace

from beamsched_protocol import Look

from ...filters.gaussian import toward
from ...filters.posterior import Estimate
from ...sensors.sight import turned
from ...tracker.contacts import has_missed
from ...tracker.track import Track
from ..estimator import Target
from ..planning import Deadlines, Plan
from .parts import Parts
from .prices import Prices
from .reacquisition import Reacquisition
from .steering import Steering

# So many targets may be passed over in one cycle, for being just outside the coverage.
_SPARE = 32
# At the edge of the coverage, the aim may be off the target by these shares of the beam's width.
_MOST_SHIFT = 0.4
_SHIFTS = np.array([0, 1, -1, 2, -2, 3, -3, 4, -4]) * _MOST_SHIFT / 4
# A look has a rate only if a radar may follow it for five seconds, which is checked at these times.
_FOLLOWED = np.linspace(-5, 5, 101)
# The range window reaches this many standard deviations to each side, for the widest mode.
_WINDOW_DEVIATIONS = 5.0
# If the radar keeps missing the targets that the SPI reports, their norths may differ. The beam then tries
# these offsets, in beamwidths, and its range window widens, until plots show the difference.
_TRIALS = (0, 0.9, -0.9, 1.7, -1.7, 0, 2.5, -2.5, 0, 1.3, -1.3, 3.3, -3.3)
_BAD_LUCK, _FEWEST_MISSES, _MOST_WIDENING = 1e-5, 6, 30


class TrackAiming(Steering):
    def __init__(self, parts: Parts, prices: Prices, targets: dict[str, Target]) -> None:
        super().__init__(parts, prices, targets)
        self._reacquisition = Reacquisition(self._sensor)

    def _best(self, beams: int, measured: Collection[Target]) -> list[Target]:
        """A target whose answer is still to come gets another look only if nothing else can use the beam."""
        pending = [look.target for look in self.pending.in_flight(self._time.now)]
        for sensor, looks in self._of_others().items():
            targets = [self._targets[look.target] for look in looks if look.target in self._targets]
            pending += [target.id for target in targets if not has_missed(target.state.contacts, sensor)]
        found = super()._best(beams + len(pending) + _SPARE * self._sensor.is_limited, measured)
        if self._sensor.is_limited:
            found = list(islice((t for t in found if self._reachable(t)), beams + len(pending)))
        if pending:
            age = {name: at for at, name in reversed(list(enumerate(pending)))}
            again = sorted((t for t in found if t.id in age), key=lambda target: -age[target.id])
            found = [t for t in found if t.id not in age] + again * (self._resting_index is None)
        return found[:beams]

    def plan(self, beams: int, measured: Collection[Target], amend: Deadlines) -> Plan:
        if not self._mount.is_placed:
            return Plan([], None, "rest", [])
        chosen, reason = self._choose(beams, measured, amend)
        if reason == "revisit":
            # A deadline cannot send the beam where it may not go, so the index has that beam back.
            wanted = self._choose(beams, measured, lambda targets: (targets, False))[0]
            chosen = list({t.id: t for t in chosen + wanted if self._reachable(t)}.values())[:beams]
        aimed = [(target, look) for target in chosen if (look := self._reachable(target))]
        if not aimed:
            return Plan([], None, "rest", [])
        return Plan(
            [target.id for target, _ in aimed],
            aimed[0][0].index,
            reason,
            [self._on_wire(look) for _, look in aimed],
        )

    def _reachable(self, target: Target) -> Look | None:
        """The look at a target, moved if need be to where the beam may go. None if it would then miss."""
        try:
            look, sensor = self._look(target.state), self._sensor
        except Exception as error:
            self._parts.table.fail(target.state, error)
            return None
        if not sensor.is_limited:
            return look
        azimuth, elevation = math.radians(look.azimuth), math.radians(look.elevation or 0)
        aims = azimuth + _SHIFTS * sensor.width
        allowed, upward = sensor.coverage.allows(aims), min(max(elevation, sensor.lowest), sensor.highest)
        is_too_high = look.elevation is not None and abs(upward - elevation) > _MOST_SHIFT * sensor.height
        if is_too_high or not allowed.any() or not sensor.nearest <= look.range * 1e3 <= sensor.farthest:
            return None
        aim = aims.item(allowed.argmax())
        may_follow = sensor.coverage.allows(aim + math.radians(look.azimuth_rate) * _FOLLOWED).all()
        return replace(
            look,
            azimuth=math.degrees(aim) % 360 % 360,
            azimuth_rate=look.azimuth_rate if may_follow else 0.0,
            elevation=look.elevation and math.degrees(upward),
        )

    def _is_misaligned(self, distance: float) -> bool:
        """Whether the radar's misses in a row are more than bad luck."""
        misses = self._parts.departures.failures
        return misses >= _FEWEST_MISSES and (1 - self._sensor.detection.at(distance)) ** misses < _BAD_LUCK

    def _look(self, track: Track) -> Look:
        """At the prediction from its last plot, or after a miss, where the target now most likely is."""
        time, frame, sensor = self._prices.look_time, self._prices.frame, self._sensor
        predicted = track.filter.predict(track.buffer.latest, time)
        sight = (estimate := Estimate(predicted)).sight(frame)
        sideways, upward = (
            self._reacquisition.best_aim(predicted, sight, track.misses) if track.misses else (0, 0)
        )
        if track.unmet > track.failures and self._is_misaligned(sight.range):
            trial = (track.unmet + round(time / sensor.step)) % len(_TRIALS)
            sideways = _TRIALS[trial] * sensor.width
        azimuth, elevation = turned(sight.azimuth, sight.elevation, sideways, upward)
        outward, whole, height = toward(sight.sine, sight.cosine, 0.0), estimate.plane, estimate.height
        middle = whole.mean(outward)
        widest = max([(g.mean(outward) - middle) ** 2 + g.variance(outward) for g in predicted.plane])
        widest += abs(height.xx) * (sight.up / sight.range) ** 2 + sensor.range_error**2
        widest *= 1 + max(track.failures, min(track.unmet, _MOST_WIDENING))
        window = 2 * _WINDOW_DEVIATIONS * math.sqrt(widest)
        opening, turning, rising = frame.rates(sight, whole.u, whole.v, height.u)
        if not math.isfinite(azimuth + elevation + window + opening + turning + rising):
            raise FloatingPointError("an aim is not finite")
        return Look(
            track.name,
            self._wire_time(),
            # The first remainder of a tiny negative angle rounds to 360.
            math.degrees(azimuth) % 360 % 360,
            math.degrees(turning),
            sight.range / 1e3,
            opening / 1e3,
            window / 1e3,
            math.degrees(elevation) if sight.has_height else None,
            math.degrees(rising) if sight.has_height else None,
        )
