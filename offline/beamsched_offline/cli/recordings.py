"""Reading a recording, and writing it in the plain form: convert."""

import dataclasses
import itertools
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Argument, Option

from beamsched_protocol import BeamschedError
from beamsched_protocol.files import atomic_write

from ..recordings.model import Reading, Tally
from ..spreadsheet import write_csv
from ..terminal import say
from .options import (
    check_output,
    reading_options,
    with_options,
)

if TYPE_CHECKING:
    from ..recordings.tracks import Recording

RecordingFile = Annotated[
    Path, Argument(metavar="RECORDING", help="CSV, JSON Lines, ASTERIX CAT048 or pcap, gzipped or not.")
]


def load(path: Path, reading: Reading, directions: bool = False) -> "Recording":
    from ..recordings.tracks import load_recording

    tally = Tally(say=lambda text: say(f"reading {text}"))
    recording = load_recording(path, dataclasses.replace(reading, directions=directions), tally)
    say(f"took {recording.rows:,} reports of {len(recording.tracks):,} targets, and {tally.summary()}")
    return recording


def _convert_raw(path: Path, output: Path, kinematic: bool) -> None:
    from ..recordings.asterix.cat048 import Plot
    from ..recordings.reader import read_plots

    tally, width = Tally(), len(Plot._fields) if kinematic else Plot._fields.index("flight_level")
    with atomic_write(output) as file:
        if not (
            count := write_csv(file, Plot._fields[:width], (plot[:width] for plot in read_plots(path, tally)))
        ):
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
    kinematic: Annotated[
        bool, Option("--kinematic", help="Keep azimuth too, and elevation and altitude if there are any.")
    ] = False,
) -> None:
    """Write a recording as time,target,range in seconds and km.

    Rows come out in order of time, without duplicates and wild outliers.
    """
    check_output(output, path)
    if raw:
        _convert_raw(path, output, kinematic)
        return
    recording = load(path, reading, kinematic)
    tracks, names = recording.tracks, recording.symbols
    times, values = np.concatenate([t.times for t in tracks]), np.concatenate([t.values for t in tracks])
    owners = np.repeat(np.arange(len(tracks)), [len(track.times) for track in tracks])
    header = ["time", "target", "symbol" if names else "range"]
    directions = np.zeros((len(times), 0))
    if kinematic:
        directions = np.concatenate([t.directions for t in tracks if t.directions is not None]) * (1, 1, 1e3)
        known = ~np.isnan(directions).all(axis=0)
        header += itertools.compress(("azimuth", "elevation", "altitude_m"), np.ravel(known))
        directions = directions[:, known]
    rows = (
        (
            int(time) if (time := times.item(at)).is_integer() else round(time, 7),
            tracks[owners[at]].target,
            names[int(values[at])] if names else round(values.item(at), 6),
            *(None if math.isnan(part) else round(part, 6) for part in directions[at].tolist()),
        )[not recording.timed :]
        for at in np.argsort(times, kind="stable")
    )
    with atomic_write(output) as file:
        write_csv(file, header[not recording.timed :], rows)
    say(f"wrote {output}")
