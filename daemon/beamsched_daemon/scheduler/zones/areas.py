"""A zone in metres east and north: how far outside it a place lies, and when a straight course enters it."""

import math
from typing import Any

import numpy as np

from beamsched_protocol.scenario.zones import Zone

from ...filters.gaussian import Gaussian, merged
from ...parameters import ON_COURSE
from ...sensors.sight import length
from ...tracker.track import Track

_NEVER = math.inf


class Area:
    """A polygon lies within `radius` of `east` and `north`, so its sides are tried only for tracks nearby."""

    def __init__(self, name: str, zone: Zone) -> None:
        self.name, self.threat, self.warning, self.classes = name, zone.threat, zone.warning, zone.classes
        rings = [1e3 * np.array(ring) for ring in zone.polygon or ()]
        # Each has its first corner, and the way from there to its second.
        sides = np.vstack(
            [np.zeros((0, 4)), *[np.c_[ring, np.roll(ring, -1, axis=0) - ring] for ring in rings]]
        )
        self._sides: Any = sides.data if rings else np.zeros((1, 4)).data
        self._count = len(sides)
        if zone.centre is not None and zone.radius is not None:
            self.east, self.north, self.radius = 1e3 * zone.centre[0], 1e3 * zone.centre[1], 1e3 * zone.radius
        else:
            self.east, self.north = ((sides[:, :2].min(axis=0) + sides[:, :2].max(axis=0)) / 2).tolist()
            self.radius = float(np.hypot(sides[:, 0] - self.east, sides[:, 1] - self.north).max())

    def beyond_circle(self, east: float, north: float) -> float:
        return length(east - self.east, north - self.north) - self.radius

    def outside(self, east: float, north: float) -> float:
        """The metres to its edge, which are negative inside. The rings wind round a place that is inside."""
        if self._count == 0:
            return self.beyond_circle(east, north)
        nearest, windings = _NEVER, 0
        for at in range(self._count):
            x, y = east - self._sides[at, 0], north - self._sides[at, 1]
            along_x, along_y = self._sides[at, 2], self._sides[at, 3]
            share = min(max((x * along_x + y * along_y) / (along_x * along_x + along_y * along_y), 0.0), 1.0)
            nearest = min(nearest, length(x - share * along_x, y - share * along_y))
            to_left = along_x * y - along_y * x
            if 0 <= y < along_y and to_left > 0:
                windings += 1
            elif along_y <= y < 0 and to_left < 0:
                windings -= 1
        return -nearest if windings else nearest

    def entry(self, east: float, north: float, u: float, v: float, within: float) -> float:
        """The seconds until a straight course is inside. Infinite if that is not `within` so many."""
        x, y, square = east - self.east, north - self.north, u * u + v * v
        if self.beyond_circle(east, north) > math.sqrt(square) * within:
            return _NEVER
        if self.outside(east, north) <= 0:
            return 0.0
        seconds = _NEVER
        closing = -(x * u + y * v)
        room = closing * closing - square * (x * x + y * y - self.radius * self.radius)
        if self._count == 0 and closing > 0 and room >= 0:
            seconds = (closing - math.sqrt(room)) / square
        for at in range(self._count):
            x, y = self._sides[at, 0] - east, self._sides[at, 1] - north
            across = u * self._sides[at, 3] - v * self._sides[at, 2]
            if across != 0 and 0 <= (x * v - y * u) / across <= 1:
                crossing = (x * self._sides[at, 3] - y * self._sides[at, 2]) / across
                seconds = min(seconds, crossing) if crossing >= 0 else seconds
        return seconds if seconds <= within else _NEVER


def near_any(areas: list[Area], tracks: list[Any], named: Any, now: float) -> list[tuple[Track, Gaussian]]:
    """The confirmed tracks that are `named` or within a warning of a zone, each moved straight on to now."""
    found = []
    for track in tracks:
        if track is not None and track.is_confirmed:
            g, age = merged(track.posterior.plane), max(now - track.posterior.time, 0.0)
            g.x, g.y, is_near = g.x + age * g.u, g.y + age * g.v, track.name in named
            for area in areas:
                is_near |= area.beyond_circle(g.x, g.y) <= length(g.u, g.v) * (area.warning + ON_COURSE)
            if is_near:
                found.append((track, g))
    return found
