"""Simulated sensors with no beam: a direction finder, and a receiver of positions such as ADS-B or AIS."""

import math
from collections.abc import Iterator

import numpy as np

from ..steering.radar import Fields
from .sensor import Sensor


class DirectionFinder(Sensor):
    """Each step it gives the bearing of every target that it hears, among false ones."""

    def reports(self, cycle: int) -> Iterator[Fields]:
        rng, frame, coverage = self._luck(cycle), self.frame(time := cycle * self.step), self.coverage
        sight = frame.sight(self._around.traffic.at(time)[0])
        real = sight.azimuth[self._detected(sight, rng)]
        count = rng.poisson(self._around.clutter * self.station.false_plots)
        false = coverage.middle + rng.uniform(-coverage.half, coverage.half, count)
        found = np.r_[real, false[~coverage.is_blanked(false)]]
        errors = rng.normal(size=len(found)) * self.station.sensor.azimuth_error * coverage.broadening(found)
        azimuths = np.sort((np.degrees(found) + errors + self._excess(frame)) % 360)
        middle = (math.degrees(coverage.middle) + self._excess(frame)) % 360
        yield {
            "beam": {"azimuth": middle, "width": min(math.degrees(2 * coverage.half), 360)},
            "plots": [{"azimuth": azimuth} for azimuth in azimuths.tolist()],
        }


class Receiver(Sensor):
    """Each step it hears where the targets that it covers are, and who. Only its clock can be off."""

    def reports(self, cycle: int) -> Iterator[Fields]:
        rng, (world, traffic, *_), plots = self._luck(cycle), self._around, []
        places, _ = traffic.at(time := cycle * self.step)
        for number in self._detected(self.frame(time).sight(places), rng).tolist():
            traffic.first_plots.setdefault(number, time)
            error = 1e3 * self.station.sensor.range_error * rng.normal(size=3)
            latitude, longitude, altitude = world.on_earth(places[:, number] + error)
            plot = {"latitude": latitude, "longitude": longitude, "identity": str(number)}
            plots.append(plot | ({"altitude": altitude} if traffic.has_heights else {}))
        if plots:
            yield {"plots": plots}
