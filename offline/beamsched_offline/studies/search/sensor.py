"""What every simulated sensor has: a place or a platform, a coverage, luck, and perhaps a fault."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.stations import Station

from ..steering.radar import Fields
from .geometry import Frame, Sight, World
from .racetrack import Racetrack
from .scale import Scale
from .traffic import Traffic


class Fault(NamedTuple):
    """What the scenario does not know of a sensor.

    Its ranges are too long by `range` km, its azimuths too high by `azimuth` degrees, and its clock is `time`
    seconds ahead. It sends nothing once `silent_from` seconds of the run have passed.
    """

    range: float = 0.0
    azimuth: float = 0.0
    time: float = 0.0
    silent_from: float = math.inf


class Surroundings(NamedTuple):
    """What the sensors of a run share. `clutter` multiplies all false plots.

    Unless it `tells_snr`, plots leave that out.
    """

    world: World
    traffic: Traffic
    platforms: dict[str, Racetrack]
    seed: int
    clutter: float
    scale: Scale
    tells_snr: bool


class Sensor:
    """The luck of a look depends only on the seed and its number, so that every tracker meets the same."""

    def __init__(self, station: Station, number: int, around: Surroundings, fault: Fault) -> None:
        self.station, self.fault, self._number, self._around = station, fault, number, around
        self.coverage, self.step = Coverage(station.sensor, True), station.step_seconds
        self._platform = around.platforms.get(station.platform or "")
        self._fixed = around.world.stated(station.place)

    def _luck(self, look: int) -> np.random.Generator:
        return np.random.default_rng([self._around.seed, 1, look, self._number])

    def frame(self, time: float) -> Frame:
        if self._platform is None:
            return self._fixed
        deck, (forward, right, up) = self._platform.frame(time), self.station.mount
        return dataclasses.replace(deck, origin=deck.origin + deck.axes.T @ [right, forward, up])

    def _excess(self, frame: Frame) -> float:
        """The degrees by which an azimuth on the wire exceeds the true one in its frame."""
        return self.fault.azimuth + math.degrees(frame.heading) * self.station.stabilised

    def faces(self, sight: Sight) -> NDArray[np.bool_]:
        """Whether each place is inside its coverage, leaving elevation aside."""
        azimuths = sight.azimuth
        return (self.coverage.beyond(sight.slant, azimuths) <= 0) & ~self.coverage.is_blanked(azimuths)

    def covers(self, sight: Sight) -> NDArray[np.bool_]:
        elevations = sight.elevation
        return (
            self.faces(sight) & (self.coverage.lowest <= elevations) & (elevations <= self.coverage.highest)
        )

    def hides(self, sight: Sight, time: float) -> NDArray[np.bool_]:
        """Whether each place is blanked, or in its ranges while it is silent or may have turned away."""
        is_hidden = self.coverage.is_blanked(sight.azimuth)
        if self._platform is not None or time >= self.fault.silent_from:
            is_hidden |= (self.coverage.nearest <= sight.slant) & (sight.slant <= self.coverage.farthest)
        return is_hidden

    def _detected(self, sight: Sight, rng: np.random.Generator) -> NDArray[np.intp]:
        """The numbers of the flights that it covers and that give a plot this time."""
        is_lucky = rng.random(len(sight.up)) < self.station.sensor.detection_at(sight.slant)
        return np.asarray((is_lucky & self.covers(sight)).nonzero()[0])

    def reports(self, cycle: int) -> Iterator[Fields]:
        """The `detections` that it makes unasked in one step, without their time."""
        yield from ()
