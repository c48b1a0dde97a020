"""Scoring tables on a recording: evaluate."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Context, Option

from beamsched_protocol import BeamschedError, Tables, load_tables
from beamsched_protocol.errors import printable
from beamsched_protocol.scenario.kinematic import KinematicModel

from ..recordings.model import Reading
from ..terminal import grid, progress_line, say, show
from .options import (
    Beams,
    Json,
    Predict,
    SpiEvery,
    check_output,
    print_json,
    refuse_unused,
    with_options,
)
from .reading import reading_options, with_site_of
from .recordings import RecordingFile, load

if TYPE_CHECKING:
    from ..recordings.tracks import Recording


Results = dict[str, dict[str, float]]


def _print(results: Results, places: dict[str, int], caption: str, seeds: int, as_json: bool) -> None:
    if as_json:
        say(caption.splitlines()[0])
        print_json(
            {name: {k: None if math.isnan(v) else v for k, v in one.items()} for name, one in results.items()}
        )
        return
    print(caption + "\n")
    rows = [
        [
            name,
            *(
                f"{scores[key]:.{digits}f}" + f" +- {scores[key + '_stderr']:.{digits}f}" * (seeds > 1)
                if not math.isnan(scores[key])
                else "-"
                for key, digits in places.items()
            ),
        ]
        for name, scores in results.items()
    ]
    show(grid(["policy", *places], rows))


@with_options("reading", reading_options)
def evaluate(
    context: Context,
    path: RecordingFile,
    tables: Annotated[Path, Option("--tables", metavar="TABLES", help="The tables to score.")],
    reading: Reading,
    beams: Beams = 1,
    seeds: Annotated[
        int | None,
        Option(
            min=1, metavar="N", help="How many draws of the sensor's noise. [default: 10; with search, 3]"
        ),
    ] = None,
    spi_every: SpiEvery = None,
    predict: Predict = False,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Also draw the comparison.")] = None,
    as_json: Json = False,
    minutes: Annotated[
        float, Option(min=0.1, max=1e6, metavar="M", help="For kinematic tables: score the first M minutes.")
    ] = 20.0,
    smoothing: Annotated[
        float | None,
        Option(
            min=0,
            max=1e4,
            metavar="SECONDS",
            help="For kinematic tables: smooth the recorded tracks over this time. "
            "[default: 0.4 times the usual interval between reports]",
        ),
    ] = None,
    clutter: Annotated[
        float,
        Option(min=0, max=1e3, metavar="X", help="For tables with search: simulate X times the false plots."),
    ] = 1.0,
    scatter: Annotated[
        int | None,
        Option(
            min=1,
            max=1000,
            metavar="N",
            help="For tables with search: turn and move the recorded flights to random places and times, "
            "so that about N are in the coverage for --minutes, in the shares of the classes.",
        ),
    ] = None,
) -> None:
    """Score the index and the baselines on a recording.

    With classes, the baselines are the index itself without one of its parts.
    """
    from ..plots.canvas import check_drawable

    loaded = load_tables(tables)
    reading = with_site_of(loaded, reading)
    if plot:
        check_drawable(plot)
        check_output(plot, path, tables)
    searches = loaded.scenario.search is not None
    if loaded.scenario.sensors and not searches:
        raise BeamschedError(
            "with [sensors], evaluate scores only plots that have no names: add a [search] table, "
            "or score each radar by itself under [sensor]"
        )
    run = _Run(loaded, beams, seeds or (3 if searches else 10), spi_every, plot, as_json)
    if not searches:
        refuse_unused(context, ("clutter", "scatter"), "needs tables with search")
    if searches:
        refuse_unused(context, ("spi_every",), "does nothing for tables with search")
        _search(run, load(path, reading, directions=True), minutes, smoothing, clutter, scatter)
    elif loaded.kind == "kinematic":
        _steer(run, load(path, reading, directions=True), minutes, smoothing)
    else:
        refuse_unused(context, ("minutes", "smoothing"), "needs kinematic tables")
        _choose(run, load(path, reading), predict)
    if plot:
        say(f"wrote {plot}")


class _Run(NamedTuple):
    tables: Tables
    beams: int
    seeds: int
    spi_every: int | None
    plot: Path | None
    as_json: bool


def _choose(run: _Run, recording: "Recording", predict: bool) -> None:
    """For Markov models, whose every look hits."""
    from ..plots.scores import plot_scores
    from ..studies import evaluate as study

    with progress_line() as progress:
        results = study.evaluate(
            recording,
            run.tables,
            beams=run.beams,
            seeds=run.seeds,
            spi_every=run.spi_every,
            predict=predict,
            progress=progress,
        )
    beliefs = "predicted" if predict or run.tables.moving else "frozen"
    caption = (
        f"The motion is the recording's, and the sensor noise is simulated.\n"
        f"Index: {run.tables.kind}. Beams: {run.beams}. "
        f"Idle beliefs: {beliefs}. Seeds: {run.seeds}, shown as mean and standard error."
    )
    _print(results, dict(zip(study.SCORES, (3, 3, 2, 0), strict=True)), caption, run.seeds, run.as_json)
    if run.plot:
        plot_scores(results, caption.replace("\n", " "), run.plot)


def _steer(run: _Run, recording: "Recording", minutes: float, smoothing: float | None) -> None:
    from ..plots.steering import plot_steering
    from ..studies.steering import evaluate as study

    truth = study.truth_of(recording, minutes, smoothing)
    with progress_line() as progress:
        scores = study.compare(
            truth, run.tables, seeds=run.seeds, beams=run.beams, spi_every=run.spi_every, progress=progress
        )
    caption = (
        "The motion is the recording's, and the radar is simulated. "
        "Every policy has the same filter and search.\n"
        f"Beams: {run.beams}, each with a look every {run.tables.scenario.step_seconds:g} s. "
        f"Seeds: {run.seeds}, shown as mean and standard error."
    )
    results = {name: study.summary(runs) for name, runs in scores.items()}
    _print(results, dict(zip(study.SCORES, (1, 0, 1, 0, 2, 2), strict=True)), caption, run.seeds, run.as_json)
    if run.plot:
        plot_steering(truth, scores, caption, run.plot)


def _search(
    run: _Run,
    recording: "Recording",
    minutes: float,
    smoothing: float | None,
    clutter: float,
    scatter: int | None,
) -> None:
    from threadpoolctl import threadpool_limits

    from ..plots.search import plot_search
    from ..studies.search import evaluate as study
    from ..studies.search.labels import mattering, threats_of
    from ..studies.search.scatter import scattered
    from ..studies.steering.evaluate import truth_of

    truth, scenario = truth_of(recording, math.inf if scatter else minutes, smoothing), run.tables.scenario
    if scatter:
        truth = scattered(truth, scenario, scatter, 60 * minutes, seed=0)
    # The products are tiny, and more threads would only spin.
    with progress_line() as progress, threadpool_limits(1):
        found = study.compare(
            truth, run.tables, seeds=run.seeds, beams=run.beams, clutter=clutter, progress=progress
        )
    if scenario.sensors:
        rate = sum(1 / one.step_seconds for one in scenario.sensors.values() if one.steered) * run.beams
        simulated = "The sensors and their false plots are simulated, and no radar's plot has a name."
        simulated += " Each platform goes round a racetrack." * bool(found.suite.platforms)
        looks = f"Sensors: {len(scenario.sensors)}, with {rate:.3g} steered looks a second between them."
    else:
        simulated = "The radar and its false plots are simulated, and no plot has a name."
        looks = f"Beams: {run.beams}, each with a look every {scenario.step_seconds:g} s."
    if any(one.station.sensor.dwells for one in found.suite.sensors.values()):
        looks += " A longer dwell leaves time for fewer."
    height = "in the middle of its class's heights, or else " * any(
        model.heights for model in scenario.models_of(KinematicModel).values()
    )
    caption = (
        f"The motion is the recording's{f', scattered so that about {scatter} are covered' * bool(scatter)}. "
        + simulated
        + f" A target with no heights flies {height}at {found.suite.scale.height:,.0f} m."
        * (found.suite.traffic.has_heights and any(one.heights is None for one in truth))
        + f"\n{looks} Seeds: {run.seeds}, shown as mean and standard error."
    )
    places = dict(zip(study.SCORES, (0, 0, 0, 0, 1, 2), strict=True))
    if scenario.has_classes:
        places = dict(zip(study.CLASS_SCORES, (1, 1, 1, 1, 1, 0, 2, 0), strict=True))
        caption += (
            "\nGOSPA is by class, and each row after the first lacks one part of the index. "
            f"Labels are scored for: {', '.join(map(printable, mattering(threats_of(scenario))))}."
        )
    _print(found.results, places, caption, run.seeds, run.as_json)
    if run.plot:
        plot_search(truth, found, caption, run.plot)
