"""Targets whose mode of motion is a hidden Markov chain."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import values
from ..errors import Refused, show
from ..limits import MAX_MODES, MAX_RANGE_KM, MAX_SPEED
from .reading import Array, read_by_range, read_revisit, read_rows, read_span, read_table, sized, within

# These bounds are far beyond any real target. Within them, the filter's sums stay finite.
_MOST_NOISE = 1e8
_FASTEST_TURN = 360.0
_FASTEST_SWITCH = 1e3
_MOST_WEIGHT = 1e12
_LIMITS = {
    "pull_noise": (0, _MOST_NOISE),
    "share": (1e-9, 1e9),
    "speed": (1e-2, MAX_SPEED),
    "hover": (0, 1e9),
}
# In dBsm, from an insect to a ship. A class that states none may be of nearly any size.
LEAST_RCS, MOST_RCS, ANY_RCS = -45.0, 40.0, [0.0, 15.0]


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
    # That of a hard pull upward or downward. None leaves it to the filter.
    pull_noise: float | None = None
    # As a class: its share of new targets, their root mean square speed in m/s, the mean and the standard
    # deviation of their cross sections in dBsm, and the least and the most km at which they fly.
    share: float | None = None
    speed: float | None = None
    rcs: list[float] | None = None
    heights: list[float] | None = None
    # The mean seconds for which it stands still. None leaves that to the filter, and 0 means never.
    hover: float | None = None

    @property
    def size(self) -> int:
        return len(self.modes)

    @property
    def meaning(self) -> object:
        return [mode.name for mode in self.modes]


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


def _switching(value: object, size: int) -> Array:
    rows = sized(read_rows(value, "switching"), size, "switching", "mode")
    for at, row in enumerate(rows):
        sized(row, size, f"switching row {at}", "mode")[at] = 0.0
        for rate in row:
            values.between(rate, f"each rate of switching row {at}", 0, _FASTEST_SWITCH)
    return np.array(rows)


def _rcs(value: object) -> list[float]:
    if not isinstance(value, list) or len(value) != 2:
        raise Refused(f"rcs must be two numbers, a mean and a standard deviation in dBsm, not {show(value)}")
    mean = values.between(value[0], "the mean of rcs", LEAST_RCS, MOST_RCS)
    return [mean, values.between(value[1], "the standard deviation of rcs", 0, MOST_RCS)]


def parse_model(value: object) -> KinematicModel:
    fields = read_table(value, KinematicModel, ("modes",))
    modes = _modes(fields["modes"])
    if len(modes) > 1 and "switching" not in fields:
        raise Refused("the key 'switching' is missing")
    return KinematicModel(
        modes,
        _switching(fields.get("switching", [[0]]), len(modes)),
        read_by_range(fields["threat"], "threat", "weight", 0, _MOST_WEIGHT) if "threat" in fields else None,
        values.between(fields.get("climb_noise", KinematicModel.climb_noise), "climb_noise", 0, _MOST_NOISE),
        values.between(fields.get("lost_cost", KinematicModel.lost_cost), "lost_cost", 0, _MOST_WEIGHT),
        read_revisit(fields),
        rcs=_rcs(fields["rcs"]) if "rcs" in fields else None,
        heights=read_span(fields["heights"], "heights", -1, MAX_RANGE_KM) if "heights" in fields else None,
        **{
            key: values.between(fields[key], key, *limits) for key, limits in _LIMITS.items() if key in fields
        },
    )


def shares_of(models: dict[str, KinematicModel]) -> list[float]:
    """They sum to 1. Those that state none divide what the others leave."""
    stated = [model.share for model in models.values() if model.share is not None]
    rest = (1 - sum(stated)) / (len(models) - len(stated) or 1)
    if len(stated) < len(models) and rest <= 0:
        name = next(name for name, model in models.items() if model.share is None)
        raise Refused(f"model {show(name)} has no share, and the others' shares leave it none")
    shares = [rest if model.share is None else model.share for model in models.values()]
    return [share / sum(shares) for share in shares]
