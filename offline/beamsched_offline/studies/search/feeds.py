"""What each simulated sensor and platform sends to a scheduler, step by step."""

import math
from collections import Counter, deque
from collections.abc import Iterator

from msgspec.structs import replace

from beamsched_protocol import Decision, Look
from beamsched_protocol.messages.decision import IDENTIFY
from beamsched_protocol.tables.kinematic import Threat

from ..steering.radar import Fields, Link
from .camera import Camera
from .racetrack import Racetrack
from .radar import Radar
from .sensor import Sensor

# Times that differ by less than this share of a step are the same.
_ROUNDING = 5e-7
_NO_DECISION = Decision(-1, None, [], None, [])


class Feed:
    """Its cycle k comes k steps into the run. Those before 0 only get things ready."""

    step: float

    def cycles(self, begin: float, end: float) -> Iterator[tuple[float, int]]:
        """The time and the number of each. One is sent before the next is asked for."""
        return steps(self.step, begin, end)

    def send(self, cycle: int, time: float) -> None:
        raise NotImplementedError


def steps(step: float, begin: float, end: float) -> Iterator[tuple[float, int]]:
    return ((cycle * step, cycle) for cycle in range(math.floor(begin / step), int(end / step)))


class Poses(Feed):
    step = 0.2

    def __init__(self, name: str, platform: Racetrack, link: Link, start: float) -> None:
        self._name, self._platform, self._link, self._start = name, platform, link, start

    def send(self, cycle: int, time: float) -> None:
        self._link.send(
            "pose", {"platform": self._name, "time": self._start + time, **self._platform.pose(time)}
        )


class Unsteered(Feed):
    """Each report comes as many whole looks late as the sensor's `delay` allows."""

    _topic = "detections"

    def __init__(self, name: str, sensor: Sensor, link: Link, start: float) -> None:
        self.step, self._sensor, self._link = sensor.step, sensor, link
        self._sender, self._start = {"sensor": name} if name else {}, start + sensor.fault.time
        self._flying = deque[tuple[float, Fields]]()
        # The seconds that its latest look takes.
        self._busy = self.step

    def _deliver(self, made: list[Fields], time: float) -> Decision | None:
        """Sends those that are due by the next look, and returns the open decision after the last."""
        due, decision = time + (self._sensor.station.sensor.delay or 0), None
        self._flying.extend((due, {"time": self._start + time, **self._sender, **one}) for one in made)
        while self._flying and self._flying[0][0] <= time + self._busy + _ROUNDING * self.step:
            decision = self._link.send(self._topic, self._flying.popleft()[1])
        return decision

    def send(self, cycle: int, time: float) -> None:
        if 0 <= time < self._sensor.fault.silent_from:
            self._deliver(list(self._sensor.reports(cycle)), time)


class Steered(Unsteered):
    """It makes the looks of its open decision. Unless their answers end the cycle at once, a tick does."""

    _decision = _NO_DECISION

    def _answers(self, cycle: int, time: float) -> list[Fields]:
        raise NotImplementedError

    def send(self, cycle: int, time: float) -> None:
        if cycle < -1 or time >= self._sensor.fault.silent_from:
            return
        asked = self._decision.cycle
        self._decision = self._deliver(self._answers(cycle, time), time) or self._decision
        if self._decision.cycle == asked:
            now = self._start + time
            # Neither another sensor's time nor a step tells when the next look is, after a dwell.
            is_told = self._sender or self._sensor.station.sensor.dwells
            sender = {**self._sender, "next_look": now + self._busy} if is_told else {}
            self._decision = self._link.send("tick", {"time": now, **sender})


class SteeredRadar(Steered):
    """With `dwells`, a cycle takes as long as the longest of its looks."""

    def __init__(self, name: str, radar: Radar, link: Link, start: float) -> None:
        super().__init__(name, radar, link, start)
        self._radar, self.purposes = radar, Counter[str]()

    def cycles(self, begin: float, end: float) -> Iterator[tuple[float, int]]:
        if not self._radar.station.sensor.dwells:
            yield from super().cycles(begin, end)
            return
        time, cycle = -self.step, -1
        while time + self.step <= end:
            yield time, cycle
            time, cycle = time + self._busy, cycle + 1

    def _answers(self, cycle: int, time: float) -> list[Fields]:
        looks, answers = self._decision.looks or [], list[Fields]()
        self._busy = max(map(self._radar.dwell_of, looks), default=self.step)
        for look in looks:
            beam = {"azimuth": look.azimuth, "elevation": look.elevation}
            plots = self._radar.plots(look, time, self.purposes.total())
            answers.append({"cycle": self._decision.cycle, "beam": beam, "plots": plots})
            self.purposes[look.purpose or "search"] += 1
        return answers


class SteeredCamera(Steered):
    """It follows each look's rates from the look's time to its own."""

    _topic = "measurement"

    def __init__(self, name: str, camera: Camera, link: Link, start: float) -> None:
        super().__init__(name, camera, link, start)
        self._camera = camera

    def _answers(self, cycle: int, time: float) -> list[Fields]:
        answers = []
        # A tracker that knows no cameras gives a radar's decision.
        for look in (one for one in self._decision.looks or () if one.purpose == IDENTIFY):
            late = self._start + time - look.time
            elevation = look.elevation and look.elevation + late * (look.elevation_rate or 0)
            aim = replace(look, azimuth=look.azimuth + late * look.azimuth_rate, elevation=elevation)
            verdict = self._camera.verdict(aim, time, cycle)
            answers.append({"cycle": self._decision.cycle, "target": look.target, **verdict})
        return answers


class GreedyCamera(Unsteered):
    """It aims itself from the picture, one step ahead as a steered one is aimed."""

    _topic = "measurement"

    def __init__(
        self, name: str, camera: Camera, link: Link, start: float, threats: dict[str, Threat], clock: float
    ) -> None:
        """The picture's `clock` reads this at the start."""
        super().__init__(name, camera, link, start)
        self._camera, self._threats, self._clock, self._looks = camera, threats, clock, list[Look]()

    def send(self, cycle: int, time: float) -> None:
        if 0 <= time < self._camera.fault.silent_from:
            made = [{"target": one.target, **self._camera.verdict(one, time, cycle)} for one in self._looks]
            self._deliver(made, time)
            rows, then = self._link.picture(), time + self.step
            self._looks = self._camera.greedy_looks(rows, self._threats, then, self._clock + then)
