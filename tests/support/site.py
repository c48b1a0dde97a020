"""A mock radar and SPI that watch made-up aircraft in simulated time, and can make the usual mistakes."""

import cmath
import math
from collections import deque
from dataclasses import dataclass, field

import msgpack
import msgspec
import numpy as np
import zmq

from beamsched_protocol.messages import parse
from beamsched_protocol.messages.wire import pack

START = 1.7e9


def over_control(running):
    socket = running.socket(zmq.REQ, rcvtimeo=30_000)
    socket.connect(running.endpoint("control"))

    def send(topic, fields):
        socket.send(pack({"command": "send", "topic": topic, "payload": pack(fields)}))
        reply = msgpack.unpackb(socket.recv())
        assert "error" not in reply, reply
        return reply["decision"]

    return send


def in_process(scheduler):
    def send(topic, fields):
        scheduler.handle(parse(topic.encode(), fields))
        return msgspec.to_builtins(scheduler.decision)

    return send


@dataclass
class Sender:
    """Its offsets, its real errors over the stated ones, and the factors of its units."""

    azimuth: float = 0.0
    range: float = 0.0
    time: float = 0.0
    noise: float = 1.0
    units: dict = field(default_factory=dict)

    def plot(self, place, rng):
        along, across = rng.normal(size=2) * self.noise
        plot = {
            "range": abs(place) + self.range + 0.03 * along,
            "azimuth": (math.degrees(cmath.phase(place)) + self.azimuth + 0.06 * across) % 360,
        }
        return {key: value * self.units.get(key, 1) for key, value in plot.items()}

    def stamp(self, time):
        return (START + time + self.time) * self.units.get("time", 1)


class Site:
    """Aircraft fly wide circles at 200 m/s, each for `stay` seconds. Places are km, north + i east."""

    def __init__(
        self, send, count=20, radar=None, spi=None, sweep=4.0, detection=0.9, step=0.5, stay=None, seed=0
    ):
        self.send, self.radar, self.spi, self.detection = send, radar or Sender(), spi or Sender(), detection
        self.time, self.hits, self.wasted = 0.0, deque(maxlen=100), []
        self._rng, self._sweep, self._step, self._stay = np.random.default_rng(seed), sweep, step, stay
        self._swept, self._named, self.flights = -math.inf, 0, {}
        for number in range(count):
            self._add(stay * (number + 1) / count if stay else math.inf)

    def _add(self, until):
        middle = self._rng.uniform(30, 170) * cmath.rect(1, self._rng.uniform(0, math.tau))
        arm = cmath.rect(300, self._rng.uniform(0, math.tau))
        name, self._named = f"t{self._named}", self._named + 1
        self.flights[name] = middle - arm, arm, self.time, until
        velocity = 200j * arm / 300
        cue = self.spi.plot(middle, self._rng) | {"velocity": [velocity.imag, velocity.real]}
        self._report({name: cue})

    def _report(self, targets):
        self.decision = self.send(
            "reinit", {"source": "spi", "time": self.spi.stamp(self.time), "targets": targets}
        )

    def place(self, name):
        centre, arm, since, _ = self.flights[name]
        return centre + arm * cmath.rect(1, (self.time - since) * 0.2 / 300)

    def run(self, seconds):
        for _ in range(round(seconds / self._step)):
            self.time += self._step
            self._look()
            for name in (
                [name for name, flight in self.flights.items() if flight[3] <= self.time]
                if self._stay
                else ()
            ):
                del self.flights[name]
                self._add(self.time + self._stay)
            if self._sweep and self.time >= self._swept + self._sweep - 1e-6:
                self._swept = self.time
                self._report({name: self.spi.plot(self.place(name), self._rng) for name in self.flights})
        return self

    def _look(self):
        (look,), fields = self.decision["looks"], {"missed": True}
        self.wasted.append((name := look["target"]) not in self.flights)
        if name in self.flights:
            aim = look["azimuth"] / (self.spi.units.get("azimuth") or 1)
            is_inside = abs(math.remainder(math.degrees(cmath.phase(self.place(name))) - aim, 360)) < 1
            self.hits.append(is_inside and self._rng.random() < self.detection)
            fields = self.radar.plot(self.place(name), self._rng) if self.hits[-1] else fields
        answer = {
            "source": "radar",
            "target": name,
            "cycle": self.decision["cycle"],
            "time": self.radar.stamp(self.time),
        }
        self.decision = self.send("measurement", answer | fields)
