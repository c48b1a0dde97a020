"""What a target weighs: by its class, its range from the reference, and the zones it is in or bound for."""

import math
from typing import Any

import numpy as np

from beamsched_protocol.tables.kinematic import Threat

from ...filters.classes import Classes
from ...filters.forecast import Forecast
from ...filters.gaussian import Gaussian, merged
from ...kernels import Index
from ...sensors.frame import Vector
from ...sensors.sensor import Polyline
from ...sensors.sight import length
from ...tracker.track import Track
from .areas import Area


class Threats:
    """After `assess`, `mean` is a track's threat over its classes, and `doubt` is the mean threat that its
    label gets wrong: that of a class that is missed, and that of one that is shown falsely."""

    def __init__(self, classes: Classes, areas: list[Area]) -> None:
        self._classes, self.mean, self.doubt = classes, 0.0, 0.0
        threats = [block.model.threat for block in classes.blocks]
        self._by_range: list[Polyline] = [Polyline(1.0 if points is None else points) for points in threats]
        self._areas: list[Area] = [area for area in areas if area.threat != 1]
        factors = [
            [area.threat if area.classes is None or name in area.classes else 1.0 for name in classes.names]
            for area in self._areas
        ]
        self._factors: Any = np.array(factors or [[1.0]]).data
        self.each: Any = np.zeros(len(threats)).data

    def assess(self, track: Track, forecast: Forecast, guarded: Vector) -> None:
        east, north, count = forecast.plane.x, forecast.plane.y, self.each.shape[0]
        distance = length(east - guarded.x, north - guarded.y)
        for at in range(count):
            self.each[at] = self._by_range[at].at(distance)
        if self._areas:
            self._multiply(east, north, merged(track.posterior.plane))
        self.mean, self.doubt = self.each[0], 0.0
        if count > 1:
            label: Index = 0
            self.mean = 0.0
            for at in range(count):
                self.mean += track.chances[at] * self.each[at]
                label = at if track.chances[at] > track.chances[label] else label
            self.doubt = max(self.mean + self.each[label] * (1 - 2 * track.chances[label]), 0.0)

    def _multiply(self, east: float, north: float, g: Gaussian) -> None:
        for number in range(len(self._areas)):
            area = self._areas[number]
            if area.entry(east, north, g.u, g.v, area.warning) <= area.warning:
                for at in range(self.each.shape[0]):
                    self.each[at] *= self._factors[number, at]

    def of_unseen(self, places: Any, guarded: complex) -> Any:
        """The mean for a new target at each of these places, east + i north.

        Its course is unknown. So a zone counts in full inside, and less and less out to a warning's flight.
        """
        total, outside = np.zeros(places.shape), [self._outside(area, places) for area in self._areas]
        factors = np.asarray(self._factors)
        for at, block in enumerate(self._classes.blocks):
            threat = Threat(block.model).each(abs(places - guarded))
            for number, area in enumerate(self._areas):
                nearness = (1 - outside[number] / max(block.speed * area.warning, 1.0)).clip(0, 1)
                threat = threat * (1 + (factors[number, at] - 1) * nearness)
            total += self._classes.shares[at] * threat
        return total

    def _outside(self, area: Area, places: Any) -> Any:
        reach = max([block.speed for block in self._classes.blocks]) * area.warning
        found = np.full(places.shape, math.inf)
        is_near = abs(places - complex(area.east, area.north)) < area.radius + reach
        found[is_near] = [area.outside(place.real, place.imag) for place in places[is_near].tolist()]
        return found
