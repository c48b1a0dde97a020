"""What each simulated sensor and platform sends to a scheduler, step by step."""

import math
from collections import Counter, deque
from typing import Protocol

from beamsched_protocol import Decision

from ..steering.radar import Fields, Link
from .racetrack import Racetrack
from .radar import Radar
from .sensor import Sensor


class Feed(Protocol):
    """Its cycle k comes k steps into the run. Those before 0 only get things ready."""

    step: float

    def send(self, cycle: int) -> None: ...


class Poses:
    step = 0.2

    def __init__(self, name: str, platform: Racetrack, link: Link, start: float) -> None:
        self._name, self._platform, self._link, self._start = name, platform, link, start

    def send(self, cycle: int) -> None:
        pose = self._platform.pose(time := cycle * self.step)
        self._link.send("pose", {"platform": self._name, "time": self._start + time, **pose})


class Unsteered:
    """Each report comes as many whole steps late as the sensor's `delay` allows."""

    def __init__(self, name: str, sensor: Sensor, link: Link, start: float) -> None:
        self.step, self._sensor, self._link = sensor.step, sensor, link
        self._sender, self._start = {"sensor": name} if name else {}, start + sensor.fault.time
        self._late = max(math.ceil(round((sensor.station.sensor.delay or 0) / self.step, 6)) - 1, 0)
        self._flying = deque[list[Fields]]()

    def _deliver(self, made: list[Fields], time: float) -> Decision | None:
        """Sends those that are now due, and returns the open decision after the last."""
        self._flying.append([{"time": self._start + time, **self._sender, **one} for one in made])
        decision = None
        for fields in self._flying.popleft() if len(self._flying) > self._late else ():
            decision = self._link.send("detections", fields)
        return decision

    def send(self, cycle: int) -> None:
        if 0 <= (time := cycle * self.step) < self._sensor.fault.silent_from:
            self._deliver(list(self._sensor.reports(cycle)), time)


class Steered(Unsteered):
    """It makes the looks of its open decision. Unless their answers end the cycle at once, a tick does."""

    def __init__(self, name: str, radar: Radar, link: Link, start: float) -> None:
        super().__init__(name, radar, link, start)
        self._radar, self._decision, self.purposes = radar, Decision(-1, None, [], None, []), Counter[str]()

    def send(self, cycle: int) -> None:
        if cycle < -1 or (time := cycle * self.step) >= self._radar.fault.silent_from:
            return
        asked, answers = self._decision.cycle, list[Fields]()
        for look in self._decision.looks or ():
            beam = {"azimuth": look.azimuth, "elevation": look.elevation}
            plots = self._radar.plots(look, time, self.purposes.total())
            answers.append({"cycle": asked, "beam": beam, "plots": plots})
            self.purposes[look.purpose or "search"] += 1
        self._decision = self._deliver(answers, time) or self._decision
        if self._decision.cycle == asked:
            now = self._start + time
            # Among several, the latest time heard may be another sensor's, and does not tell this one's next.
            sender = {**self._sender, "next_look": now + self.step} if self._sender else {}
            self._decision = self._link.send("tick", {"time": now, **sender})
