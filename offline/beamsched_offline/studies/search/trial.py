"""A scheduler and simulated sensors in a closed loop, and the score of the picture that results."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from beamsched_protocol import Scenario

from ..steering.radar import Link
from .camera import Camera
from .feeds import Feed, GreedyCamera, Poses, SteeredCamera, SteeredRadar, Unsteered, steps
from .gospa import Gospa, GospaByClass
from .labels import Labels, threats_of
from .radar import Radar
from .suite import Suite, stations_of


def _ordered(order: int, cycles: Iterator[tuple[float, int]]) -> Iterator[tuple[float, int, int]]:
    return ((time, order, cycle) for time, cycle in cycles)


class Trial:
    """The first looks are at the time `start`.

    Only the sensors that `scenario` names send anything, but the score is over what the whole suite covers.
    `rows` and `shown` are the confirmed tracks that were last scored, and their metres east and north.
    `gospa` goes by place alone. With classes, `by_class` and `labels` also go by each track's label.
    If it `is_greedy`, cameras aim themselves.
    """

    def __init__(
        self, suite: Suite, scenario: Scenario, link: Link, start: float = 0.0, is_greedy: bool = False
    ) -> None:
        assert scenario.search is not None
        threats, stations, cutoff = threats_of(scenario), stations_of(scenario), 1e3 * scenario.search.cutoff
        self.suite, self.link, self._clock = suite, link, start + suite.reference.fault.time
        carriers = {station.platform for station in stations.values()}
        self._feeds: list[Feed] = [
            Poses(name, platform, link, start)
            for name, platform in suite.platforms.items()
            if name in carriers
        ]
        for name, station in stations.items():
            if isinstance(sensor := suite.sensors[name], Radar) and station.steered:
                self._feeds.append(SteeredRadar(name, sensor, link, start))
            elif not isinstance(sensor, Camera):
                self._feeds.append(Unsteered(name, sensor, link, start))
            elif is_greedy:
                self._feeds.append(GreedyCamera(name, sensor, link, start, threats, self._clock))
            else:
                self._feeds.append(SteeredCamera(name, sensor, link, start))
        self.gospa, self._has_classes = Gospa(cutoff, next(iter(threats.values()))), scenario.has_classes
        self.by_class, self.labels = GospaByClass(cutoff, threats), Labels(threats, suite.traffic)
        # With classes: by the number of a flight, the chances that its track stated at the last scoring.
        self.claims = dict[int, Mapping[str, float]]()
        self.rows, self.shown = list[Mapping[str, Any]](), np.zeros((0, 2))

    @property
    def purposes(self) -> Counter[str]:
        """The looks of all steered radars."""
        return sum((feed.purposes for feed in self._feeds if isinstance(feed, SteeredRadar)), Counter[str]())

    def run(self, warm_up: float = 0.0) -> Iterator[float]:
        """It yields each time at which it has scored the picture, which is from `warm_up` on."""
        # Platforms are placed before any sensor asks for its first look.
        begin = -max(feed.step for feed in self._feeds if not isinstance(feed, Poses))
        end = self.suite.traffic.seconds
        streams = [
            *(feed.cycles(begin, end) for feed in self._feeds),
            steps(self.suite.lead.step, begin, end),
        ]
        for time, order, cycle in heapq.merge(*itertools.starmap(_ordered, enumerate(streams))):
            if order < len(self._feeds):
                self._feeds[order].send(cycle, time)
            elif time >= warm_up and cycle % self.suite.scale.score_every == 0:
                self._score(time)
                yield time

    def _score(self, time: float) -> None:
        self.rows = rows = [row for row in self.link.picture() if row["confirmed"]]
        now = self._clock + time
        ahead = [np.multiply(row["velocity"], now - row["time"]) for row in rows]
        self.shown = np.reshape([(1e3 * row["east"], 1e3 * row["north"]) for row in rows], (-1, 2))
        self.shown += np.reshape(ahead, (-1, 2))
        counted = ~self.suite.excuses(self.shown, time)
        rows, tracks = list(itertools.compress(rows, counted)), self.shown[counted]
        (numbers, truth), centre = self.suite.truth(time), self.suite.reference.frame(time).origin[:2]
        self.gospa.add(numbers, truth, [row["target"] for row in rows], tracks, centre)
        if self._has_classes:
            kinds, pairs = self.labels.kinds, self.gospa.pairs
            self.by_class.add(
                [kinds[at] for at in numbers], truth, [row["model"] for row in rows], tracks, centre
            )
            self.labels.add(time, numbers, rows, pairs)
            self.claims = {number: rows[at]["classes"] for number, at in pairs.items()}

    def scores(self) -> dict[str, float]:
        purposes = self.purposes
        found = self.gospa.scores() | {"search_share": purposes["search"] / (purposes.total() or 1)}
        return found | self.by_class.scores() | self.labels.scores() if self._has_classes else found
