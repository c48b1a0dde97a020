"""The simulator's own geometry. It shares none with the tracker, so that a mistake in either shows.

Places are columns of metres east, north and up along the site's axes.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from beamsched_protocol.earth import MEAN_RADIUS, Earth, Site
from beamsched_protocol.scenario import Array

# North is found by a step of this many degrees along the meridian, and up by one of this many metres.
_NORTHWARD, _UPWARD = 1e-5, 100.0


class Sight(NamedTuple):
    """Places as a sensor has them. `level` is complex, forward + i right, so its angle is the azimuth."""

    level: Array
    up: Array

    @property
    def slant(self) -> Array:
        return np.asarray(np.hypot(np.abs(self.level), self.up))

    @property
    def azimuth(self) -> Array:
        return np.asarray(np.angle(self.level))

    @property
    def elevation(self) -> Array:
        return np.asarray(np.arctan2(self.up, np.abs(self.level)))


@dataclass(frozen=True)
class Frame:
    """The rows of `axes` point right, forward and up. `heading` is in radians from its own true north."""

    origin: Array
    axes: Array
    heading: float = 0.0
    velocity: Array = field(default_factory=lambda: np.zeros(3))

    def resolve(self, vectors: Array) -> Sight:
        right, forward, up = self.axes @ vectors
        return Sight(forward + 1j * right, up)

    def sight(self, places: Array) -> Sight:
        return self.resolve(places - self.origin[:, None])

    def places(self, sight: Sight) -> Array:
        """The inverse of `sight`."""
        return np.asarray(self.origin[:, None] + self.axes.T @ [sight.level.imag, sight.level.real, sight.up])

    def under_way(self, velocity: Array) -> "Frame":
        """A frame that faced north, turned to face along this velocity and moving level at its speed."""
        heading = math.atan2(*(self.axes[:2] @ velocity))
        sine, cosine = math.sin(heading), math.cos(heading)
        axes = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]) @ self.axes
        return Frame(self.origin, axes, heading, axes[1] * np.linalg.norm(velocity))


class World:
    """The WGS84 earth around a site, or with no site a plane."""

    def __init__(self, site: Site | None) -> None:
        self.earth = Earth(site) if site else None

    def surface(self, east: Array | float, north: Array | float) -> Array:
        """How far up the surface lies, which on the earth is below zero."""
        drop = (np.square(east) + np.square(north)) / (2 * MEAN_RADIUS)
        return np.asarray(-drop if self.earth else np.zeros_like(drop))

    def stated(self, keys: Mapping[str, float]) -> Frame:
        """At the place that a scenario gives for a sensor."""
        if self.earth and "latitude" in keys:
            height = keys.get("height", self.earth.site.height)
            return self.frame(*self.earth.place(keys["latitude"], keys["longitude"], height))
        east, north = 1e3 * keys.get("east", 0), 1e3 * keys.get("north", 0)
        return self.frame(east, north, 1e3 * keys["up"] if "up" in keys else None)

    def frame(self, east: float, north: float, up: float | None = None) -> Frame:
        """Level, and facing that place's own north. With no `up` it is on the surface."""
        origin = np.array([east, north, self.surface(east, north) if up is None else up])
        if self.earth is None:
            return Frame(origin, np.eye(3))
        latitude, longitude, height = self.on_earth(origin)
        upward = (self.earth.place(latitude, longitude, height + _UPWARD) - origin) / _UPWARD
        # The step is toward the equator, so that it never crosses a pole.
        step = math.copysign(_NORTHWARD, -latitude)
        right = np.cross((self.earth.place(latitude + step, longitude, height) - origin) / step, upward)
        right /= np.linalg.norm(right)
        return Frame(origin, np.array([right, np.cross(upward, right), upward]))

    def on_earth(self, place: Array) -> tuple[float, float, float]:
        """The latitude, the longitude and the height."""
        assert self.earth is not None
        latitude, longitude, height = self.earth.position(*place.tolist())
        return latitude, longitude, height or 0.0
