"""The radars that see kinematic targets: the [sensor], [spi], [search] and [site] tables."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import values
from ..earth import Site
from ..errors import Refused
from ..limits import LONGEST_STEP, MAX_DWELLS, MAX_RANGE_KM, MAX_SPEED
from ..places import ON_EARTH
from .reading import Array, read_by_range, read_span, read_table

# These bounds are far beyond any real radar. Within them, the filter's sums stay finite.
_LEAST_ERROR, _MOST_ANGLE_ERROR = 1e-6, 30.0
_LONGEST_DELAY = 60.0
MOST_FALSE_PLOTS = 1e3
# It leaves room in an id for any number of a track.
_LONGEST_PREFIX = 64


@dataclass(frozen=True)
class Sensor:
    """The scheduled radar, in km and degrees. Errors are standard deviations, and beamwidths are whole."""

    beamwidth: float
    range_error: float
    azimuth_error: float
    # A chance, or rows of a range and a chance. A radar that states `snr` has none.
    detection: float | Array | None
    elevation_beamwidth: float
    elevation_error: float
    delay: float | None = None
    ranges: list[float] | None = None
    sector: list[float] | None = None
    elevations: list[float] | None = None
    blanked: list[list[float]] | None = None
    boresight: float | None = None
    range_rate_error: float | None = None
    # In dB: the mean echo of 1 m^2 at 1 km in one step, and the least echo that gives a plot.
    snr: float | None = None
    threshold: float | None = None
    # The seconds that a look may take, and the km/s along the beam below which a target gives no plot.
    dwells: list[float] | None = None
    blind_speed: float | None = None

    def detection_at(self, metres: Array | float, gain: Array | float = 0.0) -> Array:
        """With `snr`, for an echo that is `gain` dB above that of 1 m^2 in one step (Swerling 1)."""
        if self.snr is not None and self.threshold is not None:
            echo = 10 ** ((self.snr + gain) / 10) * (1e3 / np.maximum(metres, 1.0)) ** 4
            return np.asarray(np.exp(-(10 ** (self.threshold / 10)) / (1 + echo)))
        if isinstance(points := self.detection, np.ndarray):
            return np.asarray(np.interp(metres * 1e-3, points[:, 0], points[:, 1]))
        return np.full(np.shape(metres), points)


@dataclass(frozen=True)
class Spi:
    """The errors of the slow position identifier (SPI), in km, degrees and m/s."""

    range_error: float
    azimuth_error: float
    elevation_error: float
    speed_error: float = 10.0


@dataclass(frozen=True)
class Search:
    """First guesses at the false plots in a look and the new targets a second, and what a mistake costs."""

    false_plots: float
    new_targets: float
    lifetime: float
    cutoff: float
    max_revisit: float | None = None
    # The root mean square speed of a new target, in m/s.
    speed: float = 200.0
    # What the names of its tracks begin with. None leaves that to the tracker.
    prefix: str | None = None


class Radar(NamedTuple):
    sensor: Sensor
    spi: Spi
    step_seconds: float


def _errors(fields: dict[str, Any]) -> dict[str, Any]:
    limits = {"range_error": 1e3, "azimuth_error": _MOST_ANGLE_ERROR, "elevation_error": _MOST_ANGLE_ERROR}
    return {key: values.between(fields[key], key, _LEAST_ERROR, most) for key, most in limits.items()}


def _sector(value: object, name: str) -> list[float]:
    start, end = read_span(value, name, -360, 360, must_rise=False)
    if start == end:
        raise Refused(f"{name} is empty: it runs clockwise from its first azimuth to its second")
    return [start, end]


def _coverage(fields: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, least, most in (("ranges", 0, MAX_RANGE_KM), ("elevations", -90, 90)):
        if key in fields:
            found[key] = read_span(fields[key], key, least, most)
    if "sector" in fields:
        found["sector"] = _sector(fields["sector"], "sector")
    if "blanked" in fields:
        sectors = fields["blanked"]
        if not isinstance(sectors, list) or not all(isinstance(one, list) for one in sectors):
            raise Refused("blanked must be a list of sectors, such as [[10, 20]]")
        found["blanked"] = [_sector(one, f"blanked sector {at}") for at, one in enumerate(sectors)]
    return found


def _detection(fields: dict[str, Any]) -> float | Array | None:
    for key, needed in (("snr", "threshold"), ("threshold", "snr"), ("dwells", "snr")):
        if key in fields and needed not in fields:
            raise Refused(f"{key} needs the key {needed!r}, since the chance of a plot follows from the echo")
    if "snr" in fields:
        if "detection" in fields:
            raise Refused("give detection, or snr with threshold, and not both")
        return None
    if "detection" not in fields:
        raise Refused("the key 'detection' is missing: give that, or snr and threshold")
    if not isinstance(fields["detection"], list):
        return values.between(fields["detection"], "detection", 0.01, 1)
    points = read_by_range(fields["detection"], "detection", "chance", 0, 1)
    values.between(points[:, 1].max().item(), "the highest chance of detection", 0.01, 1)
    return points


def _dwells(value: object) -> list[float]:
    dwells = {
        values.between(one, "each of dwells", 1e-6, LONGEST_STEP) for one in values.vector(value, "dwells")
    }
    if len(dwells) > MAX_DWELLS:
        raise Refused(f"there are {len(dwells)} dwells, and the limit is {MAX_DWELLS}")
    return sorted(dwells)


def parse_sensor(value: object) -> Sensor:
    fields = read_table(value, Sensor, ("beamwidth", "range_error", "azimuth_error"))
    fields = {"elevation_beamwidth": fields["beamwidth"], "elevation_error": fields["azimuth_error"]} | fields
    limits = {
        "beamwidth": (1e-3, 360),
        "elevation_beamwidth": (1e-3, 360),
        "delay": (0, _LONGEST_DELAY),
        "boresight": (-360, 360),
        "range_rate_error": (_LEAST_ERROR, MAX_SPEED / 1e3),
        "snr": (-100, 300),
        "threshold": (0, 30),
        "blind_speed": (0, MAX_SPEED / 1e3),
    }
    numbers: dict[str, Any] = {k: values.between(fields[k], k, *limits[k]) for k in limits if k in fields}
    numbers["detection"] = _detection(fields)
    numbers["dwells"] = _dwells(fields["dwells"]) if "dwells" in fields else None
    return Sensor(**numbers, **_coverage(fields) | _errors(fields))


def parse_spi(value: object, sensor: Sensor) -> Spi:
    fields = vars(sensor) | read_table(value, Spi, ())
    speed_error = values.between(fields.get("speed_error", Spi.speed_error), "speed_error", 1e-3, 1e4)
    return Spi(speed_error=speed_error, **_errors(fields))


def parse_search(value: object, needs_false_plots: bool = True) -> Search:
    required = ("false_plots",) * needs_false_plots + ("new_targets", "lifetime", "cutoff")
    fields = {"false_plots": 0} | read_table(value, Search, required)
    prefix = values.identifier(fields.pop("prefix"), "prefix") if "prefix" in fields else None
    if prefix and len(prefix.encode()) > _LONGEST_PREFIX:
        raise Refused(f"prefix is longer than the limit of {_LONGEST_PREFIX} bytes")
    limits = {
        "false_plots": (0, MOST_FALSE_PLOTS),
        "new_targets": (1e-9, 1e4),
        "lifetime": (0.1, 1e9),
        "cutoff": (1e-4, 1e4),
        "max_revisit": (1e-3, 1e6),
        "speed": (1e-2, MAX_SPEED),
    }
    numbers = {key: values.between(value, key, *limits[key]) for key, value in fields.items()}
    return Search(**numbers, prefix=prefix)


def parse_site(value: object) -> Site:
    fields = read_table(value, Site, ("latitude", "longitude"))
    return Site(**{key: values.between(value, key, *ON_EARTH[key]) for key, value in fields.items()})
