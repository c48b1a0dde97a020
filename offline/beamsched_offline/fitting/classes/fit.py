"""From a recording with classes to the text of a scenario, and a report of how well they separate."""

import dataclasses
import tomllib
from collections.abc import Callable

import numpy as np

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import printable, show
from beamsched_protocol.scenario import parse_scenario
from beamsched_protocol.scenario.kinematic import LEAST_RCS, MOST_RCS, KinematicModel
from beamsched_protocol.scenario.radar import parse_sensor

from ...recordings.tracks import Recording
from ..kinematic import FEW_PLOTS, MOST_PLOTS, KinematicOptions, check_options, threat_of
from ..result import Fit, in_three_digits, toml_text
from .echoes import Budget, cross_section_of
from .examples import Examples, examples_of, folds
from .model import Fitted, Fitter, have_own_zeros, heights_of
from .scenario import fitted_fields
from .separation import Separation, Verdict, verdicts

# In dB: a usual threshold, and the limits of one that a scenario may state.
_THRESHOLD, _THRESHOLDS = 13.0, (0.0, 30.0)
# Cross-validation fits each class several times, so it takes fewer plots, and ends once it has scored so many
# tracks.
_PLOTS_A_FOLD, _ENOUGH_TRACKS = 2000, 200
_GUIDE = (
    "[sensor] and step_seconds are not fitted: set them to your own radar's. [search] holds first guesses.",
    "Every class has the same threat: lower it for those that matter less.",
    "Speeds are in m/s, rcs is a mean and a deviation in dBsm, heights are in km, and hover is in seconds.",
)


def _budget(
    recording: Recording, snr: float | None, threshold: float | None, warn: Callable[[str], None]
) -> Budget | None:
    least = [float(np.nanmin(one.snr, initial=np.inf)) for one in recording.tracks if one.snr is not None]
    has_rcs = any(one.rcs is not None for one in recording.tracks)
    if snr is None:
        if has_rcs or least:
            unused = "the daemon makes no use of cross sections" if has_rcs else "no cross section is fitted"
            warn(f"{unused} without the radar's --snr, in dB for 1 m2 at 1 km")
        return None
    if threshold is None:
        threshold = float(np.clip(np.floor(10 * min(least)) / 10, *_THRESHOLDS)) if least else _THRESHOLD
        why = ", by the weakest echo" * bool(least)
        warn(f"the radar's threshold is taken as {threshold:.3g} dB{why}: if it is not, give --threshold")
    return Budget(snr, threshold)


def _check_sizes(examples: Examples, budget: Budget | None, warn: Callable[[str], None]) -> None:
    for name, own in examples.items():
        rcs = cross_section_of([one.track for one in own], budget)
        if rcs is None and budget:
            warn(f"too few tracks of {show(name)} have an snr or an rcs, so it may be of any size")
        elif rcs and not LEAST_RCS <= rcs[0] <= MOST_RCS:
            raise BeamschedError(
                f"{show(name)} would have a cross section of {rcs[0]:.0f} dBsm, and the limits are "
                f"{LEAST_RCS:g} and {MOST_RCS:g}: check --snr and --range-unit, and that an rcs is in dBsm"
            )


def _models(
    fitted: dict[str, Fitted], examples: Examples, warn: Callable[[str], None]
) -> dict[str, KinematicModel]:
    if few := [show(name) for name, one in fitted.items() if one.plots < FEW_PLOTS]:
        warn(f"with under {FEW_PLOTS:,} plots each, the rarer modes of {', '.join(few)} are mostly guesses")
    if have_own_zeros(examples):
        warn("the heights count from each track's own start, so the classes state none")
        return {name: one.model for name, one in fitted.items()}
    return {
        name: dataclasses.replace(one.model, heights=heights_of(examples[name]))
        for name, one in fitted.items()
    }


def _described(name: str, model: KinematicModel, tracks: int) -> str:
    parts = [f"{tracks:,} tracks", f"share {model.share:.0%}", f"speed {model.speed:.3g} m/s"]
    if model.rcs:
        parts.append("cross section {:.1f} +/- {:.1f} dBsm".format(*model.rcs))
    if model.heights:
        parts.append("heights {:.3g} to {:.3g} km".format(*model.heights))
    if model.hover is None:
        parts.append("its plots are too coarse to show stops")
    else:
        parts.append(
            f"stands still for {model.hover:.3g} s at a time" if model.hover else "never stands still"
        )
    return f"  {printable(name)}: {', '.join(parts)}."


def fit_classes(
    recording: Recording,
    options: KinematicOptions,
    source: str,
    progress: Callable[[str], None] = lambda text: None,
) -> tuple[Fit, str]:
    """The fit, and a scenario that is known to load. Its classes are fitted to all the tracks."""
    check_options(options)
    fit, stated = Fit(options.step, []), dict(options.sensor)
    warn, interval = fit.warnings.append, recording.usual_interval()
    examples = examples_of(recording, warn)
    if budget := _budget(recording, options.snr, options.threshold, warn):
        stated = {key: value for key, value in stated.items() if key != "detection"} | budget._asdict()
    sensor, fitter = parse_sensor(stated), Fitter(options, interval, budget)
    _check_sizes(examples, budget, warn)

    found: list[Verdict] = []
    for number, (training, held_out) in enumerate(folds(examples), 1):
        if len(found) < _ENOUGH_TRACKS:
            progress(f"holding out part {number}")
            found += verdicts(fitter.fit(training, _PLOTS_A_FOLD), held_out, sensor, budget)
    progress("fitting to all tracks")
    models = _models(fitter.fit(examples, MOST_PLOTS // len(examples)), examples, warn)

    separation = Separation(list(models), found, interval)
    if not separation.beats_guessing:
        warn("the classes are told apart no better than by always naming the commonest")
    evidence = "motion and echoes" if budget and any(one.rcs for one in models.values()) else "motion alone"
    fit.summary += [
        f"{recording.rows:,} reports of {len(recording.tracks):,} targets, about every {interval:g} s.",
        *(_described(name, model, len(examples[name])) for name, model in models.items()),
        f"Held-out tracks, told apart by {evidence}, at the recording's own rate and errors:",
        *separation.lines(),
    ]
    flights = [flight for own in examples.values() for one in own for flight in one.flights]
    fields = in_three_digits(fitted_fields(models, flights, options))
    for model in fields["models"].values():
        model["threat"] = threat_of(flights, options.threat)
    fields["sensor"] = stated | fields["sensor"]
    fields |= {"step_seconds": options.step} if options.step else {}
    fields |= {"site": vars(options.site)} if options.site else {}
    comments = [f"Fitted to {source}.", *fit.summary, *(f"Warning: {one}" for one in fit.warnings), *_GUIDE]
    text = "".join(f"# {printable(line)}\n" for line in comments) + "\n" + toml_text(fields)
    parse_scenario(tomllib.loads(text))
    return fit, text
