"""From a recording to a scenario: fit."""

import dataclasses
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from beamsched_protocol import BeamschedError
from beamsched_protocol.files import atomic_write

from ..fitting.result import Fit, FitOptions
from ..recordings.model import Reading, Unnamed
from ..terminal import progress_line, say
from .options import (
    Seed,
    check_output,
    is_given,
    numbers,
    refuse_unused,
    with_options,
)
from .reading import reading_options
from .recordings import RecordingFile, load
from .tracking import found_in

_MARKOV_FLAGS = ("states", "edges", "sensor_error", "direction", "discount", "rho", "r")
_ECHO_FLAGS = ("snr", "threshold")
_NEEDS_CLASSES = "needs --kinematic, and a recording that names its targets and has two classes or more"


@with_options("reading", reading_options)
def fit(
    context: Context,
    path: RecordingFile,
    output: Annotated[Path, Option("--output", "-o", metavar="SCENARIO", help="The file to write.")],
    reading: Reading,
    states: Annotated[
        int | None, Option(metavar="N", help="Range cells, or hidden states. [default: 8, or one a symbol]")
    ] = None,
    edges: Annotated[str | None, Option(metavar="KM,KM,...", help="The boundaries between cells.")] = None,
    step: Annotated[
        float | None,
        Option(
            metavar="SECONDS", help="The time of one cycle. [default: the usual interval; kinematic: 0.5]"
        ),
    ] = None,
    sensor_error: Annotated[
        str, Option(metavar="KM|SHARE%", help="The standard deviation of the scheduled radar's range.")
    ] = "10%",
    direction: Annotated[
        bool,
        Option("--direction", help="Two states a cell, closing and opening. Tracks better."),
    ] = False,
    discount: Annotated[float, Option(metavar="BETA", help="The weight of the next cycle.")] = 0.99,
    rho: Annotated[float, Option(metavar="COST", help="The cost of a look for each km.")] = 1.0,
    r: Annotated[float, Option("--r", metavar="COST", help="The cost of a look at no distance.")] = 0.0,
    threat: Annotated[
        float, Option(metavar="W", help="The nearest cell's weight. The farthest has 1.")
    ] = 4.0,
    name: Annotated[str, Option("--name", metavar="NAME", help="The model's name.")] = "target",
    seed: Seed = 0,
    kinematic: Annotated[
        bool, Option("--kinematic", help="Fit modes of motion, to steer a narrow beam. It needs azimuths.")
    ] = False,
    modes: Annotated[
        int, Option(metavar="N", help="How many modes, from 1 to 5. With 4 or 5, two are turns.")
    ] = 5,
    beamwidth: Annotated[float, Option(metavar="DEGREES", help="The whole width of the steered beam.")] = 2.0,
    range_error: Annotated[
        float, Option(metavar="KM", help="The standard deviation of the steered radar's range.")
    ] = 0.03,
    azimuth_error: Annotated[
        float, Option(metavar="DEGREES", help="The standard deviation of its azimuth.")
    ] = 0.06,
    detection: Annotated[
        float, Option(metavar="CHANCE", help="The chance that a target in the beam gives a plot.")
    ] = 0.9,
    snr: Annotated[
        float | None, Option(metavar="DB", help="For classes: the radar's mean echo of 1 m2 at 1 km.")
    ] = None,
    threshold: Annotated[
        float | None,
        Option(metavar="DB", help="The least echo that gives a plot. [default: the weakest recorded, or 13]"),
    ] = None,
    no_classes: Annotated[
        bool, Option("--no-classes", help="Fit one model to all tracks, whatever their class.")
    ] = False,
) -> None:
    """Fit a model to a recording, and write it as a scenario.

    --states, --edges, --sensor-error, --direction, --discount, --rho and --r are for Markov models.
    --modes, --beamwidth, --range-error, --azimuth-error and --detection are for --kinematic.

    With --kinematic and a column of classes, it writes a scenario with search and a model for each class, and
    reports how well they separate on tracks that it held out.

    Given plots with no names, it finds their tracks first, and writes a scenario with search.

    Given the state folder of a kinematic daemon, it writes that daemon's scenario again, with the errors, the
    chance of detection and the modes that its journal shows.
    """
    check_output(output, path)
    if "class" in reading.columns and (no_classes or not kinematic):
        raise BeamschedError("--column class needs --kinematic, and does not go with --no-classes")
    if no_classes or not kinematic:
        refuse_unused(context, _ECHO_FLAGS, _NEEDS_CLASSES)
    reading = dataclasses.replace(reading, without_traits=no_classes)
    cuts = numbers(edges, "--edges") if edges else None
    options = FitOptions(states, cuts, step, sensor_error, direction, discount, rho, r, threat, name, seed)
    sensor = {
        "beamwidth": beamwidth,
        "range_error": range_error,
        "azimuth_error": azimuth_error,
        "detection": detection,
    }
    try:
        found, text = _fitted(context, path, reading, options, sensor, kinematic, modes, (snr, threshold))
    except Unnamed:
        refuse_unused(context, _ECHO_FLAGS, _NEEDS_CLASSES)
        refuse_unused(
            context, (*_MARKOV_FLAGS, "modes", "threat", "name"), "needs a recording that names its targets"
        )
        say("the recording names no targets, so they are found first, and the scenario is one with search")
        stated = {key: value for key, value in sensor.items() if is_given(context, key)}
        from ..tracking import telling

        tracks = found_in(path, reading, uses_site=True)
        text = telling.scenario_text(tracks, path.name, stated | ({"step_seconds": step} if step else {}))
        found = Fit(step, telling.summary(tracks), warnings=telling.doubts(tracks))
    with atomic_write(output) as file:
        file.write(text.encode())
    print("\n".join(found.summary), flush=True)
    for warning in found.warnings:
        say(f"warning: {warning}")
    say(f"wrote {output}")


def _fitted(
    context: Context,
    path: Path,
    reading: Reading,
    options: FitOptions,
    sensor: dict[str, float],
    kinematic: bool,
    modes: int,
    echo: tuple[float | None, float | None],
) -> tuple[Fit, str]:
    from ..fitting.fit import fit_recording
    from ..replay.journals import is_journal

    source, evidence = path, None
    if is_journal(path):
        from ..fitting.journal import fit_journal, gather

        path = Path(context.with_resource(tempfile.TemporaryDirectory())) / "plots.csv"
        with progress_line() as progress:
            evidence = gather(source, path, progress)
    if evidence and evidence.scheduler.tables.kind == "kinematic":
        refuse_unused(
            context,
            (*_MARKOV_FLAGS, *sensor, *_ECHO_FLAGS, "step", "threat", "name"),
            "comes from the journal",
        )
        recording = load(path, reading, True)
        with progress_line() as progress:
            found, text = fit_journal(evidence, recording, modes, options.seed, source.name, progress)
    elif kinematic:
        from ..fitting.classes.fit import fit_classes
        from ..fitting.kinematic import KinematicOptions, fit_kinematic

        refuse_unused(context, _MARKOV_FLAGS, "is for Markov models, so it does not go with --kinematic")
        asked, recording = (
            KinematicOptions(
                sensor, modes, options.step, options.threat, options.name, options.seed, reading.site, *echo
            ),
            load(path, reading, True),
        )
        if has_classes := len(recording.kinds()) > 1:
            refuse_unused(
                context, ["name"], "does not go with classes, which have their own: see --no-classes"
            )
            if asked.snr is not None:
                refuse_unused(context, ["detection"], "does not go with --snr, from which it follows")
            say("each class gets a model of its own: for one model of all tracks, give --no-classes")
        else:
            refuse_unused(context, _ECHO_FLAGS, _NEEDS_CLASSES)
            if recording.kinds() or "class" in reading.columns:
                say("the tracks have fewer than two classes, so one model is fitted to all")
        with progress_line() as progress:
            found, text = (fit_classes if has_classes else fit_kinematic)(
                recording, asked, source.name, progress
            )
    else:
        refuse_unused(context, ("modes", *sensor), "needs --kinematic")
        recording = load(path, reading)
        if len(recording.kinds()) > 1:
            say("a Markov model takes no account of classes: to fit those, give --kinematic")
        found, text = fit_recording(recording, options, source.name)
    return found, text
