"""Targets whose mode of motion is a hidden Markov chain."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import values
from ..errors import Refused, show
from ..limits import MAX_MODES
from .reading import Array, read_by_range, read_revisit, read_rows, read_table, sized, within

# These bounds are far beyond any real target. Within them, the filter's sums stay finite.
_MOST_NOISE = 1e8
_FASTEST_TURN = 360.0
_FASTEST_SWITCH = 1e3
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
    # That of a hard pull upward or downward. None leaves it to the filter.
    pull_noise: float | None = None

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
        values.between(fields["pull_noise"], "pull_noise", 0, _MOST_NOISE)
        if "pull_noise" in fields
        else None,
    )
