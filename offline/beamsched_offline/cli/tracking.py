"""From plots with no names to tracks: track."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from typer import Option

from beamsched_protocol import Tables, load_tables
from beamsched_protocol.files import atomic_write
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel

from ..recordings.model import Reading, counted
from ..single import refuse_several
from ..spreadsheet import write_csv
from ..terminal import progress_line, say
from .options import check_output, with_options
from .outputs import SendAs, Stale, outlet_of
from .reading import reading_options, spoken_tally, with_site_of
from .recordings import RecordingFile

if TYPE_CHECKING:
    from ..tracking.finding import Found

_ROWS_AT_ONCE = 10_000


def found_in(
    path: Path,
    reading: Reading,
    uses_site: bool,
    tables: Tables | None = None,
    keeps_fixed: bool | None = None,
) -> "Found":
    from ..tracking.finding import find_tracks
    from ..tracking.plots import load_plots

    with spoken_tally() as tally:
        tally.used |= {"site"} if uses_site else set()
        recorded = load_plots(path, reading, tally)
    say(f"took {counted(len(recorded.plots), 'reports')}, and {tally.summary()}")
    with progress_line() as progress:
        return find_tracks(recorded, tables.scenario if tables else None, keeps_fixed, progress)


def _cells(column: Array, decimals: int) -> Iterator[float | None]:
    for some in np.array_split(column, len(column) // _ROWS_AT_ONCE + 1):
        yield from (None if math.isnan(one) else one for one in some.round(decimals).tolist())


def _write_table(path: Path, found: "Found") -> None:
    from ..tracking.smoothing import EAST, NORTH

    recorded, plots = found.recorded, found.recorded.plots
    columns: dict[str, Iterable[object]] = {"time": _cells(plots.times, 7), "target": found.labels()}
    columns |= {"range": _cells(plots.ranges, 9), "azimuth": _cells(plots.azimuths, 7)}
    for name, column, decimals in (
        ("elevation", plots.elevations, 6),
        ("altitude_m", 1e3 * recorded.altitudes, 3),
    ):
        columns |= {name: _cells(column, decimals)} if not np.isnan(column).all() else {}
    if any(recorded.sensors):
        columns["sensor"] = map(recorded.sensors.__getitem__, plots.sensors)
    if plots.origins.any():
        columns |= {
            "sensor_east": _cells(plots.origins.imag, 9),
            "sensor_north": _cells(plots.origins.real, 9),
        }
    columns |= {
        name: _cells(found.states[found.places, at] / 1e3, 9)
        for name, at in (("east", EAST), ("north", NORTH))
    }
    columns["line"] = map(int, recorded.lines)
    with atomic_write(path) as file:
        write_csv(file, list(columns), zip(*columns.values(), strict=True))


@with_options("reading", reading_options)
def track(
    path: RecordingFile,
    output: Annotated[
        str,
        Option(
            "--output", "-o", metavar="OUT", help="A .csv, .ast, .cot or .geojson file, or udp://HOST:PORT."
        ),
    ],
    reading: Reading,
    tables: Annotated[
        Path | None,
        Option(
            "--tables",
            metavar="TABLES",
            help="Take the errors and the models from these. [default: learn it all]",
        ),
    ] = None,
    scenario: Annotated[Path | None, Option(metavar="FILE", help="Also write what was learned.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Also draw the tracks over the plots.")] = None,
    fixed: Annotated[
        bool | None,
        Option(
            "--fixed/--no-fixed",
            help="Keep tracks that never move. [default: if there is next to no clutter]",
        ),
    ] = None,
    form: Annotated[
        Literal["csv", "cat062", "cot", "geojson"] | None,
        Option("--format", help="[default: by OUT's ending]"),
    ] = None,
    send_as: SendAs = "0/1",
    stale: Stale = 30.0,
) -> None:
    """Find the tracks in a recording of plots, with no tuning.

    Any names in the recording are ignored. A CSV has one row for each plot, with its line in the file, and if
    it has a track, that and its smoothed place.
    """
    from ..outputs.outlet import UDP, format_of
    from ..outputs.report import EPOCH_TIMES
    from ..plots.canvas import check_drawable
    from ..tracking import telling

    loaded = load_tables(tables) if tables else None
    if loaded:
        loaded.scenario.models_of(KinematicModel, "tracking")
        refuse_several(
            loaded.scenario, "track", "leave out --tables, or give those of the radar that made the plots"
        )
    reading, inputs = with_site_of(loaded, reading), [path, *filter(None, [tables])]
    is_table = not output.startswith(UDP) and (form or format_of(output) or "csv") == "csv"
    outlet = None if is_table else outlet_of(output, None if form == "csv" else form, send_as, stale, *inputs)
    if outlet:
        outlet.encoder(reading.site)
    if plot:
        check_drawable(plot)
    for other in filter(None, (Path(output) if is_table else None, scenario, plot)):
        check_output(other, *inputs)
    found = found_in(path, reading, bool(outlet or scenario), loaded, fixed)
    for line in telling.summary(found):
        say(line)
    for doubt in telling.doubts(found):
        say(f"warning: {doubt}")
    if outlet:
        from ..tracking.estimating import reports_of

        if outlet.form == "cot" and found.plots.times.min() < EPOCH_TIMES:
            say("warning: the recording has no dates, so its events are dated 1970")
        outlet.write_all(reports_of(found), found.recorded.site)
    else:
        _write_table(Path(output), found)
    if plot:
        from ..plots.tracks import plot_tracks

        plot_tracks(found, path.name, plot)
    if scenario:
        with atomic_write(scenario) as file:
            file.write(telling.scenario_text(found, path.name).encode())
    say(f"wrote {', '.join(map(str, filter(None, (output, plot, scenario))))}")
