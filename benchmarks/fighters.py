"""How many looks each policy needs, in made-up traffic where a few fighters turn at up to 7 g."""

import dataclasses
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from beamsched_offline import solve
from beamsched_offline.studies.steering.evaluate import compare
from beamsched_offline.studies.steering.sky import made_up

from .common import heading, row, scenario

_AIRLINERS, _FIGHTERS, _SECONDS, _SKIES = 26, 4, 400, 8
_LOOKS_A_SECOND = (4, 6, 8, 12, 16)
# The policies are compared at the error that the index reaches with this many looks a second.
_REFERENCE = 6


def _scores(rate: int, sky: int) -> dict[str, tuple[float, int]]:
    tables = solve(dataclasses.replace(scenario("fighters"), step_seconds=1 / rate))
    found = compare(made_up(_AIRLINERS, _FIGHTERS, _SECONDS, seed=10 + sky), tables, seeds=1)
    return {name: (score.error, score.lost) for name, (score,) in found.items()}


def run() -> None:
    with ProcessPoolExecutor(2) as pool:
        runs = [list(pool.map(_scores, [rate] * _SKIES, range(_SKIES))) for rate in _LOOKS_A_SECOND]
    means = {
        name: np.array([[sky[name] for sky in skies] for skies in runs]).mean(axis=1) for name in runs[0][0]
    }
    goal = means["index"][_LOOKS_A_SECOND.index(_REFERENCE), 0]
    heading(
        "Error in metres (and tracks lost), by looks a second",
        "Policy",
        *map(str, _LOOKS_A_SECOND),
        f"Looks a second for {goal:.0f} m",
    )
    for name, scores in means.items():
        needed = np.exp(
            np.interp(-np.log(goal), -np.log(scores[:, 0]), np.log(_LOOKS_A_SECOND), np.nan, np.nan)
        )
        row(name, *(f"{error:.0f} ({lost:.1f})" for error, lost in scores), f"{needed:.1f}")
