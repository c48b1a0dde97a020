"""From a recording to the text of a scenario."""

import math
import tomllib

from beamsched_protocol import BeamschedError
from beamsched_protocol.limits import MAX_STATES
from beamsched_protocol.scenario import parse_scenario

from ..recordings.tracks import Recording, on_clock
from .ranges import fit_ranges
from .result import Fit, FitOptions, scenario_text
from .symbols import fit_symbols


def _check(options: FitOptions) -> None:
    states, edges = options.states, options.edges or []
    for wrong, message in (
        (states is not None and not 2 <= states <= MAX_STATES, f"--states must be from 2 to {MAX_STATES}"),
        (sorted(set(edges)) != edges or not all(map(math.isfinite, edges)), "--edges must rise strictly"),
        (edges and states not in (None, len(edges) + 1), f"{len(edges)} edges make {len(edges) + 1} states"),
        (options.step is not None and not 1e-6 <= options.step < 1e9, "--step must be from 1e-6 to 1e9"),
        (not 0 < options.discount < 1, "--discount must be above 0 and below 1"),
        (not 0 < options.threat < 1e9, "--threat must be positive"),
        (not math.isfinite(options.rho + options.r), "--rho and --r must be finite"),
    ):
        if wrong:
            raise BeamschedError(message)


def fit_recording(recording: Recording, options: FitOptions, source: str) -> tuple[Fit, str]:
    """The fit, and a scenario that is known to load."""
    _check(options)
    step = options.step or recording.usual_interval()
    runs = [(run.target, run.values) for run in on_clock(recording, step)]
    if all(len(values) < 2 for _, values in runs):
        raise BeamschedError(
            f"no track has two steps of {step:g} s in a row: "
            f"give a --step nearer the usual interval of {recording.usual_interval():g} s"
        )
    seconds = step if recording.timed else options.step
    fit = (
        fit_symbols(runs, recording.symbols, seconds, options)
        if recording.symbols
        else fit_ranges(runs, seconds, options)
    )
    pace = f", at a step of {step:g} s" if recording.timed else ""
    fit.summary.insert(0, f"{recording.rows:,} reports of {len(recording.tracks):,} targets{pace}.")
    text = scenario_text(fit, options, source)
    parse_scenario(tomllib.loads(text))
    return fit, text
