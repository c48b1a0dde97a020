"""What the planners of all steered sensors share: a look's time, frame and form on the wire."""

import math

from msgspec.structs import replace

from beamsched_protocol import Decision, Look

from ...sensors.sensor import Beam, Sensor
from ..estimator import Target
from ..pending import PendingLook
from ..planning import Planner
from .parts import Parts
from .prices import Prices
from .ranking import TrackRanking


class Steering(Planner):
    """For one sensor. Its looks are worked out in that sensor's own frame."""

    def __init__(self, parts: Parts, prices: Prices, targets: dict[str, Target]) -> None:
        super().__init__(TrackRanking(prices), parts.time, parts.tables.scenario.resting_index)
        self._parts, self._prices, self._mount, self._sensor = parts, prices, prices.mount, prices.sensor
        self.pending, self._targets = parts.pending[self._sensor.name], targets
        # The seconds that the looks of its open decision take.
        self._busy = self._sensor.step

    def expect_look_in(self, seconds: float | None) -> None:
        self._prices.lead = self._busy if seconds is None else seconds

    def _of_others(self) -> dict[Sensor, list[PendingLook]]:
        """The other sensors of its kind that can be counted on, each with its looks in flight."""
        now, mounts = self._time.now, self._parts.network.mounts
        return {
            mounts[name].sensor: looks
            for name, pending in self._parts.pending.items()
            if pending is not self.pending
            and mounts[name].station.gives == self._mount.station.gives
            and (looks := pending.for_others(now)) is not None
        }

    def _wire_time(self) -> float:
        return self._parts.time.on_wire(self._prices.look_time, self._sensor.name)

    def _on_wire(self, look: Look) -> Look:
        """In the sensor's own ranges, and for a stabilised one, from north."""
        frame = self._prices.frame
        if frame.bow:
            azimuth = (look.azimuth + math.degrees(frame.bow)) % 360 % 360
            turning = math.degrees(frame.turning) * (look.purpose is None)
            look = replace(look, azimuth=azimuth, azimuth_rate=look.azimuth_rate + turning)
        if self._sensor.range_offset and look.purpose is None:
            look = replace(look, range=max(look.range + self._sensor.range_offset / 1e3, 0.0))
        return look

    def _beam_of(self, look: PendingLook) -> Beam:
        frame = self._mount.frame_at(look.time)
        return Beam(self._sensor, look.time, look.azimuth - frame.bow, look.elevation, frame)

    def note(self, decision: Decision) -> None:
        self.pending.add(decision, self._time.now + self._prices.lead)
        self.resume(decision)

    def resume(self, decision: Decision) -> None:
        self._busy = (
            max([look.dwell or 0.0 for look in decision.looks or ()], default=0.0) or self._sensor.step
        )
        self.expect_look_in(None)
