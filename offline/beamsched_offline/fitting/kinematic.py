"""From a recording with azimuths to the text of a kinematic scenario."""

import math
import tomllib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from beamsched_daemon.filters.motion import Motion
from beamsched_protocol import BeamschedError
from beamsched_protocol.earth import Site
from beamsched_protocol.errors import printable
from beamsched_protocol.scenario import Array, parse_scenario
from beamsched_protocol.scenario.kinematic import KinematicModel, Mode
from beamsched_protocol.scenario.radar import parse_sensor

from ..recordings.flights import Flight, flights
from ..recordings.tracks import Recording
from .likelihood import Pieces
from .modes import STRAIGHT_MODES, Family, Scales, fit_modes
from .result import Fit, model_heading, toml_value
from .split import Split

# More plots than this would take longer and tell little more.
MOST_PLOTS = 15_000
FEW_PLOTS = 1000
_USUAL_STEP = 0.5
# The threat falls from the range within which this share of the plots lie, to that beyond which they do.
_NEAR_SHARE = 0.02


@dataclass(frozen=True)
class KinematicOptions:
    """The fields are options of `beamsched fit --kinematic`. `sensor` has the keys of [sensor]."""

    sensor: dict[str, float]
    modes: int = 5
    step: float | None = None
    threat: float = 4.0
    name: str = "target"
    seed: int = 0
    site: Site | None = None
    # For classes, in dB: the radar's mean echo of 1 m^2 at 1 km, and the least that gives a plot.
    snr: float | None = None
    threshold: float | None = None


def sample_of(paths: list[Array], seed: int, most: int = MOST_PLOTS) -> list[Array]:
    chosen, room = [], most
    for at in np.random.default_rng(seed).permutation(len(paths)):
        if room > 0:
            chosen.append(paths[at][:room])
            room -= len(paths[at])
    return chosen


def threat_of(found: list[Flight], nearest: float) -> list[list[float]]:
    distances = np.concatenate([np.hypot(*flight.places.T) for flight in found]) / 1e3
    near, far = np.round(np.quantile(distances, [_NEAR_SHARE, 1 - _NEAR_SHARE]), 1).tolist()
    return [[near, nearest], [max(far, near + 0.1), 1]]


def _mode_text(mode: Mode) -> str:
    turn = f", turn_rate = {mode.turn_rate:.3g}" if mode.turn_rate else ""
    return f"  {{ name = {toml_value(mode.name)}, noise = {float(f'{mode.noise:.3g}'):g}{turn} }},"


def _text(
    fit: Fit, model: KinematicModel, threat: list[list[float]], options: KinematicOptions, source: str
) -> str:
    lines = [f"# {printable(line)}" for line in (f"Fitted to {source}.", *fit.summary)]
    lines += [f"# Warning: {printable(line)}" for line in fit.warnings]
    site = options.site
    lines += [
        "",
        "# A plot of an unknown target adds it with this model.",
        f"default_model = {toml_value(options.name)}",
        "# The time from one look to the next.",
        f"step_seconds = {toml_value(fit.step)}",
        "",
        "# The radar that will be steered, in km and degrees. These are not fitted: set them to your own.",
        "[sensor]",
        *(f"{key} = {toml_value(value)}" for key, value in options.sensor.items()),
        "",
        *(["[site]", *(f"{key} = {value!r}" for key, value in vars(site).items()), ""] if site else []),
        model_heading(options.name),
        'kind = "kinematic"',
        "# Pairs of range in km and the weight of an error there.",
        f"threat = {toml_value(threat)}",
        "# Noise is white acceleration in m2/s3, and a turn is in degrees a second, to the right.",
        "modes = [",
        *map(_mode_text, model.modes),
        "]",
        "# The rate a second from the row's mode to the column's.",
        "switching = [",
        *(f"  [{', '.join(f'{rate:.3g}' for rate in row)}]," for row in model.switching),
        "]",
    ]
    return "\n".join(lines) + "\n"


def check_options(options: KinematicOptions) -> None:
    parse_sensor(options.sensor)
    for wrong, message in (
        (options.modes not in STRAIGHT_MODES, f"--modes must be from 1 to {max(STRAIGHT_MODES)}"),
        (options.step is not None and not 1e-6 <= options.step <= 3600, "--step must be from 1e-6 to 3600"),
        (not 0 < options.threat < 1e9, "--threat must be positive"),
        (options.snr is None and options.threshold is not None, "--threshold needs --snr"),
    ):
        if wrong:
            raise BeamschedError(message)


def fit_kinematic(
    recording: Recording,
    options: KinematicOptions,
    source: str,
    progress: Callable[[str], None] = lambda text: None,
) -> tuple[Fit, str]:
    """The fit, and a scenario that is known to load. The held-out plots play no part in it."""
    check_options(options)
    found, interval = flights(recording), recording.usual_interval()
    split = Split.of([(flight.target, np.column_stack([flight.times, flight.places])) for flight in found])
    paths = sample_of(split.training, options.seed)
    training, held_out = Pieces(paths), Pieces(sample_of(split.held_out, options.seed))
    scales = Scales.of(paths, interval)
    plain = fit_modes(training, Family(1, scales), lambda text: progress(f"one Kalman filter: {text}"))
    model, errors = fit_modes(
        training, Family(options.modes, scales), lambda text: progress(f"the modes: {text}")
    )

    shares = ", ".join(
        f"{mode.name} {share:.1%}"
        for mode, share in zip(model.modes, Motion(model.modes, model.switching).long_run(), strict=True)
    )
    fit = Fit(
        options.step or _USUAL_STEP,
        [
            f"{recording.rows:,} reports of {len(recording.tracks):,} targets, about every {interval:g} s.",
            f"The model's shares of time: {shares}.",
            f"The recording's own errors: {errors.position:.0f} m, "
            f"{math.degrees(errors.azimuth):.3f} degrees of azimuth and {errors.time:.2f} s.",
        ],
    )
    if held_out.scored:
        ours, theirs = held_out.log_likelihood(model, errors), held_out.log_likelihood(*plain)
        fit.summary.append(
            f"Held-out log-likelihood for each of {held_out.scored:,} plots: {ours:.3f}, "
            f"against {theirs:.3f} for one plain Kalman filter. Higher is better."
        )
        if ours < theirs:
            fit.warnings.append("the modes predict no better than one Kalman filter: try fewer --modes")
    if training.scored < FEW_PLOTS:
        fit.warnings.append(
            f"{training.scored:,} plots show few manoeuvres, so the rarer modes are mostly guesses"
        )
    text = _text(fit, model, threat_of(found, options.threat), options, source)
    parse_scenario(tomllib.loads(text))
    return fit, text
