"""The example's small radar and camera over scripted drones and birds. All lengths are in metres."""

import functools
import json
import math
import tomllib
from dataclasses import dataclass, field

import numpy as np

from beamsched_offline import solve
from beamsched_protocol.scenario import parse_scenario
from tests.support.fleet import InProcess
from tests.support.models import scenario_path

# Longer looks, into a smaller sky, make a minute quick to run.
SMALL_SKY = {"step_seconds": 0.1, "dwells": None, "sector": [340, 20], "elevations": [0, 16], "snr": 49}
ALIKE = {
    "modes": [{"name": "flying", "noise": 0.5}],
    "switching": [[0]],
    "hover": 0,
    "share": 0.5,
    "rcs": [-20, 4],
}
YARD = {"centre": [0, 0.6], "radius": 0.1, "warning": 15}


def without_blanks(keys):
    return {key: value for key, value in keys.items() if value is not None}


def garden_fields(panel=None, camera=False, zones=None, **models):
    """A key that is None is taken out, and so is a class."""
    fields = tomllib.loads(scenario_path("drones").read_text())
    fields["sensors"]["panel"] = without_blanks(fields["sensors"]["panel"] | SMALL_SKY | (panel or {}))
    fields["search"]["new_targets"] = 0.05
    if not camera:
        del fields["sensors"]["camera"]
    changed = {name: keys and without_blanks(fields["models"][name] | keys) for name, keys in models.items()}
    return without_blanks(fields | {"zones": zones, "models": without_blanks(fields["models"] | changed)})


@functools.cache
def _solved(text):
    return solve(parse_scenario(json.loads(text)))


def garden_tables(fields):
    return _solved(json.dumps(fields))


@dataclass
class Flier:
    """`path` gives east and north at a time, and it is there until `leaves`."""

    path: object
    kind: str = "drone"
    rcs: float = -18.0
    height: float = 80.0
    leaves: float = math.inf

    def at(self, time):
        return np.array([*self.path(time), self.height])

    def velocity(self, time):
        return (self.at(time + 0.05) - self.at(time - 0.05)) / 0.1


def legs(*stops):
    """Straight lines between stops of a time, east and north."""
    times, east, north = zip(*stops, strict=True)
    return lambda time: (np.interp(time, times, east), np.interp(time, times, north))


def straight(east, north, u, v):
    return lambda time: (east + u * time, north + v * time)


def circling(east, north, radius=30.0, speed=10.0):
    return lambda t: (
        east + radius * math.sin(t * speed / radius),
        north + radius * math.cos(t * speed / radius),
    )


def _angles(place):
    east, north, up = place
    return np.degrees([math.atan2(east, north), math.atan2(up, math.hypot(east, north))])


@dataclass
class Garden:
    """The radar's beam is Gaussian, and its echoes are Swerling 1, whatever the scenario says of them."""

    fields: dict
    fliers: list
    sink: object = None
    seed: int = 0
    # What the radar adds to a flier's plot.
    extra: object = lambda flier: {}
    time: float = 0.0
    looks: list = field(default_factory=list)

    def __post_init__(self):
        self.sink = self.sink or InProcess(garden_tables(self.fields))
        self._rng, self._open = np.random.default_rng(self.seed), {}
        self._next = dict.fromkeys(self.fields["sensors"], self.time)

    def run(self, seconds):
        end = self.time + seconds
        while (due := min(self._next.values())) < end:
            self.time = due
            self._step(min(self._next, key=self._next.get))
        self.time = end
        return self

    def _step(self, name):
        keys, decision = self.fields["sensors"][name], self._open.get(name)
        look = decision["looks"][0] if decision and decision["looks"] else None
        self._next[name] = round(self.time + (look or {}).get("dwell", keys["step_seconds"]), 6)
        self._open[name] = self.sink.send("tick", sensor=name, time=self.time, next_look=self._next[name])
        if look is not None:
            self.looks.append(look | {"sensor": name})
            topic, answer = (self._see if "symbols" in keys else self._listen)(keys, look)
            self.sink.send(topic, sensor=name, time=self.time, cycle=decision["cycle"], **answer)

    def _off(self, flier, look):
        return (_angles(flier.at(self.time)) - (look["azimuth"], look["elevation"]) + 180) % 360 - 180

    def _see(self, keys, look):
        there = [
            (math.hypot(*self._off(one, look)), one.kind) for one in self.fliers if self.time < one.leaves
        ]
        off, kind = min(there, default=(math.inf, None))
        if off > keys["beamwidth"] / 2:
            return "measurement", {"target": look["target"], "missed": True}
        symbol = self._rng.choice(keys["symbols"], p=keys["observation"][kind])
        return "measurement", {"target": look["target"], "symbol": str(symbol)}

    def _listen(self, keys, look):
        plots, widths = [], (keys["beamwidth"], keys["elevation_beamwidth"])
        gain = keys.get("snr", SMALL_SKY["snr"]) + 10 * math.log10(
            look.get("dwell", keys["step_seconds"]) / keys["step_seconds"]
        )
        for flier in (one for one in self.fliers if self.time < one.leaves):
            place = flier.at(self.time)
            km = np.linalg.norm(place) / 1e3
            rate = place @ flier.velocity(self.time) / km / 1e6
            mean = (
                gain + flier.rcs - 40 * math.log10(km) - 12 * np.sum((self._off(flier, look) / widths) ** 2)
            )
            echo = 10 * math.log10(self._rng.exponential(1 + 10 ** (mean / 10)))
            if echo > keys.get("threshold", 11.5) and abs(rate) >= keys.get("blind_speed", 0):
                names = "range", "azimuth", "elevation", "range_rate"
                errors = self._rng.normal(size=4) * [keys[f"{name}_error"] for name in names]
                plot = dict(zip(names, (errors + np.r_[km, _angles(place), rate]).tolist(), strict=True))
                plots.append(plot | {"azimuth": plot["azimuth"] % 360, "snr": echo} | self.extra(flier))
        return "detections", {"plots": plots}

    def shown(self):
        return {name: row for name, row in self.sink.targets().items() if row["confirmed"]}

    def row_of(self, flier, metres=40):
        """The one confirmed track that is near it."""
        (row,) = (
            row
            for row in self.shown().values()
            if math.dist((row["east"] * 1e3, row["north"] * 1e3), flier.at(row["time"])[:2]) < metres
        )
        return row
