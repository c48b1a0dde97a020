"""The index beside the textbook trackers, on the same flights and with the same luck."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.scenario import Array

from ...recordings.flights import Flight
from ..steering.radar import InProcess, Link
from .baselines import BASELINES, Textbook
from .gospa import PARTS
from .radar import Radar
from .trial import Trial

SCORES = ("gospa_m", *PARTS, "changes", "search_share")
# The sky begins full and the picture empty, so this many looks are not scored, or a fifth of a short run.
_WARM_UP_STEPS = 600


class Comparison(NamedTuple):
    """For each policy the mean of each score and its standard error, and all that the index showed once."""

    results: dict[str, dict[str, float]]
    shown: Array


def compare(
    truth: list[Flight],
    tables: Tables,
    *,
    seeds: int,
    beams: int = 1,
    clutter: float = 1.0,
    progress: Callable[[str], None] = lambda text: None,
) -> Comparison:
    results, shown, scenario = {}, [], tables.scenario
    for name in ("index", *BASELINES):
        runs = []
        for seed in range(seeds):
            link: Link = (
                InProcess(tables, beams) if name == "index" else Textbook(scenario, beams, *BASELINES[name])
            )
            trial = Trial(radar := Radar(truth, scenario, seed, clutter), scenario, link)
            if not any(radar.truth(float(flight.times.mean()))[0] for flight in truth):
                raise BeamschedError(
                    "no track of the recording is inside the scenario's coverage: see --site"
                )
            for time in trial.run(min(_WARM_UP_STEPS * radar.step, radar.seconds / 5)):
                progress(f"{name}, seed {seed + 1} of {seeds}, minute {time // 60:.0f}")
                shown += [trial.shown] * (name == "index" and not seed)
            runs.append([trial.scores()[key] for key in SCORES])
        errors = np.std(runs, axis=0) / max(seeds - 1, 1) ** 0.5
        results[name] = dict(zip(SCORES, np.mean(runs, axis=0).tolist(), strict=True))
        results[name] |= {f"{key}_stderr": error for key, error in zip(SCORES, errors.tolist(), strict=True)}
    return Comparison(results, np.vstack([np.zeros((0, 2)), *shown]))
