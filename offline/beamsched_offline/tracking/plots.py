"""All the plots of a recording, with any names left out."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol import BeamschedError, Detections, Measurement
from beamsched_protocol.limits import MAX_RANGE_KM
from beamsched_protocol.scenario import Array

from ..recordings.model import Logged, Reading, Sighting, Tally
from ..recordings.reader import read

Indices = NDArray[np.intp]
# An elevation that comes from a reported altitude is good to about this many km of height.
_ALTITUDE_ERROR = 0.06
_LATEST_TIME = 1e11


def elevation_error(km: float) -> float:
    return math.degrees(_ALTITUDE_ERROR / max(km, 3 * _ALTITUDE_ERROR))


@dataclass(frozen=True)
class Plots:
    """In seconds, km and degrees. An elevation or an altitude may be NaN, and an identity None."""

    times: Array
    ranges: Array
    azimuths: Array
    elevations: Array
    altitudes: Array
    identities: NDArray[np.object_]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: Indices | slice) -> "Plots":
        return Plots(*(column[which] for column in vars(self).values()))

    def places(self) -> Array:
        """In metres, as north + i east, so that the angle is the azimuth. Slant range is taken as level."""
        return np.asarray(1e3 * self.ranges * np.exp(1j * np.radians(self.azimuths)))

    def distinct(self) -> tuple["Plots", Indices]:
        """In order of time and without repeats, and where among those each plot is."""
        keys = np.column_stack([self.times, self.ranges, self.azimuths])
        _, firsts, places = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return self[firsts], places.ravel()


def _of_message(entry: Logged, tally: Tally) -> Iterator[Sighting]:
    message = entry.checked(tally)
    if isinstance(message, Detections):
        for one in message.plots:
            time = message.time if one.time is None else one.time
            yield Sighting(
                entry.line, "", time, one.range, None, one.azimuth, one.elevation, identity=one.identity
            )
    elif isinstance(message, Measurement):
        yield Sighting(entry.line, "", message.time, message.range, None, message.azimuth, message.elevation)
    elif message is not None:
        tally.skip("messages that hold no plots")


def load_plots(path: Path, reading: Reading, tally: Tally) -> Plots:
    """In the file's order."""
    numbers, identities, known = array("d"), list[str | None](), dict[str | None, str | None]()
    for entry in read(path, replace(reading, directions=True, named=False), tally):
        for one in _of_message(entry, tally) if isinstance(entry, Logged) else [entry]:
            if not isinstance(one, Sighting):
                continue
            if one.time is None or one.range is None or one.azimuth is None:
                lacking = "time" if one.time is None else "range" if one.range is None else "azimuth"
                tally.skip(f"with no {lacking}", one.line)
            elif not (
                0 <= one.range < MAX_RANGE_KM and abs(one.time) < _LATEST_TIME and abs(one.azimuth) <= 720
            ):
                tally.skip("wild outliers", one.line)
            else:
                is_raised = one.elevation is not None and abs(one.elevation) <= 90
                heights = (
                    math.nan if x is None else x for x in (one.elevation if is_raised else None, one.altitude)
                )
                numbers.extend((one.time, one.range, one.azimuth % 360 % 360, *heights))
                identities.append(known.setdefault(one.identity, one.identity))
    if identities:
        times, ranges, azimuths, elevations, altitudes = np.frombuffer(numbers).reshape(-1, 5).T
        return Plots(times, ranges, azimuths, elevations, altitudes, np.array(identities, object))
    for role in ("time", "azimuth"):
        if f"with no {role}" in tally.left_out:
            raise BeamschedError(f"{path} has no {role}s, which tracking needs: give --column {role}=NAME")
    raise tally.nothing_usable(path)
