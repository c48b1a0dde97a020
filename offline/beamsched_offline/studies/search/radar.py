"""A simulated radar that reports all that is in its beam, with false plots and with no names."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol import Look
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import turn
from beamsched_protocol.scenario.stations import Station

from ..steering.radar import Fields
from .geometry import Frame, Sight
from .sensor import Fault, Sensor, Surroundings

# There are so many patches of clutter that the scenario does not mention.
_PATCHES = 3
# Their distances and their standard deviation, as shares of the way from the nearest range to the farthest.
_PATCH_RANGES, _PATCH_SIZE = (0.06, 0.35), 0.012
# A beam with no elevation of its own is a fan. Its false plots are at about this elevation.
_FALSE_ELEVATION = math.radians(1)
# A radar that takes no orders turns once in so many seconds, and reports each turn in so many sectors.
TURN_SECONDS, _SECTORS = 4.0, 16
# The main lobe is down by 12 (a / beamwidth)^2 dB at an angle a, and ends so many beamwidths from the aim.
_LOBE_DB, LOBE_REACH = 12.0, 2.0
# The rows of an echo after its place and its range rate. A false one is of no flight.
_POWER, _FLIGHT, _NO_FLIGHT = 4, 5, -1


def step_of(station: Station) -> float:
    """The seconds from one of its reports to the next, unless dwells say otherwise."""
    return (
        TURN_SECONDS / _SECTORS if station.gives == "radar" and not station.steered else station.step_seconds
    )


def usual_dwell(station: Station) -> float:
    """That of a look which names none: the nearest to its step."""
    step = station.step_seconds
    return min(station.sensor.dwells or [step], key=lambda dwell: abs(dwell - step))


class _Beam(NamedTuple):
    """In radians and seconds. With no `elevation` it is a fan. One that `is_swept` passes over its width."""

    azimuth: float
    elevation: float | None
    width: float
    dwell: float
    is_swept: bool = False


class Radar(Sensor):
    """Echoes are columns of slant range, azimuth, elevation and range rate, in metres and radians.

    Then come the power over that of the noise, and the number of the flight.
    """

    def __init__(self, station: Station, number: int, around: Surroundings, fault: Fault) -> None:
        super().__init__(station, number, around, fault)
        self.step, self._threshold = step_of(station), 10 ** ((station.sensor.threshold or 0) / 10)
        rng, coverage = np.random.default_rng([around.seed, 0, 0, number]), self.coverage
        self._depth = coverage.farthest - coverage.nearest
        azimuths = coverage.middle + rng.uniform(-coverage.half, coverage.half, _PATCHES)
        distances = coverage.nearest + self._depth * rng.uniform(*_PATCH_RANGES, _PATCHES)
        # They are on the ground, so a platform leaves them behind.
        self.patches = self.frame(0).places(Sight(distances * np.exp(1j * azimuths), np.zeros(_PATCHES)))

    def dwell_of(self, look: Look) -> float:
        return look.dwell or usual_dwell(self.station)

    def _width(self, aim: float) -> float:
        return self.coverage.width * float(self.coverage.broadening(aim))

    def _inside(self, echoes: Array, beam: _Beam, widths: float = 0.5) -> NDArray[np.bool_]:
        """Whether each is in the ranges, and within so many beamwidths of the aim."""
        slant, azimuth, elevation, coverage = *echoes[:3], self.coverage
        is_inside = abs(turn(azimuth - beam.azimuth)) <= beam.width * (0.5 if beam.is_swept else widths)
        if beam.elevation is not None:
            is_inside &= abs(elevation - beam.elevation) <= coverage.height * widths
        return np.asarray(is_inside & (coverage.nearest <= slant) & (slant <= coverage.farthest))

    def _powers(self, echoes: Array, beam: _Beam, snr: float, rng: np.random.Generator) -> Array:
        """Swerling 1: echo and noise together are exponential with the mean 1 + S, anew at each look."""
        slant, azimuth, elevation = echoes[:3]
        off = 0.0 if beam.is_swept else (turn(azimuth - beam.azimuth) / beam.width) ** 2
        if beam.elevation is not None:
            off = off + ((elevation - beam.elevation) / self.coverage.height) ** 2
        decibels = snr + self._around.traffic.rcs - 40 * np.log10(np.maximum(slant, 1) / 1e3) - _LOBE_DB * off
        mean = 10 ** (decibels / 10) * beam.dwell / self.station.step_seconds
        return np.asarray((1 + mean) * rng.exponential(size=len(slant)))

    def _real(self, frame: Frame, time: float, beam: _Beam, rng: np.random.Generator) -> Array:
        places, velocities = self._around.traffic.at(time)
        sight, motion = frame.sight(places), frame.resolve(velocities - frame.velocity[:, None])
        slant, level = sight.slant, sight.level
        rates = (
            level.real * motion.level.real + level.imag * motion.level.imag + sight.up * motion.up
        ) / slant
        sensor, numbers = self.station.sensor, np.arange(len(slant))
        echoes = np.array([slant, sight.azimuth, np.arcsin(sight.up / slant), rates, 0 * slant, numbers])
        if sensor.snr is None:
            is_seen = (rng.random(len(slant)) < sensor.detection_at(slant)) & self._inside(echoes, beam)
        else:
            echoes[_POWER] = self._powers(echoes, beam, sensor.snr, rng)
            is_seen = (echoes[_POWER] > self._threshold) & self._inside(echoes, beam, LOBE_REACH)
        if sensor.blind_speed:
            # The notch lies on the ground's own Doppler, so a platform's motion does not move it.
            own = ((places - frame.origin[:, None]) * velocities).sum(axis=0) / slant
            is_seen &= abs(own) >= 1e3 * sensor.blind_speed
        return np.asarray(echoes[:, is_seen])

    def _false(self, frame: Frame, beam: _Beam, upward: float, rng: np.random.Generator) -> Array:
        """Those of every patch, and those that are spread evenly over the look, about an elevation."""
        aim, width, sensor = beam.azimuth, beam.width, self.station.sensor
        coverage, clutter = self.coverage, self._around.clutter
        offered = rng.poisson(clutter * self._around.scale.patch_plots, _PATCHES)
        centres = np.repeat(frame.sight(self.patches).level, offered)
        patchy = centres + rng.normal(size=(len(centres), 2)) @ [1, 1j] * (_PATCH_SIZE * self._depth)
        count = rng.poisson(clutter * self.station.false_plots * (width / self._width(aim)))
        lowest = coverage.lowest + coverage.height / 4 if coverage.has_elevations else _FALSE_ELEVATION
        across, up = rng.uniform(-0.5, 0.5, (2, count)) * [[width], [coverage.height]]
        even = [rng.uniform(coverage.nearest, coverage.farthest, count), aim + across, upward + up]
        false = np.hstack([[np.abs(patchy), np.angle(patchy), np.full(len(patchy), lowest)], even])
        closing = np.linalg.norm(frame.velocity) * np.cos(false[1])
        rates, powers = rng.normal(0, self._around.scale.false_rate, false.shape[1]), np.zeros(false.shape[1])
        rates += np.copysign(1e3 * (sensor.blind_speed or 0), rates)
        if sensor.snr is not None:
            # Noise barely crosses the threshold. A patch's echoes are as strong as a faint target's.
            means = np.r_[np.full(len(patchy), self._threshold), np.ones(count)]
            powers += self._threshold + rng.exponential(means)
        echoes = np.vstack([false, rates - closing, powers, np.full(len(rates), _NO_FLIGHT)])
        return np.asarray(echoes[:, self._inside(echoes, beam)])

    def _measured(
        self, echoes: Array, frame: Frame, time: float, aim: float, rng: np.random.Generator
    ) -> list[Fields]:
        for number in echoes[_FLIGHT, echoes[_FLIGHT] != _NO_FLIGHT].tolist():
            self._around.traffic.first_plots.setdefault(int(number), time)
        sensor, found = self.station.sensor, echoes[:_POWER].T * [1e-3, 180 / math.pi, 180 / math.pi, 1e-3]
        tells_snr = sensor.snr is not None and self._around.tells_snr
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
            | ({"snr": 10 * math.log10(power)} if tells_snr else {})
            for distance, azimuth, elevation, rate, power in sorted(np.c_[found, echoes[_POWER]].tolist())
        ]

    def _echoes(
        self, frame: Frame, time: float, beam: _Beam, upward: float, rng: np.random.Generator
    ) -> Array:
        return np.hstack([self._real(frame, time, beam, rng), self._false(frame, beam, upward, rng)])

    def plots(self, look: Look, time: float, number: int) -> list[Fields]:
        rng, frame = self._luck(number), self.frame(time)
        aim = math.radians(look.azimuth - self._excess(frame))
        elevation = None if look.elevation is None else math.radians(look.elevation)
        beam = _Beam(aim, elevation, self._width(aim), self.dwell_of(look))
        found = self._echoes(frame, time, beam, _FALSE_ELEVATION if elevation is None else elevation, rng)
        return self._measured(found, frame, time, aim, rng)

    def reports(self, cycle: int) -> Iterator[Fields]:
        """The next sector of its turn, unless it covers none of that."""
        rng, frame, coverage = self._luck(cycle), self.frame(time := cycle * self.step), self.coverage
        aim = (sweep := math.tau / _SECTORS) * (cycle % _SECTORS + 0.5)
        if abs(turn(aim - coverage.middle)) >= coverage.half + sweep / 2:
            return
        upward = coverage.lowest + coverage.height / 2 if coverage.has_elevations else _FALSE_ELEVATION
        beam = _Beam(aim, None, sweep, self.station.step_seconds, is_swept=True)
        slant, azimuth, elevation, *_ = found = self._echoes(frame, time, beam, upward, rng)
        sight = Sight(slant * np.cos(elevation) * np.exp(1j * azimuth), slant * np.sin(elevation))
        yield {
            "beam": {"azimuth": (math.degrees(aim) + self._excess(frame)) % 360, "width": 360 / _SECTORS},
            "plots": self._measured(found[:, self.covers(sight)], frame, time, aim, rng),
        }
