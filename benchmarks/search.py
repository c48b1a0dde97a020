"""The daemon with search, beside the echo, and how honest its errors and chances are."""

import dataclasses
import math
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from beamsched_offline import solve
from beamsched_offline.studies.search.suite import Suite
from beamsched_offline.studies.search.trial import Trial
from beamsched_offline.studies.steering.radar import InProcess
from beamsched_offline.studies.steering.sky import passing
from beamsched_protocol import Tables
from beamsched_protocol.scenario.coverage import turn

from .common import heading, row, scenario
from .servers import Case, Fields, memory, round_trips, serving

# Aircraft fly circles of this radius in km and at this speed in km/s, so that a run can go on for days.
_RADIUS, _SPEED = 40.0, 0.2
_JAMMED_LOOKS, _JAMMING = 500, 1024
_EDGES = (0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0)


class Sky:
    """The radar of `surveillance.toml`, made as much faster as it needs to hold so many aircraft."""

    def __init__(self, count: int) -> None:
        self._rng, self._plots, usual = np.random.default_rng(0), 0, scenario("surveillance")
        self.scenario = dataclasses.replace(usual, step_seconds=usual.step_seconds * (50 / count) ** 0.5)
        self._centres = self._rng.uniform(50, 205, count) * np.exp(1j * self._rng.uniform(0, math.tau, count))
        self._phases = self._rng.uniform(0, math.tau, count)
        self._placed_at, self._places, self._velocities = -math.inf, self._centres, self._centres

    def _truth(self, time: float) -> np.ndarray:
        """North + i east. Within a second the aircraft fly straight, to within half a metre."""
        if time > self._placed_at + 1:
            arms = _RADIUS * np.exp(1j * (self._phases + time * _SPEED / _RADIUS))
            self._placed_at, self._places, self._velocities = (
                time,
                self._centres + arms,
                1j * arms * _SPEED / _RADIUS,
            )
        return self._places + self._velocities * (time - self._placed_at)

    def answer(self, decision: Fields, origin: complex = 0j, heading: float = 0.0) -> Fields:
        """From a radar that stands so many km north + i east, and is turned by so many degrees."""
        (look,), sensor, rng = decision["looks"], self.scenario.sensor, self._rng
        places = (self._truth(look["time"]) - origin) * np.exp(-1j * math.radians(heading))
        places, half = places[(abs(places) > 5) & (abs(places) < 250)], sensor.beamwidth / 2
        places = places[abs(turn(np.angle(places) - math.radians(look["azimuth"]))) < math.radians(half)]
        places = places[rng.random(len(places)) < sensor.detection_at(abs(places) * 1e3)]
        noise = rng.normal(size=(len(places), 2)) * (sensor.range_error, sensor.azimuth_error)
        count = self._plots - len(places) if self._plots else rng.poisson(self.scenario.search.false_plots)
        false = rng.uniform((5, look["azimuth"] - half), (250, look["azimuth"] + half), (count, 2))
        plots = np.vstack([np.c_[abs(places), np.degrees(np.angle(places))] + noise, false]).tolist()
        return {"time": look["time"], "plots": [{"range": km, "azimuth": degrees} for km, degrees in plots]}

    def case(self) -> Case:
        """The aircraft are cued, so that all have tracks from the start."""
        cues = {
            f"t{at}": {
                "range": abs(place),
                "azimuth": math.degrees(np.angle(place)),
                "velocity": [1e3 * way.imag, 1e3 * way.real],
            }
            for at, (place, way) in enumerate(
                zip(self._truth(0).tolist(), self._velocities.tolist(), strict=True)
            )
        }
        return Case(solve(self.scenario), self.answer, {"targets": cues, "time": 0}, topic=b"detections")

    def jam(self, plots: int) -> None:
        self._plots = plots


def _jamming(folder: Path) -> None:
    heading(
        "100 tracks, before and under jamming", "False plots", "p50, ms", "Worst, ms", "MB", "Tracks shown"
    )
    with serving(folder, (sky := Sky(100)).case()) as server:
        server.join()
        for plots, looks in ((0, 2000), (_JAMMING, _JAMMED_LOOKS), (_JAMMING, 3 * _JAMMED_LOOKS), (0, 2000)):
            sky.jam(plots)
            times, shown = (
                np.array(server.round_trips(looks)) * 1e3,
                sum(one["confirmed"] for one in server.targets()),
            )
            row(
                plots or "usual",
                f"{np.median(times):.1f}",
                f"{times.max():.1f}",
                f"{server.megabytes():.0f}",
                shown,
            )


def run(folder: Path) -> None:
    round_trips(
        folder, {f"{count:,} tracks, with search": Sky(count).case() for count in (100, 1000)}, rounds=12
    )
    _jamming(folder / "j")


def run_long(folder: Path) -> None:
    for count, rounds in ((1000, 2), (100, 100)):
        rows = memory(folder / str(count), Sky(count).case(), count, rounds)
        print(f"\n{sum(one['confirmed'] for one in rows):,} of its {len(rows):,} tracks are then shown.")


def _judged(
    tables: Tables, seed: int, real: dict[int, list[tuple[float, bool]]], errors: list[tuple[float, float]]
) -> None:
    """A track is real if a target that no likelier track has taken is within four of its stated errors."""
    link, suite = InProcess(tables), Suite(passing(30, 0, 400, 1200, seed), tables.scenario, seed)
    coverage = suite.lead.coverage
    for seconds in Trial(suite, tables.scenario, link).run(60):
        free = suite.truth(seconds)[1] / 1e3
        for one in sorted(link.scheduler.estimates(), key=lambda one: -one.existence):
            place = np.add((one.east, one.north), np.multiply(one.velocity, (seconds - one.time) / 1e3))
            distances = np.hypot(*(free - place).T)
            if is_real := distances.min(initial=math.inf) < (2 if one.confirmed else min(4 * one.error, 2)):
                errors += [(distances.min(), one.error)] * one.confirmed
                free = np.delete(free, distances.argmin(), axis=0)
            if coverage.nearest < 1e3 * one.position < coverage.farthest and one.error < 1:
                real[int(np.searchsorted(_EDGES, one.existence))].append((one.existence, is_real))


def run_honesty() -> None:
    tables, real, errors, began = solve(scenario("surveillance")), defaultdict(list), [], time.monotonic()
    for seed in range(6):
        _judged(tables, seed, real, errors)
    heading(
        "Tracks by their chance of existing", "Up to", "Tracks seen", "Mean existence", "Share that is real"
    )
    for at, found in sorted(real.items()):
        row(_EDGES[at], f"{len(found):,}", *(f"{mean:.3f}" for mean in np.mean(found, axis=0)))
    made, stated = np.transpose(errors) * 1e3
    heading(
        f"Confirmed tracks, after {time.monotonic() - began:.0f} s of work",
        "Made, rms m",
        "Stated, rms m",
        "Beyond 3 stated",
    )
    row(
        *(f"{np.sqrt(np.mean(metres**2)):.0f}" for metres in (made, stated)),
        f"{np.mean(made > 3 * stated):.2%}",
    )
