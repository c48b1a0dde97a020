"""Targets whose mode of motion is a hidden Markov chain, and the radars that see them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import values
from ..errors import Refused, show
from ..limits import MAX_MODES, MAX_RANGE_KM
from .reading import Array, read_revisit, read_table, sized, within

# These bounds are far beyond any real target or radar. Within them, the filter's sums stay finite.
_MOST_NOISE = 1e8
_FASTEST_TURN = 360.0
_FASTEST_SWITCH = 1e3
_LEAST_ERROR = 1e-6
_MOST_ANGLE_ERROR = 30.0
_MOST_WEIGHT = 1e12


@dataclass(frozen=True)
class Mode:
    """One way to move: white acceleration of `noise` m^2/s^3, while turning right at `turn_rate` deg/s."""

    name: str
    noise: float
    turn_rate: float = 0.0


@dataclass(frozen=True, eq=False)
class KinematicModel:
    """A jump Markov linear system. `switching[i, j]` is the rate a second from mode i to mode j."""

    kind: ClassVar[str] = "kinematic"

    modes: list[Mode]
    switching: Array
    # Rows of range in km and weight.
    threat: Array | None = None
    climb_noise: float = 1.0
    lost_cost: float = 10.0
    max_revisit: int | None = None

    @property
    def size(self) -> int:
        return len(self.modes)

    @property
    def meaning(self) -> object:
        return [mode.name for mode in self.modes]


@dataclass(frozen=True)
class Sensor:
    """The scheduled radar, in km and degrees. Errors are standard deviations, and beamwidths are whole."""

    beamwidth: float
    range_error: float
    azimuth_error: float
    detection: float
    elevation_beamwidth: float
    elevation_error: float


@dataclass(frozen=True)
class Spi:
    """The errors of the slow position identifier (SPI), in km, degrees and m/s."""

    range_error: float
    azimuth_error: float
    elevation_error: float
    speed_error: float = 10.0


class Radar(NamedTuple):
    sensor: Sensor
    spi: Spi
    step_seconds: float


def _mode(value: object) -> Mode:
    fields = read_table(value, Mode, ("name", "noise"))
    return Mode(
        values.identifier(fields["name"], "name"),
        values.between(fields["noise"], "noise", 0, _MOST_NOISE),
        values.between(fields.get("turn_rate", 0.0), "turn_rate", -_FASTEST_TURN, _FASTEST_TURN),
    )


def _modes(value: object) -> list[Mode]:
    if not isinstance(value, list) or not value:
        raise Refused(f"modes must be a list of tables, each with a name and a noise, not {show(value)}")
    if len(value) > MAX_MODES:
        raise Refused(f"there are {len(value)} modes, and the limit is {MAX_MODES}")
    modes: dict[str, Mode] = {}
    for at, entry in enumerate(value):
        with within(f"mode number {at + 1}"):
            mode = _mode(entry)
            if modes.setdefault(mode.name, mode) is not mode:
                raise Refused(f"the name {show(mode.name)} is used twice")
    return list(modes.values())


def _rows(value: object, name: str) -> list[list[float]]:
    if not isinstance(value, list) or not value:
        raise Refused(f"{name} must be a list of rows, not {show(value)}")
    return [values.vector(row, f"{name} row {at}") for at, row in enumerate(value)]


def _switching(value: object, size: int) -> Array:
    rows = sized(_rows(value, "switching"), size, "switching", "mode")
    for at, row in enumerate(rows):
        sized(row, size, f"switching row {at}", "mode")[at] = 0.0
        for rate in row:
            values.between(rate, f"each rate of switching row {at}", 0, _FASTEST_SWITCH)
    return np.array(rows)


def _threat(value: object) -> Array:
    rows = _rows(value, "threat")
    for at, row in enumerate(rows):
        if len(row) != 2:
            raise Refused(f"threat row {at} has {len(row)} entries, and needs 2: a range in km and a weight")
        values.between(row[0], f"the range in threat row {at}", 0, MAX_RANGE_KM)
        values.between(row[1], f"the weight in threat row {at}", 0, _MOST_WEIGHT)
    if any(near[0] >= far[0] for near, far in pairwise(rows)):
        raise Refused("the ranges of threat must rise from row to row")
    return np.array(rows)


def parse_model(value: object) -> KinematicModel:
    fields = read_table(value, KinematicModel, ("modes",))
    modes = _modes(fields["modes"])
    if len(modes) > 1 and "switching" not in fields:
        raise Refused("the key 'switching' is missing")
    return KinematicModel(
        modes,
        _switching(fields.get("switching", [[0]]), len(modes)),
        _threat(fields["threat"]) if "threat" in fields else None,
        values.between(fields.get("climb_noise", KinematicModel.climb_noise), "climb_noise", 0, _MOST_NOISE),
        values.between(fields.get("lost_cost", KinematicModel.lost_cost), "lost_cost", 0, _MOST_WEIGHT),
        read_revisit(fields),
    )


def _errors(fields: dict[str, Any]) -> dict[str, float]:
    limits = {"range_error": 1e3, "azimuth_error": _MOST_ANGLE_ERROR, "elevation_error": _MOST_ANGLE_ERROR}
    return {key: values.between(fields[key], key, _LEAST_ERROR, most) for key, most in limits.items()}


def parse_sensor(value: object) -> Sensor:
    fields = read_table(value, Sensor, ("beamwidth", "range_error", "azimuth_error", "detection"))
    fields = {"elevation_beamwidth": fields["beamwidth"], "elevation_error": fields["azimuth_error"]} | fields
    widths = {
        key: values.between(fields[key], key, 1e-3, 360) for key in ("beamwidth", "elevation_beamwidth")
    }
    return Sensor(
        detection=values.between(fields["detection"], "detection", 0.01, 1), **widths, **_errors(fields)
    )


def parse_spi(value: object, sensor: Sensor) -> Spi:
    fields = vars(sensor) | read_table(value, Spi, ())
    speed_error = values.between(fields.get("speed_error", Spi.speed_error), "speed_error", 1e-3, 1e4)
    return Spi(speed_error=speed_error, **_errors(fields))
