"""Where every flight truly is, at any time."""

import math

import numpy as np

from beamsched_protocol.scenario import Array

from ...recordings.flights import Flight
from .geometry import World

# The truth is kept at this interval, in seconds, and joined by straight lines.
_INTERVAL = 0.5
# Where heights are measured, a flight with none flies so many metres above the surface.
HEIGHT = 6000.0


class Traffic:
    def __init__(self, flights: list[Flight], world: World, needs_heights: bool) -> None:
        self.has_heights = needs_heights or any(flight.heights is not None for flight in flights)
        self.seconds = max((float(flight.times[-1]) for flight in flights), default=0.0)
        times = np.arange(0, self.seconds + 3 * _INTERVAL, _INTERVAL)
        self._places = np.empty((len(times), 3, len(flights)))
        for number, flight in enumerate(flights):
            path = np.interp(times, flight.times, flight.places @ [1j, 1], np.nan, np.nan)
            if flight.heights is None:
                heights = world.surface(path.imag, path.real) + HEIGHT * self.has_heights
            else:
                heights = np.interp(times, flight.times, flight.heights)
            self._places[:, :, number] = np.column_stack([path.imag, path.real, heights])

    def at(self, time: float) -> tuple[Array, Array]:
        """Places and velocities, a column for each flight. NaN is where a flight is not."""
        share, row = math.modf(min(max(time, 0) / _INTERVAL, len(self._places) - 2))
        before, after = self._places[int(row) : int(row) + 2]
        return before + share * (after - before), (after - before) / _INTERVAL
