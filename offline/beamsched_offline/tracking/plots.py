"""All the plots of a recording, with any names left out."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol import BeamschedError, Detections, Measurement
from beamsched_protocol.earth import Site
from beamsched_protocol.limits import MAX_RANGE_KM
from beamsched_protocol.scenario import Array

from ..recordings.model import Logged, Reading, Sighting, Tally
from ..recordings.reader import read

Indices = NDArray[np.intp]
_LATEST_TIME = 1e11


@dataclass(frozen=True)
class Plots:
    """In seconds, km, degrees, km/s and dB, as measured from `origins`, which are km north + i km east.

    What a plot lacks is NaN. Sensors and identities go by numbers, which are -1 for no identity.
    """

    times: Array
    ranges: Array
    azimuths: Array
    elevations: Array
    rates: Array
    strengths: Array
    origins: Array
    sensors: Indices
    identities: Indices

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: Indices | NDArray[np.bool_] | slice) -> "Plots":
        return Plots(*(column[which] for column in vars(self).values()))

    def heights(self) -> Array:
        """In metres above the sensor."""
        return np.asarray(1e3 * self.ranges * np.sin(np.radians(self.elevations)))

    def places(self, heights: Array | None = None) -> Array:
        """In metres north + i metres east, so that an angle is an azimuth.

        With no height, a range is level.
        """
        level = (1e3 * self.ranges) ** 2 - np.nan_to_num(self.heights() if heights is None else heights) ** 2
        return np.asarray(
            1e3 * self.origins + np.sqrt(level.clip(0)) * np.exp(1j * np.radians(self.azimuths))
        )


@dataclass(frozen=True)
class Recorded:
    """The plots in the file's order, with their lines and altitudes, and the names behind their numbers."""

    plots: Plots
    lines: Indices
    altitudes: Array
    sensors: list[str]
    identities: list[str]
    # The fixed frame's origin on the earth, if it is known.
    site: Site | None


def _of_message(entry: Logged, tally: Tally) -> Iterator[Sighting]:
    message = entry.checked(tally)
    if isinstance(message, Detections):
        for one in message.plots:
            time = message.time if one.time is None else one.time
            others = {"identity": one.identity, "snr": one.snr, "range_rate": one.range_rate}
            yield Sighting(entry.line, "", time, one.range, None, one.azimuth, one.elevation, **others)  # type: ignore[arg-type]
    elif isinstance(message, Measurement):
        yield Sighting(entry.line, "", message.time, message.range, None, message.azimuth, message.elevation)
    elif message is not None:
        tally.skip("messages that hold no plots")


def _sightings(path: Path, reading: Reading, tally: Tally) -> Iterator[Sighting]:
    for entry in read(path, replace(reading, directions=True, named=False, keeps_sensors=True), tally):
        for one in _of_message(entry, tally) if isinstance(entry, Logged) else [entry]:
            if not isinstance(one, Sighting):
                continue
            if one.time is None or one.range is None or one.azimuth is None:
                lacking = "time" if one.time is None else "range" if one.range is None else "azimuth"
                tally.skip(f"with no {lacking}", one.line)
            elif 0 <= one.range < MAX_RANGE_KM and abs(one.time) < _LATEST_TIME and abs(one.azimuth) <= 720:
                yield one
            else:
                tally.skip("wild outliers", one.line)


def load_plots(path: Path, reading: Reading, tally: Tally) -> Recorded:
    numbers, sensors, identities = array("d"), dict[str, int](), dict[str, int]()
    for one in _sightings(path, reading, tally):
        row = one.time, one.range, one.azimuth, one.elevation, one.range_rate, one.snr, one.altitude
        numbers.extend([math.nan if cell is None else cell for cell in row])
        identity = -1 if one.identity is None else identities.setdefault(one.identity, len(identities))
        sensor = sensors.setdefault(one.sensor or "", len(sensors))
        numbers.extend((*(one.sensor_place or (0, 0)), sensor, identity, one.line))
    if not numbers:
        for role in ("time", "azimuth"):
            if f"with no {role}" in tally.left_out:
                raise BeamschedError(
                    f"{path} has no {role}s, which tracking needs: give --column {role}=NAME"
                )
        raise tally.nothing_usable(path)
    columns = np.frombuffer(numbers).reshape(-1, 12).T
    times, ranges, azimuths, elevations, rates, strengths, altitudes, east, north = columns[:9].copy()
    *whole, lines = columns[9:].astype(np.intp)
    elevations[np.abs(elevations) > 90] = np.nan
    plots = Plots(
        times, ranges, azimuths % 360 % 360, elevations, rates, strengths, north + 1j * east, *whole
    )
    return Recorded(plots, lines, altitudes, list(sensors), list(identities), reading.site or tally.origin)
