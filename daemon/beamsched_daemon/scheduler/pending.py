"""The looks that have been asked for and not yet answered."""

import math

from msgspec import Struct

from beamsched_protocol import Decision

from .bounded import remember

# A look is remembered for this many times the delay, within these numbers of cycles.
_PATIENCE, _FEWEST_CYCLES, _MOST_CYCLES = 4, 256, 4096


class Flight(Struct, frozen=True, array_like=True, gc=False):
    """A look at the moment `time`, in radians. Journals store it, so fields are only ever added."""

    time: float
    target: str | None
    azimuth: float
    elevation: float | None


class Flights:
    """A look is in flight until it is answered or `delay` has passed. A later answer is still taken."""

    def __init__(self, delay: float = 0.0, step: float = 1.0) -> None:
        self._delay = delay
        self._most = min(max(round(_PATIENCE * delay / step), _FEWEST_CYCLES), _MOST_CYCLES)
        self.unanswered: dict[int, list[Flight]] = {}

    def launch(self, decision: Decision, time: float) -> None:
        flights = [
            Flight(
                time,
                look.target,
                math.radians(look.azimuth),
                None if look.elevation is None else math.radians(look.elevation),
            )
            for look in decision.looks or ()
        ]
        if flights:
            remember(self.unanswered, decision.cycle, flights, self._most)

    def of_target(self, cycle: int, name: str) -> Flight | None:
        return next((flight for flight in self.unanswered.get(cycle, ()) if flight.target == name), None)

    def land(self, cycle: int, flight: Flight) -> None:
        self.unanswered[cycle].remove(flight)
        if not self.unanswered[cycle]:
            del self.unanswered[cycle]

    def pending(self, now: float) -> list[Flight]:
        """Those whose answers can still be counted on, newest first."""
        found: list[Flight] = []
        for flights in reversed(self.unanswered.values()) if self._delay else ():
            if not flights[0].time - self._most * self._delay < now < flights[0].time + self._delay:
                break
            found += flights
        return found
