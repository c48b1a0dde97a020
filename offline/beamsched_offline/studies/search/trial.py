"""A scheduler and simulated sensors in a closed loop, and the score of the picture that results."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from beamsched_protocol import Scenario
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import Threat

from ..steering.radar import Link
from .feeds import Feed, Poses, Steered, Unsteered
from .gospa import Gospa
from .radar import Radar
from .suite import Suite, stations_of

# The picture is scored after every so many looks of the first steered sensor.
_SCORE_EVERY = 10


def _cycles(order: int, step: float, begin: float, end: float) -> Iterator[tuple[float, int, int]]:
    return ((cycle * step, order, cycle) for cycle in range(math.floor(begin / step), int(end / step)))


class Trial:
    """The first looks are at the time `start`.

    Only the sensors that `scenario` names send anything, but the score is over what the whole suite covers.
    `rows` and `shown` are the confirmed tracks that were last scored, and their metres east and north.
    """

    def __init__(self, suite: Suite, scenario: Scenario, link: Link, start: float = 0.0) -> None:
        assert scenario.search is not None
        (model,), stations = scenario.models_of(KinematicModel).values(), stations_of(scenario)
        self.suite, self.link, self._start = suite, link, start
        carriers = {station.platform for station in stations.values()}
        self._feeds: list[Feed] = [
            Poses(name, platform, link, start)
            for name, platform in suite.platforms.items()
            if name in carriers
        ]
        for name, station in stations.items():
            if isinstance(sensor := suite.sensors[name], Radar) and station.steered:
                self._feeds.append(Steered(name, sensor, link, start))
            else:
                self._feeds.append(Unsteered(name, sensor, link, start))
        self.gospa = Gospa(1e3 * scenario.search.cutoff, Threat(model))
        self.rows, self.shown = list[Mapping[str, Any]](), np.zeros((0, 2))

    @property
    def purposes(self) -> Counter[str]:
        """The looks of all steered sensors."""
        return sum((feed.purposes for feed in self._feeds if isinstance(feed, Steered)), Counter[str]())

    def run(self, warm_up: float = 0.0) -> Iterator[float]:
        """It yields each time at which it has scored the picture, which is from `warm_up` on."""
        steps = [*(feed.step for feed in self._feeds), self.suite.lead.step]
        # Platforms are placed before any sensor asks for its first look.
        begin = -max(feed.step for feed in self._feeds if not isinstance(feed, Poses))
        streams = (
            _cycles(order, step, begin, self.suite.traffic.seconds) for order, step in enumerate(steps)
        )
        for time, order, cycle in heapq.merge(*streams):
            if order < len(self._feeds):
                self._feeds[order].send(cycle)
            elif time >= warm_up and cycle % _SCORE_EVERY == 0:
                self._score(time)
                yield time

    def _score(self, time: float) -> None:
        self.rows = rows = [row for row in self.link.picture() if row["confirmed"]]
        now = self._start + self.suite.reference.fault.time + time
        ahead = [np.multiply(row["velocity"], now - row["time"]) for row in rows]
        self.shown = np.reshape([(1e3 * row["east"], 1e3 * row["north"]) for row in rows], (-1, 2))
        self.shown += np.reshape(ahead, (-1, 2))
        counted = ~self.suite.excuses(self.shown, time)
        names = [row["target"] for row in itertools.compress(rows, counted)]
        centre = self.suite.reference.frame(time).origin[:2]
        self.gospa.add(*self.suite.truth(time), names, self.shown[counted], centre)

    def scores(self) -> dict[str, float]:
        purposes = self.purposes
        return self.gospa.scores() | {"search_share": purposes["search"] / (purposes.total() or 1)}
