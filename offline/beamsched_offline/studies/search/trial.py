"""A scheduler and a simulated radar in a closed loop, and the score of the picture that results."""

import itertools
import math
from collections import Counter, deque
from collections.abc import Iterator

import numpy as np

from beamsched_protocol import Scenario
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import Threat

from ..steering.radar import Fields, Link
from .gospa import Gospa
from .radar import Radar

# The picture is scored after every so many looks.
_SCORE_EVERY = 10


class Trial:
    """Each answer comes as late as the scenario's `delay` allows. The first look is at the time `start`."""

    def __init__(self, radar: Radar, scenario: Scenario, link: Link, start: float = 0.0) -> None:
        assert scenario.search is not None
        (model,) = scenario.models_of(KinematicModel).values()
        self.radar, self._link, self._start = radar, link, start
        self._late = max(math.ceil(round((scenario.radar().sensor.delay or 0) / radar.step, 6)) - 1, 0)
        self.gospa, self.purposes = Gospa(1e3 * scenario.search.cutoff, Threat(model)), Counter[str]()
        self.shown = np.zeros((0, 2))

    def run(self, warm_up: float = 0.0) -> Iterator[float]:
        """It yields each time at which it has scored the picture, which is from `warm_up` on."""
        radar, flying, number = self.radar, deque[list[Fields]](), 0
        decision = self._link.send("tick", {"time": self._start - radar.step})
        for cycle in range(int(radar.seconds / radar.step)):
            time, answers, asked = cycle * radar.step, [], decision.cycle
            for look in decision.looks or ():
                beam = {"azimuth": look.azimuth, "elevation": look.elevation}
                plots, number = radar.plots(look, time, number), number + 1
                answers.append({"time": self._start + time, "cycle": asked, "beam": beam, "plots": plots})
                self.purposes[look.purpose or "search"] += 1
            flying.append(answers)
            for answer in flying.popleft() if len(flying) > self._late else ():
                decision = self._link.send("detections", answer)
            if decision.cycle == asked:
                decision = self._link.send("tick", {"time": self._start + time})
            if time >= warm_up and cycle % _SCORE_EVERY == 0:
                self._score(time)
                yield time

    def _score(self, time: float) -> None:
        rows = [row for row in self._link.picture() if row["confirmed"]]
        ahead = [np.multiply(row["velocity"], self._start + time - row["time"]) for row in rows]
        self.shown = np.reshape([(1e3 * row["east"], 1e3 * row["north"]) for row in rows], (-1, 2))
        self.shown += np.reshape(ahead, (-1, 2))
        # Targets in a blanked sector do not count, so a track that coasts through one is not false.
        counted = ~self.radar.coverage.is_blanked(np.arctan2(*self.shown.T))
        names = [row["target"] for row in itertools.compress(rows, counted)]
        self.gospa.add(*self.radar.truth(time), names, self.shown[counted])

    def scores(self) -> dict[str, float]:
        return self.gospa.scores() | {"search_share": self.purposes["search"] / (self.purposes.total() or 1)}
