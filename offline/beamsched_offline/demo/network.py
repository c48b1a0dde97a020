"""The real daemon keeps one picture from three radars, of which one moves and one is badly aligned."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from beamsched_protocol import Scenario, Tables, load_scenario

from ..recordings.flights import Flight
from ..solvers.pool import solve
from ..studies.search.sensor import Fault
from ..studies.search.suite import Suite
from ..studies.search.trial import Trial
from ..studies.steering.sky import passing
from .charts import Mark, chart, side_by_side
from .link import DaemonLink
from .sky import headline

AIRLINERS = 22
_STAY, _SEED = 700, 1
# One fast flight leaves the coverage of patrol for that of east, so that a short run shows a handover.
_CROSSING = Flight("crossing", np.array([0.0, 181.0]), np.array([[56e3, 72e3], [110e3, 47e3]]))
# The radar that is out of line, and by how much.
_ASKEW, _FAULT = "east", Fault(range=0.15, azimuth=0.4)
# The seconds at which the terminal shows the sky, and each view's reach in metres and size in characters.
_MOMENTS, _REACH, _SIZE = (10, 180), (160e3, 120e3), (45, 17)
# The sensors of a track count once they have stayed the same for so many seconds.
_STEADY = 10
# From each time on, the sensors that had plots of a track.
_Custody = list[tuple[float, list[str]]]


def tables() -> Tables:
    return solve(load_scenario(Path(__file__).with_name("network.toml")))


def suite(scenario: Scenario, seconds: float, number: int = 0) -> Suite:
    flights = [*passing(AIRLINERS, 0, _STAY, seconds, _SEED + number), _CROSSING]
    return Suite(flights, scenario, _SEED, faults={_ASKEW: _FAULT})


def _view(trial: Trial, seconds: float) -> list[str]:
    marks: list[Mark] = [(".", place) for place in trial.suite.truth(seconds)[1].tolist()]
    for row, place in zip(trial.rows, trial.shown.tolist(), strict=True):
        marks.append((names[0][0] if len(names := row.get("sensors") or []) == 1 else "#", place))
    for name, sensor in trial.suite.sensors.items():
        marks.append((name[0].upper(), sensor.frame(seconds).origin[:2].tolist()))
    return chart(headline(trial, seconds), marks, _REACH, _SIZE)


def _steady(custody: _Custody) -> _Custody:
    ends, kept = [time for time, _ in custody[1:]] + [_MOMENTS[-1]], _Custody()
    for (time, names), end in zip(custody, ends, strict=True):
        if end - time >= _STEADY and (not kept or kept[-1][1] != names):
            kept.append((time, names))
    return kept


def _handover(custodies: dict[str, _Custody]) -> Iterator[str]:
    """Of the tracks that ended with none of the sensors that they began with, one with a short story."""
    steady = {target: _steady(custody) for target, custody in custodies.items()}
    handed = {target: one for target, one in steady.items() if one and not {*one[0][1]} & {*one[-1][1]}}
    if not handed:
        yield "\n3. No track has yet passed from one radar to another."
    else:
        yield "\n3. A track keeps its name as it passes from one radar to another:"
        target = min(handed, key=lambda name: abs(len(handed[name]) - 3))
        for time, names in handed[target]:
            yield f"   from {time:3.0f} s, {target} has plots from {' and '.join(names)}"


def watch(scenario: Scenario, link: DaemonLink) -> Iterator[str]:
    """Runs against a daemon, and gives the lines that show what it made of its sensors."""
    views, custodies = [], dict[str, _Custody]()
    trial = Trial(suite(scenario, _MOMENTS[-1] + 1), scenario, link)
    for seconds in trial.run():
        for row in trial.rows:
            custody, names = custodies.setdefault(row["target"], []), sorted(row.get("sensors") or [])
            if names and (not custody or custody[-1][1] != names):
                custody.append((seconds, names))
        if round(seconds) in _MOMENTS:
            views.append(_view(trial, seconds))
    yield "2. One picture, in which each radar counts on the others' looks:\n"
    yield from side_by_side(views)
    yield "\n   W, E and P are the radars, and . is an aircraft that has not been found."
    yield "   A track is w, e or p if only that radar has lately seen it, and # if several have."
    yield from _handover(custodies)
    bias = link.status()["biases"][_ASKEW]
    yield (
        f"\n4. The radar {_ASKEW} is off by {_FAULT.azimuth:+.2f} degrees and {_FAULT.range:+.2f} km, "
        "and the daemon was not told.\n"
        f"   From the tracks that it shares, the daemon has learned {bias['azimuth']:+.2f} degrees "
        f"and {bias['range']:+.2f} km, and takes those out."
    )
