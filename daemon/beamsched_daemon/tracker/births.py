"""New targets: how many appear in a second, and for each radar a map of where.

A map is the first guess, spread over the coverage and its edges, and a kernel around each place where a
lasting track began or ended. Targets come where others have gone, as at an airport or the edge of a shadow.
Every radar's map takes every lesson, so they are views of one intensity in the world's frame.

Targets keep to heights, and not to elevations. So each ring of range has its own shares of the grid's rows.
"""

import math
from typing import Any

import numpy as np

from beamsched_protocol.scenario import Array

from ..filters.classes import Classes
from ..parameters import AT_ANY_HEIGHT, AT_EDGE, AT_SIDES, LESSON_WIDTHS, PLACES_WORTH, RATE_WORTH
from ..sensors.grid import Grid

RINGS, COLUMNS = 48, 180
# What was learned is halved when it rests on so many targets.
_MOST_TARGETS = 2000.0
# The rate is taken anew once it has fallen to this share of the one in use.
_OUTDATED = 0.95
# A lesson is too far from a map beyond so many of its widths.
_REACH = 4.0
# On a platform, what was learned stays on the ground. It is drawn again when the sensor is so many rings
# away.
_ASTRAY = 12
# A climb of its platform outdates a map so many times sooner than a move does.
_CLIMB = 10.0
# A lesson is of the heights within this share of its own.
_BAND = 0.4


def _above_surface(east: float, north: float, up: float, curvature: float) -> float:
    return up + curvature * (east * east + north * north) / 2


class Arrivals:
    """The rate of new targets, over all sensors. The maps go by the one that is `in_use`."""

    def __init__(self, guess: float) -> None:
        # The targets that have been found, and the seconds' worth of arrivals that the looks have swept up.
        self._guess, self.found, self.seconds = guess, 0.0, 0.0
        self.in_use = self.rate

    @property
    def rate(self) -> float:
        return (RATE_WORTH + self.found) / (RATE_WORTH / self._guess + self.seconds)

    def count_one(self) -> None:
        self.found += 1
        if self.found > _MOST_TARGETS:
            self.found, self.seconds = self.found / 2, self.seconds / 2

    def sweep(self, targets: float) -> None:
        """A look should have found so many."""
        self.seconds += targets / self.in_use
        if self.rate < self.in_use * _OUTDATED:
            self.in_use = self.rate


class Births:
    """Places are east + i north. The map lies around `centre`, and `learned` around `anchor`."""

    def __init__(self, grid: Grid, classes: Classes) -> None:
        self._grid, self._classes, sensor, frame = grid, classes, grid.sensor, grid.sensor.frame
        self.depth, self.width = (sensor.farthest - sensor.nearest) / RINGS, math.tau / COLUMNS
        self.ranges = sensor.nearest + (np.arange(RINGS) + 0.5) * self.depth
        self.azimuths, self._north = (np.arange(COLUMNS) + 0.5) * self.width, frame.heading - frame.swing
        self._directions = 1j * np.exp(-1j * (self.azimuths + self._north))
        self.centre = self.anchor = complex(frame.origin.x, frame.origin.y)
        # The grid's column at each azimuth. A platform turns, so there every azimuth is searched in time.
        self.columns = [grid.column_of(azimuth) for azimuth in self.azimuths.tolist()]
        middles = grid.azimuths[grid.searched] + grid.width / 2
        searched = np.bincount((middles / self.width).astype(int) % COLUMNS, minlength=COLUMNS) > 0
        self.is_searched = (grid.searched[self.columns] if grid.columns < COLUMNS else searched) | frame.moves
        self.learned, self.rows = np.zeros((COLUMNS, RINGS), np.float32), np.zeros((grid.rows, RINGS))
        # The radar's height above the surface.
        self.height = _above_surface(*frame.origin.numbers(), sensor.curvature)
        # The weight of all lessons, here or elsewhere, and a number that changes whenever the map does.
        self.taught, self.edition = 0.0, 0
        self.guess(np.zeros((COLUMNS, RINGS + 1), bool), 1.0)

    def places(self, beyond: int = 0) -> Any:
        """Those of its cells, and of so many more rings."""
        ranges = self._grid.sensor.nearest + (np.arange(RINGS + beyond) + 0.5) * self.depth
        return self.centre + np.outer(self._directions, ranges)

    def guess(self, elsewhere: Any, share: float) -> None:
        """This `share` of new targets comes here. None comes in from cells that are covered `elsewhere`."""
        searched, by_range = (
            self.is_searched,
            np.sqrt(self.ranges) * ((1 - AT_EDGE) / np.sqrt(self.ranges).sum()),
        )
        guessed = np.outer(searched / searched.sum(), by_range)
        guessed[:, -1] += AT_EDGE * (searched & ~elsewhere[:, -1]) / searched.sum()
        if (sides := searched & ~(np.roll(searched, 1) & np.roll(searched, -1))).any():
            is_open = ~searched[:, None] & ~elsewhere[:, :-1]
            is_edge = sides[:, None] & (np.roll(is_open, 1, axis=0) | np.roll(is_open, -1, axis=0))
            guessed += AT_SIDES * (is_edge / (sides.sum() * RINGS) - guessed)
        self._guessed, self.edition = guessed * (share / guessed.sum()), self.edition + 1

    def _rows_of(self, lowest: float, highest: float, blur: float) -> Array:
        """The share of each row in each ring, of targets that are spread evenly between two heights.

        Their elevations are spread by at least `blur` radians to each side.
        """
        grid, sensor = self._grid, self._grid.sensor
        drop = self.height + sensor.curvature * self.ranges**2 / 2
        low, high = (np.arcsin(((height - drop) / self.ranges).clip(-1, 1)) for height in (lowest, highest))
        edges = sensor.lowest + np.arange(grid.rows + 1)[:, None] * grid.height
        return np.asarray(np.diff(((edges - low + blur) / (high - low + 2 * blur)).clip(0, 1), axis=0))

    def shares(self) -> tuple[Array, Array]:
        """Of all new targets: the share of each cell by azimuth and range, and of each row in each ring."""
        places, grid = PLACES_WORTH * self._guessed + self._around(self.centre), self._grid
        rows = np.full((grid.rows, RINGS), 1 / grid.rows)
        if grid.rows > 1:
            guessed = AT_ANY_HEIGHT * rows
            for share, block in zip(self._classes.shares, self._classes.blocks, strict=True):
                km = block.model.heights
                guessed += share * (self._rows_of(1e3 * km[0], 1e3 * km[1], grid.height / 2) if km else rows)
            rows = PLACES_WORTH * guessed + self.rows
            rows /= rows.sum(axis=0).max()
        return places / (PLACES_WORTH + self.taught), rows

    def _around(self, middle: complex) -> Any:
        """What was learned, in the cells of a map that lies around another place."""
        if middle == self.anchor:
            return self.learned
        apart = middle - self.anchor + np.outer(self._directions, self.ranges)
        rings = np.floor((abs(apart) - self._grid.sensor.nearest) / self.depth).clip(0).astype(int)
        columns = (
            np.floor((np.arctan2(apart.real, apart.imag) - self._north) / self.width).astype(int) % COLUMNS
        )
        return (self.learned / self.ranges)[columns, rings.clip(0, RINGS - 1)] * self.ranges * (rings < RINGS)

    def follow(self, east: float, north: float, up: float) -> None:
        height = _above_surface(east, north, up, self._grid.sensor.curvature)
        if abs(complex(east, north) - self.centre) + _CLIMB * abs(height - self.height) < self.depth / 2:
            return
        self.centre, self.height, self.edition = complex(east, north), height, self.edition + 1
        if abs(self.centre - self.anchor) > _ASTRAY * self.depth:
            kept = self._around(self.centre)
            self.taught = max(self.taught + float(kept.sum() - self.learned.sum()), 0.0)
            self.learned[:], self.anchor = kept, self.centre

    def kernels(self, place: complex) -> list[Any]:
        """For each width of a lesson, the share of it that falls into each cell."""
        farthest = self._grid.sensor.farthest
        if abs(place - self.anchor) > farthest * (1 + _REACH * max(LESSON_WIDTHS)):
            return [np.zeros(1) for _ in LESSON_WIDTHS]
        squares = abs(np.outer(self._directions, self.ranges) - (place - self.anchor)) ** 2
        areas = np.outer(self.is_searched, self.ranges * self.depth * self.width)
        variances = [(width * farthest) ** 2 for width in LESSON_WIDTHS]
        return [
            np.exp(squares * (-0.5 / variance)) * (areas / (math.tau * variance)) for variance in variances
        ]

    def learn(self, lesson: Any, weight: float, place: tuple[float, float, float] | None) -> None:
        """`lesson` has what falls into each cell, of one of this `weight`. `place` gives it a height."""
        grid, sensor = self._grid, self._grid.sensor
        self.learned += np.asarray(lesson, np.float32)
        self.taught, self.edition = self.taught + float(weight), self.edition + 1
        if place is not None and grid.rows > 1:
            height = _above_surface(*place, sensor.curvature)
            band = _BAND * abs(height)
            self.rows += np.sum(lesson) * self._rows_of(height - band, height + band, sensor.height / 4)
        if self.taught > _MOST_TARGETS:
            self.learned /= 2
            self.rows /= 2
            self.taught /= 2
