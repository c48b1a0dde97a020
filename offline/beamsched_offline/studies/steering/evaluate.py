"""The index beside the baselines, on the same flights and with the same noise."""

import warnings
from collections.abc import Callable

import numpy as np

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.errors import BeamschedWarning

from ...recordings.flights import Flight, flights
from ...recordings.tracks import Recording
from .baselines import policies
from .radar import InProcess, Radar, Score
from .sky import smoothed

SCORES = ("error_m", "error_p99_m", "lost", "looks", "share_used", "hit_share")
# The truth is smoothed over this share of the recording's usual interval, unless told otherwise.
_USUAL_SMOOTHING = 0.4


def truth_of(recording: Recording, minutes: float, smoothing: float | None = None) -> list[Flight]:
    recorded = flights(recording)
    start, end = min(f.times[0] for f in recorded), max(f.times[-1] for f in recorded)
    if end - start > 60 * minutes * 1.01:
        text = f"only the first {minutes:g} of {(end - start) / 60:,.0f} minutes are scored: see --minutes"
        warnings.warn(text, BeamschedWarning, stacklevel=1)
    seconds = _USUAL_SMOOTHING * recording.usual_interval() if smoothing is None else smoothing
    if truth := smoothed(recorded, seconds, start, start + 60 * minutes):
        return truth
    raise BeamschedError(f"no track has enough plots in the first {minutes:g} minutes: raise --minutes")


def compare(
    truth: list[Flight],
    tables: Tables,
    *,
    seeds: int,
    beams: int = 1,
    spi_every: int | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> dict[str, list[Score]]:
    """For each policy, a score for each seed."""
    found: dict[str, list[Score]] = {}
    for name, policy in policies(tables).items():
        for seed in range(seeds):
            progress(f"{name}, seed {seed + 1} of {seeds}")
            score = Radar(truth, policy.scenario, InProcess(policy, beams), seed).run(beams, spi_every)
            if not score.errors:
                raise BeamschedError("the tracks are too short for the scenario's step_seconds")
            found.setdefault(name, []).append(score)
    return found


def summary(scores: list[Score]) -> dict[str, float]:
    """The mean of each of `SCORES` over the seeds, and its standard error."""
    runs = np.array(
        [
            (
                score.error,
                np.quantile(score.errors, 0.99),
                score.lost,
                looks := score.looks.total(),
                looks / score.offered,
                score.hits / max(looks, 1),
            )
            for score in scores
        ]
    )
    errors = runs.std(axis=0) / max(len(runs) - 1, 1) ** 0.5
    means = dict(zip(SCORES, runs.mean(axis=0).tolist(), strict=True))
    return means | {f"{name}_stderr": error for name, error in zip(SCORES, errors.tolist(), strict=True)}
