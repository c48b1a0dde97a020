"""The real daemon searches a sky of made-up aircraft, of which it has been told nothing."""

from collections.abc import Iterator
from pathlib import Path

from beamsched_protocol import Scenario, Tables, load_scenario

from ..solvers.pool import solve
from ..studies.search.suite import Suite
from ..studies.search.trial import Trial
from ..studies.steering.sky import passing
from .charts import Mark, chart, side_by_side
from .link import DaemonLink

AIRLINERS, FIGHTERS = 18, 2
_STAY, _SEED = 500, 1
# The seconds at which the terminal shows the sky, and the size of each view in characters.
_MOMENTS, _SIZE = (1, 12, 30, 120), (23, 11)


def tables() -> Tables:
    return solve(load_scenario(Path(__file__).with_name("sky.toml")))


def suite(scenario: Scenario, seconds: float, number: int = 0) -> Suite:
    return Suite(passing(AIRLINERS, FIGHTERS, _STAY, seconds, _SEED + number), scenario, _SEED)


def headline(trial: Trial, seconds: float) -> str:
    counts = trial.gospa.latest
    return f"{seconds:.0f} s: {counts['found']} of {counts['targets']}, {counts['false']} false"


def search(scenario: Scenario, link: DaemonLink) -> Iterator[str]:
    """Runs against a daemon, and gives the lines that show how its picture fills."""
    trial, views = Trial(suite(scenario, _MOMENTS[-1] + 2), scenario, link), []
    reach = trial.suite.lead.coverage.farthest
    for seconds in trial.run():
        if round(seconds) in _MOMENTS:
            marks: list[Mark] = [("+", (0.0, 0.0))]
            marks += [(".", place) for place in trial.suite.truth(seconds)[1].tolist()]
            marks += [("#", place) for place in trial.shown.tolist()]
            views.append(chart(headline(trial, seconds), marks, (reach, reach), _SIZE))
    yield from side_by_side(views)
    shares = {purpose: count / trial.purposes.total() for purpose, count in trial.purposes.items()}
    yield "\n   + is the radar, . an aircraft that it has not found, and # a confirmed track."
    yield (
        f"   It spent {shares['search']:.0%} of its looks on search, {shares['confirm']:.0%} on confirming "
        f"and {shares['track']:.0%} on tracking."
    )
