"""Where to aim for a named track, and the record of where the beam was sent."""

import math

from beamsched_protocol import Decision, Look
from beamsched_protocol.scenario.kinematic import Sensor

from ...estimator import Aiming, Target
from ...time.continuous import ContinuousTime
from ..state import Aim
from ..tracker import Tracker
from .polar import in_polar, modes_along

_MOST_AIMS = 4
_UP = math.pi / 2
# The range window reaches this many standard deviations to each side, for the widest mode.
_WINDOW_DEVIATIONS = 5.0


class TrackAiming(Aiming):
    def __init__(
        self, targets: dict[str, Target], trackers: dict[str, Tracker], time: ContinuousTime, sensor: Sensor
    ) -> None:
        self._targets, self._trackers, self._time = targets, trackers, time
        self._range_variance = (1e3 * sensor.range_error) ** 2

    def look(self, target: Target) -> Look:
        """At the prediction, or after a miss, where the target now most likely is."""
        track, time, tracker = target.state, self._time.next_look, self._trackers[target.estimator.name]
        (estimate,) = tracker.filter.estimates([track.history.fix], time)
        polar, height = in_polar(estimate), estimate.height
        sideways, upward = tracker.reacquisition.best_aim(estimate, track.misses) if track.misses else (0, 0)
        widest = max([offset**2 + variance for offset, variance in modes_along(estimate, polar.azimuth)])
        if height is not None:
            widest += height.variance * (height.metres / polar.range) ** 2
        return Look(
            target.id,
            self._time.on_wire(time),
            # The first remainder of a tiny negative angle rounds to 360.
            math.degrees(polar.azimuth + sideways) % 360 % 360,
            math.degrees(polar.azimuth_rate),
            polar.range / 1e3,
            polar.range_rate / 1e3,
            2 * _WINDOW_DEVIATIONS * math.sqrt((widest + self._range_variance) * (1 + track.failures)) / 1e3,
            None if polar.elevation is None else math.degrees(min(max(polar.elevation + upward, -_UP), _UP)),
            None if polar.elevation is None else math.degrees(polar.elevation_rate),
        )

    def note(self, decision: Decision) -> None:
        for look in decision.looks or ():
            if look.target in self._targets:
                aims = self._targets[look.target].state.aims
                aims[decision.cycle] = Aim.of(look, self._time.next_look)
                if len(aims) > _MOST_AIMS:
                    del aims[min(aims)]
