"""Several sensors: what they cost, and what it is worth to steer them jointly."""

import cmath
import contextlib
import itertools
import math
import time
from collections import Counter, defaultdict
from pathlib import Path
from unittest import mock

import msgpack
import numpy as np

from beamsched_daemon.scheduler.kinematic.steering import Steering
from beamsched_daemon.scheduler.search.planner import SearchPlanner
from beamsched_offline import solve
from beamsched_offline.cli.recordings import load
from beamsched_offline.recordings.model import Reading
from beamsched_offline.studies.search.evaluate import ALONE, run_trial
from beamsched_offline.studies.steering.evaluate import truth_of
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.scenario import parse_scenario, to_fields

from .common import heading, made_up_ranges, row, scenario
from .search import Sky
from .servers import Case, Fields, Server, serving

# The radars stand on a ring of so many km, so nearly every aircraft is in reach of all. A ship steams round
# a ring of so many km, at so many km/s.
_RING, _SHIP_RING, _SHIP_SPEED = 40.0, 2.0, 0.01
_ROUNDS, _EACH, _POSES, _SEEDS, _DAY = 10, 400, 16, 5, 86_400


class Site:
    """So many radars of `surveillance.toml`. The last `afloat` of them are on one ship."""

    def __init__(self, tracks: int, radars: int, afloat: int = 0, step: float | None = None) -> None:
        self._sky, names = Sky(tracks), [f"r{at}" for at in range(radars)]
        ashore = enumerate(names[: radars - afloat])
        self._places = {name: cmath.rect(_RING * bool(at), math.tau * at / radars) for at, name in ashore}
        fields = to_fields(self._sky.scenario)
        radar = fields.pop("sensor") | {"step_seconds": step or fields["step_seconds"]}
        sensors = dict.fromkeys(names, radar | {"platform": "ship"})
        sensors |= {name: radar | {"east": z.imag, "north": z.real} for name, z in self._places.items()}
        self.tables, self.is_afloat = solve(parse_scenario(fields | {"sensors": sensors})), afloat > 0

    def pose(self, seconds: float) -> Fields:
        place = cmath.rect(_SHIP_RING, angle := seconds * _SHIP_SPEED / _SHIP_RING)
        course = (math.degrees(angle) + 90) % 360
        return {
            "platform": "ship",
            "time": seconds,
            "east": place.imag,
            "north": place.real,
            "heading": course,
        }

    def _answer(self, decision: Fields) -> Fields:
        if decision["sensor"] in self._places:
            return self._sky.answer(decision, self._places[decision["sensor"]])
        pose = self.pose(decision["looks"][0]["time"])
        return self._sky.answer(decision, complex(pose["north"], pose["east"]), pose["heading"])

    def case(self) -> Case:
        return self._sky.case()._replace(tables=self.tables, answer=self._answer)


class Radars(Server):
    """They answer in turn, and a ship sends a pose before each round."""

    def board(self, site: Site) -> None:
        self._site, self._turns = site, itertools.cycle(names := list(site.tables.scenario.sensors))
        self._decisions: dict[str, Fields] = {}
        self._first, self._step = names[0], site.tables.scenario.sensors[names[0]].step_seconds
        self._looks, self.poses_first = Counter[str](), 0
        self.first_decision()
        self.ask("send", topic="reinit", payload=pack(self._case.cue))
        if site.is_afloat:
            self.ask("send", topic="pose", payload=pack(site.pose(0.0)))
        while sum(bool(one.get("looks")) for one in self._decisions.values()) < len(names):
            self._read()

    def _read(self) -> None:
        decision = msgpack.unpackb(self._in.recv_multipart()[1])
        self._decisions[decision["sensor"]] = decision

    def round_trip(self) -> float:
        name = next(self._turns)
        self._looks[name] += 1
        seconds, decision = self._looks[name] * self._step, self._decisions[name]
        decision["looks"][0]["time"] = seconds
        fields = {"v": 1, "sensor": name, "cycle": decision["cycle"], **self._case.answer(decision)}
        count = self.poses_first or (self._site.is_afloat and name == self._first)
        poses = [pack(self._site.pose(seconds - self._step * at / count)) for at in reversed(range(count))]
        start = time.perf_counter()
        for pose in poses:
            self._out.send_multipart([b"pose", pose])
        self._answer(fields)
        while self._decisions[name]["cycle"] <= fields["cycle"]:
            self._read()
        return time.perf_counter() - start

    def join(self) -> None:
        """`board` has done that."""


def run(folder: Path) -> None:
    sites = {f"{count}": Site(1000, count) for count in (1, 2, 8, 16, 64)}
    sites |= {"8, of which 4 on a ship": Site(1000, 8, 4)}
    with contextlib.ExitStack() as stack:
        servers = {"one, as [sensor]": stack.enter_context(serving(folder / "one", Sky(1000).case()))}
        for at, (name, site) in enumerate(sites.items()):
            servers[name] = ship = stack.enter_context(serving(folder / str(at), site.case(), Radars))
            ship.board(site)
        times, with_poses = defaultdict(list), []
        for server in servers.values():
            server.join()
            server.round_trips(5 * _EACH)
        for _ in range(_ROUNDS):
            for name, server in servers.items():
                times[name] += server.round_trips(_EACH + 50)[50:]
        ship.poses_first = _POSES
        with_poses = ship.round_trips(_EACH)
        columns = "p50, µs", "p99, µs", "p50 over one", "p99 over one", "MB", "Tracks shown"
        heading("A look at 1,000 tracks", "Radars", *columns)
        base = np.percentile(times["one, as [sensor]"], [50, 99])
        for name, server in servers.items():
            own, size = np.percentile(times[name], [50, 99]), f"{server.megabytes():.0f}"
            cells = *(f"{seconds * 1e6:.0f}" for seconds in own), *(f"{ratio:.2f}" for ratio in own / base)
            row(name, *cells, size, sum(one["confirmed"] for one in server.targets()))
    pose = (np.median(with_poses) - np.median(times[name])) / _POSES
    print(f"\nA pose adds {pose * 1e6:.0f} µs, which is {pose / base[0]:.2f} of one radar's look.")


def run_day(folder: Path) -> None:
    site, faults = Site(30, 3, 1, step=0.5), Counter[str]()
    with serving(folder / "day", site.case(), Radars) as server:
        server.board(site)
        sizes = []
        for _ in range(checks := _DAY // 20):
            server.round_trips(3 * 40)
            faults.update((status := server.ask("status"))["faults"])
            sizes.append(server.megabytes())
    heading("A simulated day of three sound radars", "Readings", "Faults", "MB at 1 h, 24 h", "Biases")
    row(
        f"{checks:,}", dict(faults) or "none", f"{sizes[checks // 24]:.0f}, {sizes[-1]:.0f}", status["biases"]
    )


def run_jointly(folder: Path, recordings: list[Path]) -> None:
    """Each row also lacks what the one above it lacks."""
    path = recordings[0] if recordings else made_up_ranges(folder, "--kinematic")
    truth = truth_of(load(path, Reading(), directions=True), 20, None)
    without = {
        "jointly": contextlib.nullcontext(),
        "with no price on a radar's time": mock.patch.object(SearchPlanner, "gain", return_value=0.0),
        "each alone, from the same picture": mock.patch.object(Steering, "_of_others", return_value={}),
    }
    heading(f"GOSPA in m, over {_SEEDS} seeds", "Radars choose", "network.toml", "patrol.toml")
    both = [solve(scenario(name)) for name in ("network", "patrol")]

    def scores(policy: str) -> list[str]:
        runs = [
            [run_trial(truth, tables, seed, policy=policy).scores()["gospa_m"] for seed in range(_SEEDS)]
            for tables in both
        ]
        return [f"{np.mean(one):.0f} ± {np.std(one) / (_SEEDS - 1) ** 0.5:.0f}" for one in runs]

    with contextlib.ExitStack() as stack:
        for name, patch in without.items():
            stack.enter_context(patch)
            row(name, *scores("index"))
    row(ALONE, *scores(ALONE))
