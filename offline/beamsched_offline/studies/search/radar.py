"""A simulated radar that reports all that is in its beam, with false plots and with no names."""

import math
from collections.abc import Iterator

import numpy as np

from beamsched_protocol import Look
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import turn
from beamsched_protocol.scenario.stations import Station

from ..steering.radar import Fields
from .geometry import Frame, Sight
from .sensor import Fault, Sensor, Surroundings

# Patches of clutter that the scenario does not mention: how many, and the mean false plots that each offers.
_PATCHES, _PATCH_PLOTS = 3, 8.0
# Their distances and their standard deviation, as shares of the way from the nearest range to the farthest.
_PATCH_RANGES, _PATCH_SIZE = (0.06, 0.35), 0.012
# The standard deviation of a false plot's range rate, in km/s.
_FALSE_RATE = 0.005
# A beam with no elevation of its own is a fan. Its false plots are at about this elevation.
_FALSE_ELEVATION = math.radians(1)
# A radar that takes no orders turns once in so many seconds, and reports each turn in so many sectors.
TURN_SECONDS, _SECTORS = 4.0, 16


class Radar(Sensor):
    """Echoes are columns of slant range, azimuth, elevation and range rate, in metres and radians."""

    def __init__(self, station: Station, number: int, around: Surroundings, fault: Fault) -> None:
        super().__init__(station, number, around, fault)
        self.step = self.step if station.steered else TURN_SECONDS / _SECTORS
        rng, coverage = np.random.default_rng([around.seed, 0, 0, number]), self.coverage
        self._depth = coverage.farthest - coverage.nearest
        azimuths = coverage.middle + rng.uniform(-coverage.half, coverage.half, _PATCHES)
        distances = coverage.nearest + self._depth * rng.uniform(*_PATCH_RANGES, _PATCHES)
        # They are on the ground, so a platform leaves them behind.
        self.patches = self.frame(0).places(Sight(distances * np.exp(1j * azimuths), np.zeros(_PATCHES)))

    def _real(self, frame: Frame, time: float, rng: np.random.Generator) -> Array:
        places, velocities = self._around.traffic.at(time)
        sight, motion = frame.sight(places), frame.resolve(velocities - frame.velocity[:, None])
        slant, level = sight.slant, sight.level
        rates = (
            level.real * motion.level.real + level.imag * motion.level.imag + sight.up * motion.up
        ) / slant
        echoes = np.array([slant, sight.azimuth, np.arcsin(sight.up / slant), rates])
        return np.asarray(echoes[:, rng.random(len(slant)) < self.station.sensor.detection_at(slant)])

    def _false(
        self, frame: Frame, aim: float, upward: float, width: float, beams: float, rng: np.random.Generator
    ) -> Array:
        """Those of every patch, and those that are spread evenly over a look as wide as so many `beams`."""
        coverage, clutter = self.coverage, self._around.clutter
        centres = np.repeat(frame.sight(self.patches).level, rng.poisson(clutter * _PATCH_PLOTS, _PATCHES))
        patchy = centres + rng.normal(size=(len(centres), 2)) @ [1, 1j] * (_PATCH_SIZE * self._depth)
        count = rng.poisson(clutter * self.station.false_plots * beams)
        lowest = coverage.lowest + coverage.height / 4 if coverage.has_elevations else _FALSE_ELEVATION
        across, up = rng.uniform(-0.5, 0.5, (2, count)) * [[width], [coverage.height]]
        even = [rng.uniform(coverage.nearest, coverage.farthest, count), aim + across, upward + up]
        false = np.hstack([[np.abs(patchy), np.angle(patchy), np.full(len(patchy), lowest)], even])
        closing = np.linalg.norm(frame.velocity) * np.cos(false[1])
        return np.vstack([false, rng.normal(0, 1e3 * _FALSE_RATE, false.shape[1]) - closing])

    def _measured(self, echoes: Array, frame: Frame, aim: float, rng: np.random.Generator) -> list[Fields]:
        sensor, found = self.station.sensor, echoes.T * [1e-3, 180 / math.pi, 180 / math.pi, 1e-3]
        errors = (
            sensor.range_error,
            sensor.azimuth_error * float(self.coverage.broadening(aim)),
            sensor.elevation_error,
            sensor.range_rate_error or 0,
        )
        found = found + rng.normal(size=found.shape) * errors + (self.fault.range, self._excess(frame), 0, 0)
        return [
            {"range": abs(distance), "azimuth": azimuth % 360}
            | ({"elevation": min(max(elevation, -90), 90)} if self._around.traffic.has_heights else {})
            | ({} if sensor.range_rate_error is None else {"range_rate": rate})
            for distance, azimuth, elevation, rate in sorted(found.tolist())
        ]

    def _echoes(
        self,
        frame: Frame,
        time: float,
        aim: float,
        upward: float,
        sweep: float | None,
        rng: np.random.Generator,
    ) -> Array:
        """Those inside the ranges and the beam's sides, or the sides of a `sweep` of so many radians."""
        coverage = self.coverage
        beam = coverage.width * float(coverage.broadening(aim))
        real, width = self._real(frame, time, rng), sweep or beam
        found = np.hstack([real, self._false(frame, aim, upward, width, width / beam, rng)])
        is_inside = abs(turn(found[1] - aim)) <= width / 2
        return np.asarray(
            found[:, is_inside & (coverage.nearest <= found[0]) & (found[0] <= coverage.farthest)]
        )

    def plots(self, look: Look, time: float, number: int) -> list[Fields]:
        rng, frame = self._luck(number), self.frame(time)
        aim = math.radians(look.azimuth - self._excess(frame))
        upward = _FALSE_ELEVATION if look.elevation is None else math.radians(look.elevation)
        found = self._echoes(frame, time, aim, upward, None, rng)
        if look.elevation is not None:
            found = found[:, abs(found[2] - upward) <= self.coverage.height / 2]
        return self._measured(found, frame, aim, rng)

    def reports(self, cycle: int) -> Iterator[Fields]:
        """The next sector of its turn, unless it covers none of that."""
        rng, frame, coverage = self._luck(cycle), self.frame(time := cycle * self.step), self.coverage
        aim = (sweep := math.tau / _SECTORS) * (cycle % _SECTORS + 0.5)
        if abs(turn(aim - coverage.middle)) >= coverage.half + sweep / 2:
            return
        upward = coverage.lowest + coverage.height / 2 if coverage.has_elevations else _FALSE_ELEVATION
        slant, azimuth, elevation, _ = found = self._echoes(frame, time, aim, upward, sweep, rng)
        sight = Sight(slant * np.cos(elevation) * np.exp(1j * azimuth), slant * np.sin(elevation))
        yield {
            "beam": {"azimuth": (math.degrees(aim) + self._excess(frame)) % 360, "width": 360 / _SECTORS},
            "plots": self._measured(found[:, self.covers(sight)], frame, aim, rng),
        }
