"""The looks that have been asked for and not yet answered."""

import math

from msgspec import Struct

from beamsched_protocol import Decision

from .bounded import remember

# A look is remembered for this many times the delay, within these numbers of cycles.
_PATIENCE, _FEWEST_CYCLES, _MOST_CYCLES = 4, 256, 4096


class PendingLook(Struct, frozen=True, array_like=True, gc=False):
    """A look at the moment `time`, in radians. Journals store it, so fields are only ever added."""

    time: float
    target: str | None
    azimuth: float
    elevation: float | None
    azimuth_rate: float = 0.0
    elevation_rate: float = 0.0
    # Among several sensors that search: its azimuth and elevation in the world, and the tracks in its beam.
    bearing: tuple[float, float] | None = None
    covers: tuple[str, ...] = ()
    dwell: float | None = None


class PendingLooks:
    """A look is in flight until it is answered or `delay` has passed. A later answer is still taken."""

    def __init__(self, delay: float = 0.0, step: float = 1.0) -> None:
        self.delay, self._step = delay, step
        self._most = min(max(round(_PATIENCE * delay / step), _FEWEST_CYCLES), _MOST_CYCLES)
        self.unanswered: dict[int, list[PendingLook]] = {}

    def add(self, decision: Decision, time: float) -> None:
        looks = [
            PendingLook(
                time,
                look.target,
                math.radians(look.azimuth),
                look.elevation and math.radians(look.elevation),
                math.radians(look.azimuth_rate),
                math.radians(look.elevation_rate or 0),
                dwell=look.dwell,
            )
            for look in decision.looks or ()
        ]
        if looks:
            remember(self.unanswered, decision.cycle, looks, self._most)

    def of_target(self, cycle: int, name: str) -> PendingLook | None:
        for look in self.unanswered.get(cycle, ()):
            if look.target == name:
                return look
        return None

    def remove(self, cycle: int, look: PendingLook) -> None:
        self.unanswered[cycle].remove(look)
        if not self.unanswered[cycle]:
            del self.unanswered[cycle]

    def in_flight(self, now: float) -> list[PendingLook]:
        """Those whose answers can still be counted on, newest first."""
        return self._within(now, self.delay)

    def _within(self, now: float, delay: float) -> list[PendingLook]:
        found: list[PendingLook] = []
        for looks in reversed(self.unanswered.values()) if delay else ():
            if not looks[0].time - self._most * delay < now < looks[0].time + delay:
                break
            found += looks
        return found

    def for_others(self, now: float) -> list[PendingLook] | None:
        """The same for other sensors, which wait at least for the step that a look takes.

        None if the last look that was due has had no answer: nobody counts on a radar that is slow or silent.
        """
        delay, later = max(self.delay, self._step), None
        for cycle in reversed(self.unanswered):
            if now >= self.unanswered[cycle][0].time + delay:
                if later is None or cycle == later - 1:
                    return None
                break
            later = cycle
        return self._within(now, delay)
