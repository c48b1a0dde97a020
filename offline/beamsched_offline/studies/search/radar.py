"""A simulated radar that reports all that is in its beam, with false plots and with no names."""

import math

import numpy as np

from beamsched_protocol import BeamschedError, Look, Scenario
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import Coverage, turn

from ...recordings.flights import Flight
from ..steering.radar import Fields

# The truth is kept at this interval, in seconds, and joined by straight lines.
_INTERVAL = 0.5
# Patches of clutter that the scenario does not mention: how many, and the mean false plots that each offers.
_PATCHES, _PATCH_PLOTS = 3, 8.0
# Their distances and their standard deviation, as shares of the way from the nearest range to the farthest.
_PATCH_RANGES, _PATCH_SIZE = (0.06, 0.35), 0.012
# The standard deviation of a false plot's range rate, in km/s.
_FALSE_RATE = 0.005
# Where the radar measures elevation, a flight with no heights flies at this one, in metres.
HEIGHT = 6000.0
# A beam with no elevation of its own is a fan. Its false plots are at about this elevation.
_FALSE_ELEVATION = math.radians(1)


def measures_elevation(flights: list[Flight], scenario: Scenario) -> bool:
    return scenario.radar().sensor.elevations is not None or any(f.heights is not None for f in flights)


class Radar:
    """The luck of a look depends only on the seed and its number, so that every tracker meets the same."""

    def __init__(self, flights: list[Flight], scenario: Scenario, seed: int, clutter: float = 1.0) -> None:
        if scenario.search is None:
            raise BeamschedError("this needs a scenario with a [search] table")
        self._sensor, _, self.step = scenario.radar()
        self.coverage, self._seed = Coverage(self._sensor, True), seed
        self._even, self._in_patch = clutter * scenario.search.false_plots, clutter * _PATCH_PLOTS
        self._has_elevation = measures_elevation(flights, scenario)
        self.seconds = max((float(flight.times[-1]) for flight in flights), default=0.0)
        times = np.arange(0, self.seconds + 3 * _INTERVAL, _INTERVAL)
        # Places are complex, north + i east, so that the angle is the azimuth. NaN is where a flight is not.
        paths = [np.interp(times, f.times, f.places @ [1j, 1], np.nan, np.nan) for f in flights]
        self._paths = np.array(paths).reshape(-1, len(times)).T.copy()
        level = np.full(len(times), HEIGHT * self._has_elevation)
        heights = [level if f.heights is None else np.interp(times, f.times, f.heights) for f in flights]
        self._heights = np.array(heights).reshape(-1, len(times)).T.copy()
        rng, coverage = np.random.default_rng([seed, 0]), self.coverage
        self._depth = coverage.farthest - coverage.nearest
        azimuths = coverage.middle + rng.uniform(-coverage.half, coverage.half, _PATCHES)
        self.patches = (coverage.nearest + self._depth * rng.uniform(*_PATCH_RANGES, _PATCHES)) * np.exp(
            1j * azimuths
        )

    def _moving(self, time: float, paths: Array) -> tuple[Array, Array]:
        share, row = math.modf(min(max(time, 0) / _INTERVAL, len(self._paths) - 2))
        before, after = paths[int(row) : int(row) + 2]
        return before + share * (after - before), (after - before) / _INTERVAL

    def truth(self, time: float) -> tuple[list[int], Array]:
        """The numbers of the flights that are inside the coverage, and their metres east and north."""
        (places, _), (heights, _) = self._moving(time, self._paths), self._moving(time, self._heights)
        azimuths, elevations, coverage = np.angle(places), np.arctan2(heights, np.abs(places)), self.coverage
        is_inside = coverage.beyond(np.hypot(np.abs(places), heights), azimuths) <= 0
        is_inside &= (coverage.lowest <= elevations) & (elevations <= coverage.highest)
        numbers = (is_inside & ~coverage.is_blanked(azimuths)).nonzero()[0]
        return numbers.tolist(), np.column_stack([places[numbers].imag, places[numbers].real])

    def plots(self, look: Look, time: float, number: int) -> list[Fields]:
        rng, sensor, coverage = np.random.default_rng([self._seed, 1, number]), self._sensor, self.coverage
        aim = math.radians(look.azimuth)
        upward = _FALSE_ELEVATION if look.elevation is None else math.radians(look.elevation)
        heights, climbs = self._moving(time, self._heights)
        broadening, (places, velocities) = float(coverage.broadening(aim)), self._moving(time, self._paths)
        slant = np.hypot(np.abs(places), heights)
        rates = (places.real * velocities.real + places.imag * velocities.imag + heights * climbs) / slant
        real = np.array([slant, np.angle(places), np.arcsin(heights / slant), rates])
        real = real[:, rng.random(len(places)) < sensor.detection_at(slant)]
        centres = np.repeat(self.patches, rng.poisson(self._in_patch, _PATCHES))
        patchy = centres + rng.normal(size=(len(centres), 2)) @ [1, 1j] * (_PATCH_SIZE * self._depth)
        count = rng.poisson(self._even)
        lowest = coverage.lowest + coverage.height / 4 if coverage.has_elevations else _FALSE_ELEVATION
        across, up = rng.uniform(-0.5, 0.5, (2, count)) * [[coverage.width * broadening], [coverage.height]]
        even = [rng.uniform(coverage.nearest, coverage.farthest, count), aim + across, upward + up]
        false = np.hstack([[np.abs(patchy), np.angle(patchy), np.full(len(patchy), lowest)], even])
        found = np.hstack([real, np.vstack([false, rng.normal(0, 1e3 * _FALSE_RATE, false.shape[1])])])
        is_inside = abs(turn(found[1] - aim)) <= coverage.width * broadening / 2
        is_inside &= (coverage.nearest <= found[0]) & (found[0] <= coverage.farthest)
        if look.elevation is not None:
            is_inside &= abs(found[2] - upward) <= coverage.height / 2
        found = found[:, is_inside].T * [1e-3, 180 / math.pi, 180 / math.pi, 1e-3]
        errors = (
            sensor.range_error,
            sensor.azimuth_error * broadening,
            sensor.elevation_error,
            sensor.range_rate_error or 0,
        )
        return [
            {"range": abs(distance), "azimuth": azimuth % 360}
            | ({"elevation": min(max(elevation, -90), 90)} if self._has_elevation else {})
            | ({} if sensor.range_rate_error is None else {"range_rate": rate})
            for distance, azimuth, elevation, rate in sorted(
                (found + rng.normal(size=found.shape) * errors).tolist()
            )
        ]
