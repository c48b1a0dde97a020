"""The real daemon picks out drones among birds, says why, and warns of one that flies into a zone."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from beamsched_protocol import Alert, Scenario, Tables, load_scenario

from ..recordings.flights import Flight
from ..solvers.pool import solve
from ..studies.search.fliers import made_up_fliers
from ..studies.search.scatter import scattered
from ..studies.search.suite import Suite
from ..studies.search.trial import Trial
from .charts import Mark, chart, side_by_side
from .link import DaemonLink

FLIERS = 14
_SEED = 1
# One drone flies into the zone, hovers there and leaves, so that a short run shows each kind of alert.
_TIMES = np.arange(0, 75.1, 0.25)
# These are seconds, and its m/s north and east at each.
_TURNS, _NORTH, _EAST = (0, 32, 37, 45, 50), (-12, -12, 0, 0, 12), (5, 5, 0, 0, 6)
_INTRUDER = Flight(
    "intruder",
    _TIMES,
    np.cumsum([np.interp(_TIMES, _TURNS, one) * _TIMES[1] for one in (_EAST, _NORTH)], axis=1).T
    + np.array([-70, 1040]),
    np.full(len(_TIMES), 70.0),
    kind="drone",
    rcs=-17.0,
)
# The seconds at which the terminal shows the sky, and each view's middle, reach in metres and size.
_MOMENTS, _MIDDLE, _REACH, _SIZE = (5, 30), (0.0, 1200.0), (2200.0, 1300.0), (45, 15)
_SOURCES = {
    "share": "the share of new targets",
    "motion": "its motion",
    "echoes": "the strength of its echoes",
    "camera": "the camera",
}


def tables() -> Tables:
    return solve(load_scenario(Path(__file__).with_name("drones.toml")))


def suite(scenario: Scenario, seconds: float, number: int = 0) -> Suite:
    flights = scattered(made_up_fliers(10, 30, _SEED), scenario, FLIERS, seconds, _SEED + number)
    return Suite([_INTRUDER, *flights], scenario, _SEED)


def _view(scenario: Scenario, trial: Trial, seconds: float) -> list[str]:
    numbers, truth = trial.suite.truth(seconds)
    marks: list[Mark] = [("+", (0.0, 0.0)), *((".", place) for place in truth.tolist())]
    marks += [
        ("Z", [1e3 * km for km in zone.centre]) for zone in (scenario.zones or {}).values() if zone.centre
    ]
    shown = [
        ("D" if row["model"] == "drone" else "b", place)
        for row, place in zip(trial.rows, trial.shown.tolist(), strict=True)
    ]
    # A drone hides a bird in the same spot.
    marks += sorted(shown, key=lambda mark: mark[0] == "D")
    drones, pairs = [at for at in numbers if trial.labels.kinds[at] == "drone"], trial.gospa.pairs
    right = sum(at in pairs and trial.rows[pairs[at]]["model"] == "drone" for at in drones)
    false = sum(mark == "D" for mark, _ in shown) - right
    title = f"{seconds:.0f} s: {right} of {len(drones)} drones labelled, {false} false"
    return chart(
        title, [(mark, np.subtract(place, _MIDDLE).tolist()) for mark, place in marks], _REACH, _SIZE
    )


def _why(trial: Trial, link: DaemonLink, seconds: float) -> Iterator[str]:
    if (at := trial.gospa.pairs.get(0)) is None:
        yield f"\n3. At {seconds:.0f} s, the drone that makes for the zone has no track."
        return
    said = link.explain(trial.rows[at]["target"])
    chance = said["classes"][model := said["model"]]
    yield (
        f"\n3. At {seconds:.0f} s, {said['target']} is a {model} by a chance of {chance:.3f}, "
        f"with a cross section of {said['rcs']:.0f} dBsm.\n   That chance by each source alone:"
    )
    for source, chances in said["reasons"].items():
        yield f"   {chances[model]:.2f}  {_SOURCES.get(source, source)}"


def _alert(alert: Alert) -> str:
    ahead = "" if alert.seconds is None else f", {alert.seconds:.0f} s to go"
    return f"   {alert.time:3.0f} s  {alert.zone}: {alert.target} ({alert.model}) {alert.event}{ahead}"


def watch(scenario: Scenario, link: DaemonLink) -> Iterator[str]:
    """Runs against a daemon, and gives the lines that show what it made of the fliers."""
    trial, views, why = Trial(suite(scenario, _TIMES[-1]), scenario, link), list[list[str]](), list[str]()
    for seconds in trial.run():
        if len(views) < len(_MOMENTS) and seconds >= _MOMENTS[len(views)]:
            views.append(_view(scenario, trial, seconds))
            why = list(_why(trial, link, seconds))
    yield "2. Nobody has told it which is which:\n"
    yield from side_by_side(views)
    yield "\n   + is the radar with the camera, Z is the zone, and . is a flier that has not been found."
    yield "   A track is D if it is shown as a drone, and b if as a bird."
    yield from why
    alerts = link.alerts()
    yield "\n4. The zone's alerts, in order:" if alerts else "\n4. The zone has had no alert."
    yield from map(_alert, alerts)
