"""What every kind of model has, and the checks that their keys share."""

import contextlib
import dataclasses
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from .. import values
from ..errors import Refused, show
from ..files import check_keys
from ..limits import MAX_RANGE_KM, MAX_STATES

Array = NDArray[np.float64]


class TargetModel(Protocol):
    """A model of any kind: a dataclass whose fields are the keys of its [models.NAME] table."""

    kind: ClassVar[str]

    @property
    def size(self) -> int:
        """The number of entries in a belief."""

    @property
    def max_revisit(self) -> int | None: ...

    @property
    def meaning(self) -> object:
        """What the entries of a belief stand for. If it changes, stored beliefs mean something else."""


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    try:
        yield
    except Refused as error:
        raise Refused(f"{place}: {error}") from None


def read_table(value: object, kind: type[Any], required: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Refused(f"expected a table of keys, not {show(value)}")
    check_keys(value, [field.name for field in dataclasses.fields(kind)])
    for key in required:
        if key not in value:
            raise Refused(f"the key {key!r} is missing")
    return value


def sized(entries: list[Any], size: int, name: str, unit: str = "state") -> list[Any]:
    if len(entries) != size:
        raise Refused(f"{name} has {len(entries)} entries, and needs {size}: one for each {unit}")
    return entries


def read_matrix(value: object, name: str, rows: int | None = None, square: bool = False) -> Array:
    if not isinstance(value, list) or not value:
        raise Refused(f"{name} must be a list of rows, not {show(value)}")
    if len(value) > MAX_STATES:
        raise Refused(f"{name} has {len(value)} rows, and the limit is {MAX_STATES} states")
    matrix = [values.weights(row, f"{name} row {at}") for at, row in enumerate(value)]
    width = len(matrix) if square else len(matrix[0])
    for at, row in enumerate(matrix):
        sized(row, width, f"{name} row {at}", "state" if square else "symbol")
    if rows is not None and len(matrix) != rows:
        hint = ": the matrix looks transposed" if width == rows else ""
        raise Refused(f"{name} has {len(matrix)} rows, and needs {rows}, one for each state{hint}")
    return np.array(matrix)


def read_revisit(fields: Mapping[str, Any]) -> int | None:
    return values.count(fields["max_revisit"], "max_revisit", 1) if "max_revisit" in fields else None


def read_rows(value: object, name: str) -> list[list[float]]:
    if not isinstance(value, list) or not value:
        raise Refused(f"{name} must be a list of rows, not {show(value)}")
    return [values.vector(row, f"{name} row {at}") for at, row in enumerate(value)]


def read_by_range(value: object, name: str, what: str, least: float, most: float) -> Array:
    """Pairs of a range in km and a number, which straight lines join."""
    rows = read_rows(value, name)
    for at, row in enumerate(rows):
        if len(row) != 2:
            raise Refused(f"{name} row {at} has {len(row)} entries, and needs 2: a range in km and a {what}")
        values.between(row[0], f"the range in {name} row {at}", 0, MAX_RANGE_KM)
        values.between(row[1], f"the {what} in {name} row {at}", least, most)
    if any(near[0] >= far[0] for near, far in pairwise(rows)):
        raise Refused(f"the ranges of {name} must rise from row to row")
    return np.array(rows)


def read_span(value: object, name: str, least: float, most: float, must_rise: bool = True) -> list[float]:
    if not isinstance(value, list) or len(value) != 2:
        raise Refused(f"{name} must be two numbers, [from, to], not {show(value)}")
    start, end = (values.between(end, f"each end of {name}", least, most) for end in value)
    if must_rise and start >= end:
        raise Refused(f"{name} must rise, but goes from {start:g} to {end:g}")
    return [start, end]


def check_class(name: object, classes: Collection[str], key: str) -> str:
    if (text := values.identifier(name, f"each class in {key}")) not in classes:
        known = ", ".join(map(show, classes))
        raise Refused(f"unknown class {show(text)} in {key}: the classes are {known}", "invalid")
    return text
