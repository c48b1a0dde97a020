"""Reading a recording, and writing it in the plain form: convert."""

import dataclasses
import itertools
import math
import operator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import NDArray
from typer import Argument, Option

from beamsched_protocol import BeamschedError
from beamsched_protocol.files import atomic_write
from beamsched_protocol.scenario import Array

from ..recordings.model import Reading, counted
from ..spreadsheet import write_csv
from ..terminal import say
from .options import (
    check_output,
    with_options,
)
from .reading import reading_options, spoken_tally

if TYPE_CHECKING:
    from ..recordings.cleaning import Trajectory
    from ..recordings.tracks import Recording

_BATCH = 4096
RecordingFile = Annotated[
    Path,
    Argument(metavar="RECORDING", help="CSV, JSON, Parquet, ASTERIX, pcap, SBS, NMEA or IGC, packed or not."),
]


def load(path: Path, reading: Reading, directions: bool = False) -> "Recording":
    from ..recordings.tracks import load_recording

    with spoken_tally() as tally:
        recording = load_recording(path, dataclasses.replace(reading, directions=directions), tally)
    reports, targets = counted(recording.rows, "reports"), counted(len(recording.tracks), "targets")
    say(f"took {reports} of {targets}, and {tally.summary()}")
    return recording


def _as_cells(numbers: Array, digits: int = 6) -> list[float | None]:
    return [None if math.isnan(one) else one for one in numbers.round(digits).tolist()]


def _as_times(times: Array) -> list[float]:
    return [int(time) if time.is_integer() else round(time, 7) for time in times.tolist()]


def _extra_columns(tracks: list["Trajectory"]) -> dict[str, NDArray[np.object_]]:
    """The cells of those that any track has."""
    found = {
        "sensor": [one.sensors for one in tracks],
        "class": [None if one.kind is None else np.full(len(one.times), one.kind, object) for one in tracks],
    }
    for name, key, digits in (("range_rate", "range_rates", 9), ("snr", "snr", 6), ("rcs", "rcs", 6)):
        parts = map(operator.attrgetter(key), tracks)
        found[name] = [None if one is None else np.array(_as_cells(one, digits), object) for one in parts]
    return {
        name: np.concatenate(
            [
                np.full(len(track.times), None) if part is None else part
                for track, part in zip(tracks, parts, strict=True)
            ]
        )
        for name, parts in found.items()
        if any(part is not None for part in parts)
    }


def _convert_raw(path: Path, output: Path, reading: Reading, kinematic: bool) -> None:
    from ..recordings.reader import read_reports

    category = reading.category or 48
    place = ("range_nm", "azimuth_deg") if category in (48, 1, 10) else ("lat", "lon")
    header = ["tod_s", "sac", "sic", "track_number", *place, "icao24", *["flight_level"] * kinematic]
    with spoken_tally() as tally, atomic_write(output) as file:
        reports = read_reports(path, dataclasses.replace(reading, category=category), tally)
        if not (count := write_csv(file, header, map(operator.attrgetter(*header), reports))):
            raise BeamschedError(
                f"{path} has no CAT{category:03} records, and --category chooses another: {tally.summary()}"
            )
    say(f"wrote {counted(count, 'records')} to {output}, and {tally.summary()}")


@with_options("reading", reading_options)
def convert(
    path: RecordingFile,
    output: Annotated[Path, Option("--output", "-o", metavar="CSV", help="The file to write.")],
    reading: Reading,
    raw: Annotated[
        bool, Option("--raw", help="For ASTERIX: every record as decoded, in its own units.")
    ] = False,
    kinematic: Annotated[
        bool, Option("--kinematic", help="Give slant range and azimuth, and any elevation and altitude.")
    ] = False,
) -> None:
    """Write a recording as time,target,range in seconds and km.

    Rows come out in order of time, without duplicates and wild outliers. Any sensor, class, range_rate, snr
    and rcs are kept.
    """
    check_output(output, path)
    if raw:
        _convert_raw(path, output, reading, kinematic)
        return
    recording = load(path, dataclasses.replace(reading, with_echoes=True), kinematic)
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
    extras = _extra_columns(tracks)
    header += extras
    order, labels = np.argsort(times, kind="stable"), np.array([track.target for track in tracks], object)
    rows = itertools.chain.from_iterable(
        zip(
            *[_as_times(times[some])] * recording.timed,
            labels[owners[some]].tolist(),
            [names[int(at)] for at in values[some]] if names else _as_cells(values[some]),
            *map(_as_cells, directions[some].T),
            *(column[some].tolist() for column in extras.values()),
            strict=True,
        )
        for some in np.split(order, range(_BATCH, len(order), _BATCH))
    )
    with atomic_write(output) as file:
        write_csv(file, header[not recording.timed :], rows)
    say(f"wrote {output}")
