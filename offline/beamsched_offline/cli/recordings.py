"""From a recording to evidence: convert, fit and evaluate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Argument, Option

from beamsched_protocol import BeamschedError, load_tables
from beamsched_protocol.files import atomic_write

from ..recordings.model import Reading, Tally
from ..spreadsheet import write_csv
from ..terminal import grid, progress_line, say, show
from .options import (
    Beams,
    Json,
    Predict,
    Seed,
    SpiEvery,
    check_output,
    numbers,
    print_json,
    reading_options,
    with_options,
)

if TYPE_CHECKING:
    from ..recordings.tracks import Recording

RecordingFile = Annotated[
    Path, Argument(metavar="RECORDING", help="CSV, JSON Lines, ASTERIX CAT048 or pcap, gzipped or not.")
]


def _load(path: Path, reading: Reading) -> "Recording":
    from ..recordings.tracks import load_recording

    tally = Tally(say=lambda text: say(f"reading {text}"))
    recording = load_recording(path, reading, tally)
    say(f"took {recording.rows:,} reports of {len(recording.tracks):,} targets, and {tally.summary()}")
    return recording


def _convert_raw(path: Path, output: Path) -> None:
    from ..recordings.cat048 import Plot
    from ..recordings.reader import read_plots

    tally = Tally()
    with atomic_write(output) as file:
        if not (count := write_csv(file, Plot._fields, read_plots(path, tally))):
            raise BeamschedError(f"{path} has no CAT048 records: {tally.summary()}")
    say(f"wrote {count:,} records to {output}, and {tally.summary()}")


@with_options("reading", reading_options)
def convert(
    path: RecordingFile,
    output: Annotated[Path, Option("--output", "-o", metavar="CSV", help="The file to write.")],
    reading: Reading,
    raw: Annotated[
        bool, Option("--raw", help="For ASTERIX: every record as decoded, in its own units.")
    ] = False,
) -> None:
    """Write a recording as time,target,range in seconds and km.

    Rows come out in order of time, without duplicates and wild outliers.
    """
    check_output(output, path)
    if raw:
        _convert_raw(path, output)
        return
    recording = _load(path, reading)
    tracks, names = recording.tracks, recording.symbols
    times, values = np.concatenate([t.times for t in tracks]), np.concatenate([t.values for t in tracks])
    owners = np.repeat(np.arange(len(tracks)), [len(track.times) for track in tracks])
    rows = (
        (
            int(time) if (time := times.item(at)).is_integer() else round(time, 7),
            tracks[owners[at]].target,
            names[int(values[at])] if names else round(values.item(at), 6),
        )[not recording.timed :]
        for at in np.argsort(times, kind="stable")
    )
    with atomic_write(output) as file:
        write_csv(file, ("time", "target", "symbol" if names else "range")[not recording.timed :], rows)
    say(f"wrote {output}")


@with_options("reading", reading_options)
def fit(
    path: RecordingFile,
    output: Annotated[Path, Option("--output", "-o", metavar="SCENARIO", help="The file to write.")],
    reading: Reading,
    states: Annotated[
        int | None, Option(metavar="N", help="Range cells, or hidden states. [default: 8, or one a symbol]")
    ] = None,
    edges: Annotated[str | None, Option(metavar="KM,KM,...", help="The boundaries between cells.")] = None,
    step: Annotated[
        float | None, Option(metavar="SECONDS", help="The time of one cycle. [default: the usual interval]")
    ] = None,
    sensor_error: Annotated[
        str, Option(metavar="KM|SHARE%", help="The standard deviation of the scheduled radar's range.")
    ] = "10%",
    direction: Annotated[
        bool,
        Option("--direction", help="Two states a cell, closing and opening. Tracks better, solves slower."),
    ] = False,
    discount: Annotated[float, Option(metavar="BETA", help="The weight of the next cycle.")] = 0.95,
    rho: Annotated[float, Option(metavar="COST", help="The cost of a look for each km.")] = 1.0,
    r: Annotated[float, Option("--r", metavar="COST", help="The cost of a look at no distance.")] = 0.0,
    threat: Annotated[
        float, Option(metavar="W", help="The nearest cell's weight. The farthest has 1.")
    ] = 4.0,
    name: Annotated[str, Option("--name", metavar="NAME", help="The model's name.")] = "target",
    seed: Seed = 0,
) -> None:
    """Fit a model to a recording, and write it as a scenario."""
    from ..fitting.fit import fit_recording
    from ..fitting.result import FitOptions

    check_output(output, path)
    cuts = numbers(edges, "--edges") if edges else None
    options = FitOptions(states, cuts, step, sensor_error, direction, discount, rho, r, threat, name, seed)
    found, text = fit_recording(_load(path, reading), options, path.name)
    with atomic_write(output) as file:
        file.write(text.encode())
    print("\n".join(found.summary), flush=True)
    for warning in found.warnings:
        say(f"warning: {warning}")
    say(f"wrote {output}")


@with_options("reading", reading_options)
def evaluate(
    path: RecordingFile,
    tables: Annotated[Path, Option("--tables", metavar="TABLES", help="The tables to score.")],
    reading: Reading,
    beams: Beams = 1,
    seeds: Annotated[int, Option(min=1, metavar="N", help="How many draws of the sensor's noise.")] = 10,
    spi_every: SpiEvery = None,
    predict: Predict = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Also draw the comparison.")] = None,
    as_json: Json = False,
) -> None:
    """Score the index and the baselines on a recording."""
    from ..plots.canvas import check_drawable
    from ..plots.scores import plot_scores
    from ..studies import evaluate as study

    loaded = load_tables(tables)
    if plot:
        check_drawable(plot)
        check_output(plot, path, tables)
    recording = _load(path, reading)
    with progress_line() as progress:
        results = study.evaluate(
            recording,
            loaded,
            beams=beams,
            seeds=seeds,
            spi_every=spi_every,
            predict=predict,
            progress=progress,
        )
    beliefs = "predicted" if predict or loaded.moving else "frozen"
    caption = (
        f"The motion is real, and the sensor noise is simulated.\nIndex: {loaded.kind}. Beams: {beams}. "
        f"Idle beliefs: {beliefs}. Seeds: {seeds}, shown as mean and standard error."
    )
    if as_json:
        say(caption.splitlines()[0])
        print_json(results)
    else:
        print(caption + "\n")
        rows = [
            [
                name,
                *(
                    f"{scores[key]:.{places}f}" + f" +- {scores[key + '_stderr']:.{places}f}" * (seeds > 1)
                    for key, places in zip(study.SCORES, (3, 3, 2, 0), strict=True)
                ),
            ]
            for name, scores in results.items()
        ]
        show(grid(["policy", *study.SCORES], rows))
    if plot:
        plot_scores(results, caption.replace("\n", " "), plot)
        say(f"wrote {plot}")
