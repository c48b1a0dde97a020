"""Where to aim for a named track, and the record of where the beam was sent."""

import math
from collections.abc import Collection
from itertools import islice

import numpy as np
from msgspec.structs import replace

from beamsched_protocol import Decision, Look, Scenario
from beamsched_protocol.scenario.coverage import Coverage

from ...filters.forecast import Estimate
from ...sensors.polar import PolarEstimate, in_polar, modes_along
from ...tracker.named import Tracker
from ...tracker.track import Aim
from ..bounded import remember
from ..estimator import Ranking, Target
from ..pending import Flights
from ..planning import Deadlines, Plan, Planner
from ..time.continuous import ContinuousTime

_MOST_AIMS, _MOST_DELAYED_AIMS = 4, 64
# So many targets may be passed over in one cycle, for being just outside the coverage.
_SPARE = 32
# At the edge of the coverage, the aim may be off the target by these shares of the beam's width.
_MOST_SHIFT = 0.4
_SHIFTS = np.array([0, 1, -1, 2, -2, 3, -3, 4, -4]) * _MOST_SHIFT / 4
# A look has a rate only if a radar may follow it for this many seconds, which is checked at so many times.
_EXTRAPOLATED, _CHECKS = 5.0, 101
# The range window reaches this many standard deviations to each side, for the widest mode.
_WINDOW_DEVIATIONS = 5.0
# If the radar keeps missing the targets that the SPI reports, their norths may differ. The beam then tries
# these offsets, in beamwidths, and its range window widens, until plots show the difference.
_TRIALS, _BAD_LUCK, _MOST_WIDENING = (
    (0, 0.9, -0.9, 1.7, -1.7, 0, 2.5, -2.5, 0, 1.3, -1.3, 3.3, -3.3),
    1e-5,
    30,
)
_FEWEST_MISSES, _MOST_INSIDE = 6, 1024


def _chance_inside(estimate: Estimate, polar: PolarEstimate, half_width: float, half_height: float) -> float:
    reach, modes = half_width * polar.reach, modes_along(estimate, polar.azimuth + math.pi / 2)
    sideways = sum(
        chance * math.erf(reach / math.sqrt(2 * (offset**2 + variance)))
        for chance, (offset, variance) in zip(estimate.belief, modes, strict=True)
    )
    if polar.elevation is None:
        return sideways
    return sideways * math.erf(half_height / (math.sqrt(2) * polar.elevation_error))


class TrackAiming(Planner):
    def __init__(
        self,
        targets: dict[str, Target],
        trackers: dict[str, Tracker],
        ranking: Ranking,
        time: ContinuousTime,
        scenario: Scenario,
    ) -> None:
        super().__init__(ranking, time, scenario.resting_index)
        sensor, _, step = scenario.radar()
        self._targets, self._trackers, self._clock, self._sensor = targets, trackers, time, sensor
        self._range_variance, self._coverage = (1e3 * sensor.range_error) ** 2, Coverage(sensor)
        self.flights, self._is_delayed = Flights(sensor.delay or 0, step), bool(sensor.delay)

    def _best(self, beams: int, measured: Collection[Target]) -> list[Target]:
        """A target whose answer is still to come gets another look only if nothing else can use the beam."""
        pending = [flight.target for flight in self.flights.pending(self._time.now)]
        spare = len(pending) + _SPARE * self._coverage.is_limited
        found = super()._best(beams + spare, measured)
        if self._coverage.is_limited:
            found = list(islice((t for t in found if self._reachable(t)), beams + len(pending)))
        if pending:
            age = {name: at for at, name in reversed(list(enumerate(pending)))}
            again = sorted((t for t in found if t.id in age), key=lambda target: -age[target.id])
            found = [t for t in found if t.id not in age] + again * (self._resting_index is None)
        return found[:beams]

    def plan(self, beams: int, measured: Collection[Target], amend: Deadlines) -> Plan:
        chosen, reason = self._choose(beams, measured, amend)
        if reason == "revisit":
            # A deadline cannot send the beam where it may not go, so the index has that beam back.
            wanted = self._choose(beams, measured, lambda targets: (targets, False))[0]
            chosen = list({t.id: t for t in chosen + wanted if self._reachable(t)}.values())[:beams]
        looks = [look for target in chosen if (look := self._reachable(target))]
        return (
            Plan([t.id for t in chosen], chosen[0].index, reason, looks)
            if chosen
            else Plan([], None, "rest", [])
        )

    def _reachable(self, target: Target) -> Look | None:
        """The look at a target, moved if need be to where the beam may go. None if it would then miss."""
        look, coverage = self._look(target), self._coverage
        if not coverage.is_limited:
            return look
        azimuth, elevation = math.radians(look.azimuth), math.radians(look.elevation or 0)
        aims = azimuth + _SHIFTS * coverage.width
        allowed, upward = coverage.allows(aims), min(max(elevation, coverage.lowest), coverage.highest)
        is_too_high = look.elevation is not None and abs(upward - elevation) > _MOST_SHIFT * coverage.height
        if is_too_high or not allowed.any() or not coverage.nearest <= look.range * 1e3 <= coverage.farthest:
            return None
        aim = aims.item(allowed.argmax())
        way = aim + math.radians(look.azimuth_rate) * np.linspace(-_EXTRAPOLATED, _EXTRAPOLATED, _CHECKS)
        return replace(
            look,
            azimuth=math.degrees(aim) % 360 % 360,
            azimuth_rate=look.azimuth_rate if coverage.allows(way).all() else 0.0,
            elevation=look.elevation and math.degrees(upward),
        )

    def _is_misaligned(self, misses: int, distance: float) -> bool:
        """Whether so many misses in a row are more than bad luck."""
        return (
            1 - self._sensor.detection_at(distance).item()
        ) ** misses < _BAD_LUCK and misses >= _FEWEST_MISSES

    def _look(self, target: Target) -> Look:
        """At the prediction, or after a miss, where the target now most likely is."""
        track, time, tracker = target.state, self._clock.next_look, self._trackers[target.estimator.name]
        (estimate,) = tracker.filter.estimates([track.history.fix], time)
        polar, height = in_polar(estimate), estimate.height
        sideways, upward = tracker.reacquisition.best_aim(estimate, track.misses) if track.misses else (0, 0)
        if track.unmet > track.failures and self._is_misaligned(tracker.departures.failures, polar.range):
            sideways = (
                _TRIALS[(track.unmet + round(time / self._clock.step)) % len(_TRIALS)] * self._coverage.width
            )
        if not track.failures:
            half_width = self._coverage.width * float(self._coverage.broadening(polar.azimuth)) / 2
            inside = _chance_inside(estimate, polar, half_width, self._coverage.height / 2)
            remember(tracker.inside, target.id, inside, _MOST_INSIDE)
        widest = max([offset**2 + variance for offset, variance in modes_along(estimate, polar.azimuth)])
        if height is not None:
            widest += height.variance * (height.metres / polar.range) ** 2
        azimuth, elevation = polar.turned(sideways, upward)
        return Look(
            target.id,
            self._clock.on_wire(time),
            # The first remainder of a tiny negative angle rounds to 360.
            math.degrees(azimuth) % 360 % 360,
            math.degrees(polar.azimuth_rate),
            polar.range / 1e3,
            polar.range_rate / 1e3,
            2
            * _WINDOW_DEVIATIONS
            * math.sqrt(
                (widest + self._range_variance) * (1 + max(track.failures, min(track.unmet, _MOST_WIDENING)))
            )
            / 1e3,
            None if elevation is None else math.degrees(elevation),
            None if polar.elevation is None else math.degrees(polar.elevation_rate),
        )

    def note(self, decision: Decision) -> None:
        if self._is_delayed:
            self.flights.launch(decision, self._clock.next_look)
        for look in decision.looks or ():
            if look.target in self._targets:
                aims = self._targets[look.target].state.aims
                aims[decision.cycle] = Aim.of(look, self._clock.next_look)
                if len(aims) > (_MOST_DELAYED_AIMS if self._is_delayed else _MOST_AIMS):
                    del aims[min(aims)]
