"""Several sensors off a coast at 61 degrees north. pymap3d and SciPy make their plots."""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import msgspec
import numpy as np
import pymap3d
from scipy.spatial.transform import Rotation

from beamsched_daemon import Scheduler
from beamsched_protocol.messages import parse
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.scenario import parse_scenario
from tests.support.models import quick_solve
from tests.support.search import search_fields

SITE = 61.0, 5.0, 50.0
FAN = {
    "step_seconds": 0.15,
    "beamwidth": 6.0,
    "range_error": 0.03,
    "azimuth_error": 0.08,
    "detection": 0.95,
    "ranges": [2, 160],
    "delay": 0.2,
    "false_plots": 0.05,
}
PENCIL = FAN | {
    "elevations": [-4, 20],
    "elevation_beamwidth": 12.0,
    "elevation_error": 0.08,
    "step_seconds": 0.1,
}
POSITIONS, BEARINGS = {"steered": False}, {"steered": False, "azimuth_error": 0.5}


def on_earth(east, north, height=0.0):
    """So many km from the site, along its parallel and its meridian."""
    return SITE[0] + north / 111.4, SITE[1] + east / (111.7 * math.cos(math.radians(SITE[0]))), height


def standing(east, north, height=20.0):
    return dict(zip(("latitude", "longitude", "height"), on_earth(east, north, height), strict=True))


def fleet_fields(sensors, searches=True, **search):
    fields = {key: value for key, value in search_fields(search=search).items() if key != "sensor"}
    site = dict(zip(("latitude", "longitude", "height"), SITE, strict=True))
    return {key: value for key, value in fields.items() if searches or key != "search"} | {
        "site": site,
        "sensors": sensors,
    }


def fleet_tables(sensors, **keys):
    return quick_solve(parse_scenario(fleet_fields(sensors, **keys)))


@dataclass
class Aircraft:
    """In km, m/s and m."""

    east: float
    north: float
    velocity: tuple
    height: float

    def at(self, time):
        return on_earth(
            self.east + self.velocity[0] * time / 1e3, self.north + self.velocity[1] * time / 1e3, self.height
        )


def traffic(count=8):
    """Between the site and 120 km west of it, each on its own course and at its own height."""
    rng = np.random.default_rng(5)
    courses, speeds = rng.permutation(count) * math.tau / count, rng.uniform(120, 240, count)
    places = zip(np.linspace(-85, -35, count), rng.permutation(np.linspace(-60, 60, count)), strict=True)
    return [
        Aircraft(east, north, (speed * math.sin(course), speed * math.cos(course)), rng.uniform(3e3, 11e3))
        for (east, north), course, speed in zip(places, courses, speeds, strict=True)
    ]


@dataclass
class Ship:
    """It sails round a circle, and rolls and pitches."""

    east: float = -120.0
    north: float = 0.0
    speed: float = 10.0
    turning: float = 1.0
    roll: float = 8.0
    has_poses: bool = True
    heading_unit: float = 1.0

    def at(self, time):
        heading, radius = 70 + self.turning * time, self.speed / math.radians(self.turning) / 1e3
        east, north = -radius * math.cos(math.radians(heading)), radius * math.sin(math.radians(heading))
        swell = self.roll * math.sin(time * math.tau / 7.3), self.roll / 3 * math.sin(time * math.tau / 5.1)
        return on_earth(self.east + east, self.north + north), heading % 360, swell[1], swell[0]

    def pose(self, time):
        (latitude, longitude, height), heading, pitch, roll = self.at(time)
        place = {"latitude": latitude, "longitude": longitude, "height": height}
        return place | {"heading": heading * self.heading_unit, "pitch": pitch, "roll": roll}


@dataclass
class Flaws:
    """What is wrong with a sensor, in degrees, km and seconds."""

    north: float = 0.0
    range: float = 0.0
    clock: float = 0.0
    moved_east: float = 0.0
    late: float = 0.0
    false_plots: int = 0
    is_silent: bool = False


class InProcess:
    def __init__(self, tables):
        self.scheduler = Scheduler(tables)

    def send(self, topic, **fields):
        self.scheduler.handle(parse(topic.encode(), fields))
        assert not self.scheduler.view.failures
        return msgspec.to_builtins(self.scheduler.view.open_decision(fields.get("sensor")))

    def targets(self):
        view = self.scheduler.view
        return {row.target: msgspec.to_builtins(row) for row in view.rows(view.ids, 0)}


class OverControl:
    def __init__(self, daemon):
        self.targets, self._daemon = daemon.targets, daemon

    def send(self, topic, **fields):
        return self._daemon.ask("send", topic=topic, payload=pack(fields))["decision"]


@dataclass
class Fleet:
    """Each steered sensor ticks as it begins a look, and answers a little later."""

    sink: object
    sensors: dict
    aircraft: list = field(default_factory=traffic)
    ship: Ship = field(default_factory=Ship)
    names_plots: bool = False
    time: float = 0.0

    def __post_init__(self):
        self.flaws, self.decisions = {name: Flaws() for name in self.sensors}, []
        self._rng, self._events, self._order = np.random.default_rng(0), [], itertools.count()
        if any("platform" in keys for keys in self.sensors.values()):
            self._at(self.time, self._pose)
        for name in self.sensors:
            self.start(name)

    def start(self, name):
        self.flaws.setdefault(name, Flaws())
        self._at(self.time, self._look if self.sensors[name].get("steered", True) else self._report, name)

    def _at(self, time, action, *arguments):
        heapq.heappush(self._events, (round(time, 6), next(self._order), action, arguments))

    def run(self, seconds):
        end = self.time + seconds
        while self._events[0][0] < end:
            self.time, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        self.time = end
        return self

    def _send(self, topic, name, time, **fields):
        return self.sink.send(topic, sensor=name, time=time + self.flaws[name].clock, **fields)

    def _pose(self):
        if self.ship.has_poses:
            self.sink.send("pose", platform="ship", time=self.time, **self.ship.pose(self.time))
        self._at(self.time + 0.1, self._pose)

    def seen(self, name):
        """The range, azimuth and elevation of each aircraft, as the sensor truly has them."""
        keys, flaws, turned = self.sensors[name], self.flaws[name], Rotation.identity()
        place = keys.get("latitude", SITE[0]), keys.get("longitude", SITE[1]), keys.get("height", SITE[2])
        if "platform" in keys:
            place, *angles = self.ship.at(self.time)
            turned = Rotation.from_euler("ZYX", angles, degrees=True)
        apart = np.column_stack(
            pymap3d.geodetic2ned(*np.array([one.at(self.time) for one in self.aircraft]).T, *place)
        )
        forward, right, up = keys.get("mount", (0, 0, 0))
        apart -= turned.apply([forward, right, -up]) + np.array([0, 1e3 * flaws.moved_east, 0])
        azimuth, elevation, distance = pymap3d.ned2aer(
            *(apart if keys.get("stabilised") else turned.inv().apply(apart)).T
        )
        return np.column_stack([distance / 1e3 + flaws.range, (azimuth + flaws.north) % 360, elevation])

    def _plots(self, name, look):
        """By the number of the aircraft, and false ones by numbers beyond those."""
        keys, seen = self.sensors[name], self.seen(name)
        width = keys["beamwidth"] / math.cos(
            math.radians(look["azimuth"] - keys.get("boresight", look["azimuth"]))
        )
        is_lit = abs((seen[:, 1] - look["azimuth"] + 180) % 360 - 180) < width / 2
        if "boresight" in keys:
            is_lit &= (seen[:, 1] - keys["sector"][0]) % 360 < (keys["sector"][1] - keys["sector"][0]) % 360
        is_lit &= (seen[:, 0] < keys["ranges"][1]) & (self._rng.random(len(seen)) < keys["detection"])
        if "elevation" in look and "elevations" in keys:
            is_lit &= abs(seen[:, 2] - look["elevation"]) < keys["elevation_beamwidth"] / 2
        seen += self._rng.normal(size=seen.shape) * (
            keys["range_error"],
            keys["azimuth_error"],
            keys.get("elevation_error", 0),
        )
        count = self.flaws[name].false_plots + self._rng.poisson(keys["false_plots"])
        widths = 1, keys["beamwidth"], keys.get("elevation_beamwidth", 0)
        false = self._rng.uniform((2, -0.5, -0.5), (keys["ranges"][1], 0.5, 0.5), (count, 3)) * widths
        rows = np.vstack([seen, false + np.array([0, look["azimuth"], look.get("elevation", 0)])]).tolist()
        fields = ("range", "azimuth", "elevation")[: 2 + ("elevations" in keys)]
        return {
            at: dict(zip(fields, row, strict=False))
            for at, row in enumerate(rows)
            if at >= len(seen) or is_lit[at]
        }

    def _answer(self, name, time, decision, plots):
        if name not in self.sensors:
            return
        if not self.names_plots:
            self._send("detections", name, time, cycle=decision["cycle"], plots=list(plots.values()))
            return
        target = decision["target"]
        self._send(
            "measurement",
            name,
            time,
            cycle=decision["cycle"],
            target=target,
            **plots.get(int(target), {"missed": True}),
        )

    def _look(self, name, decision=None):
        if name not in self.sensors:
            return
        keys, flaws = self.sensors[name], self.flaws[name]
        later = round(self.time + keys["step_seconds"], 6)
        if not flaws.is_silent:
            if decision and decision["looks"]:
                plots = self._plots(name, decision["looks"][0])
                self._at(
                    self.time + keys["delay"] / 2 + flaws.late, self._answer, name, self.time, decision, plots
                )
            decision = self._send("tick", name, self.time, next_look=later + flaws.clock)
            self.decisions.append(decision)
        self._at(later, self._look, name, None if flaws.is_silent else decision)

    def _report(self, name):
        if "azimuth_error" in self.sensors[name]:
            noise = self._rng.normal(size=len(self.aircraft)) * self.sensors[name]["azimuth_error"]
            plots = [{"azimuth": azimuth % 360} for azimuth in (self.seen(name)[:, 1] + noise).tolist()]
        else:
            noise = self._rng.normal(size=(len(self.aircraft), 3)) * (1.5e-4, 3e-4, 20)
            places = (np.array([one.at(self.time) for one in self.aircraft]) + noise).tolist()
            plots = [
                {"latitude": latitude, "longitude": longitude, "altitude": altitude, "identity": f"a{at}"}
                for at, (latitude, longitude, altitude) in enumerate(places)
            ]
        if not self.flaws[name].is_silent:
            self._send("detections", name, self.time, plots=plots)
        self._at(self.time + 2, self._report, name)

    def cue(self):
        """An SPI at the site names every aircraft."""
        targets = {}
        for at, one in enumerate(self.aircraft):
            azimuth, elevation, distance = map(float, pymap3d.geodetic2aer(*one.at(self.time), *SITE))
            targets[str(at)] = {
                "range": distance / 1e3,
                "azimuth": azimuth,
                "elevation": elevation,
                "velocity": list(one.velocity),
            }
        self.sink.send("reinit", targets=targets, time=self.time)
        return self

    def shown(self):
        return {name: row for name, row in self.sink.targets().items() if row.get("confirmed", True)}

    def errors(self):
        """For each aircraft: the name of the nearest track, and its metres off in the plane and in height."""
        found, shown = [], self.shown()
        for one in self.aircraft:
            each = []
            for name, row in shown.items():
                latitude, longitude, height = one.at(row["time"] - next(iter(self.flaws.values())).clock)
                east, north, _ = pymap3d.geodetic2enu(
                    row["latitude"], row["longitude"], height, latitude, longitude, height
                )
                each.append((math.hypot(east, north), abs(row.get("altitude", height) - height), name))
            level, upward, name = min(each)
            found.append((name, level, upward))
        return found

    def check(self, metres=200):
        """There is one track for each aircraft, and no other. Returns their names."""
        names, level, upward = zip(*self.errors(), strict=True)
        assert sorted(names) == sorted(self.shown())
        assert max(*level, *upward) < metres, (level, upward)
        return names
