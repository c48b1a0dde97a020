"""A simulated camera, which names whatever is nearest to the middle of its view."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from beamsched_protocol import Look
from beamsched_protocol.scenario.coverage import turn
from beamsched_protocol.tables.kinematic import Threat

from ..steering.radar import Fields
from .sensor import Sensor


class Camera(Sensor):
    def verdict(self, look: Look, time: float, number: int) -> Fields:
        """A `symbol`, or `missed`. A look with no elevation takes in every height."""
        assert self.station.symbols is not None
        assert self.station.observation is not None
        frame, traffic = self.frame(time), self._around.traffic
        sight = frame.sight(traffic.at(time)[0])
        aside = turn(sight.azimuth - math.radians(look.azimuth - self._excess(frame)))
        above = np.zeros_like(aside)
        if look.elevation is not None:
            aside, above = aside * np.cos(sight.elevation), sight.elevation - math.radians(look.elevation)
        is_inside = (abs(aside) <= self.coverage.width / 2) & (abs(above) <= self.coverage.height / 2)
        if not len(seen := (is_inside & self.covers(sight)).nonzero()[0]):
            return {"missed": True}
        nearest = seen[np.hypot(aside, above)[seen].argmin()]
        chances = self.station.observation[traffic.classes[nearest]]
        return {"symbol": self.station.symbols[self._luck(number).choice(len(chances), p=chances)]}

    def greedy_looks(
        self, rows: Iterable[Mapping[str, Any]], threats: dict[str, Threat], time: float, clock: float
    ) -> list[Look]:
        """At the confirmed track in reach with the largest threat times doubt, if any has doubt.

        Threat is the mean over its classes, and doubt is the chance that its label is wrong. The look is
        `time` seconds into the run, when the picture's clock reads `clock`.
        """
        frame, most, looks = self.frame(time), 0.0, []
        for row in rows:
            if not (row["confirmed"] and (chances := row.get("classes"))):
                continue
            place = 1e3 * np.array([row["east"], row["north"], row.get("height") or 0.0])
            place[:2] += np.multiply(row["velocity"], clock - row["time"])
            threat = sum(one * threats[name].each(1e3 * row["position"]) for name, one in chances.items())
            worth = float(threat * (1 - max(chances.values())))
            if worth > most and self.covers(sight := frame.sight(place[:, None])).item():
                azimuth = math.degrees(sight.azimuth.item()) + self._excess(frame) - self.fault.azimuth
                elevation = None if row.get("height") is None else math.degrees(sight.elevation.item())
                most, looks = worth, [Look(row["target"], clock, azimuth, elevation=elevation)]
        return looks
