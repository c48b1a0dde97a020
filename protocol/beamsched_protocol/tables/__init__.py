"""The tables file: a scenario, and an index table for each of its models.

    "BEAMTBLS" | version: u16 | CRC-32 of the body: u32 | body: msgpack

Integers are little-endian, and so are the float64 arrays inside the body.
"""

import math
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ..errors import BeamschedError, show
from ..files import atomic_write
from ..scenario import Array, Scenario, parse_scenario, to_fields
from .identification import IdentificationTable
from .indices import GittinsTable, IndexTable, KroneckerTable, LikeliestTable, MeanTable, WhittleTable
from .kinematic import KinematicTable

INDEX_TABLES: dict[str, type[IndexTable]] = {
    table.kind: table
    for table in (
        GittinsTable,
        KroneckerTable,
        MeanTable,
        LikeliestTable,
        WhittleTable,
        KinematicTable,
    )
}
MAGIC = b"BEAMTBLS"
FORMAT_VERSION = 1
_HEADER = struct.Struct("<8sHI")
_MAX_ENTRY = 1e140


class Report(msgspec.Struct, frozen=True, omit_defaults=True):
    """What the solver knows of a table's accuracy. Errors are shares of the index range.

    `error` is an estimate. `gap` is proved, at the beliefs that `checked_on` describes and nowhere else.
    """

    solver: str = ""
    tolerance: float | None = None
    met: bool = True
    error: float | None = None
    gap: float | None = None
    mean_gap: float | None = None
    checked_on: str | None = None
    horizon: int | None = None
    stopping_bound: float | None = None
    indexable: bool | None = None
    note: str | None = None
    # A digest of the model and the settings, by which a later solve knows that it can reuse the table.
    fingerprint: str = ""


@dataclass(frozen=True, eq=False)
class Tables:
    """Everything that the scheduler needs. `indices` and `reports` go by model name.

    `cameras` has the table of each identifier, with its report.
    """

    scenario: Scenario
    indices: dict[str, IndexTable]
    reports: dict[str, Report]
    cameras: dict[str, tuple[IndexTable, Report]] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return next(iter(self.indices.values())).kind

    @property
    def moving(self) -> bool:
        """Whether the index assumes that targets move while nobody looks."""
        return next(iter(self.indices.values())).moving


class _StoredArray(msgspec.Struct):
    shape: list[int]
    data: bytes


class _StoredTable(msgspec.Struct):
    kind: str
    offset_factor: float
    arrays: dict[str, _StoredArray]
    report: Report


class _Body(msgspec.Struct, omit_defaults=True):
    scenario: dict[str, Any]
    tables: dict[str, _StoredTable]
    cameras: dict[str, _StoredTable] = {}


def _stored(table: IndexTable, report: Report) -> _StoredTable:
    arrays = {key: np.asarray(getattr(table, key), "<f8") for key in table.shapes}
    packed = {key: _StoredArray(list(array.shape), array.tobytes()) for key, array in arrays.items()}
    return _StoredTable(table.kind, float(table.offset_factor), packed, report)


def encode_tables(tables: Tables) -> bytes:
    stored = {name: _stored(table, tables.reports[name]) for name, table in tables.indices.items()}
    cameras = {name: _stored(*solved) for name, solved in tables.cameras.items()}
    body = msgspec.msgpack.encode(_Body(to_fields(tables.scenario), stored, cameras))
    return _HEADER.pack(MAGIC, FORMAT_VERSION, zlib.crc32(body)) + body


def _array(stored: _StoredArray, axes: str, lengths: dict[str, int]) -> Array:
    if len(stored.shape) != len(axes) or math.prod(stored.shape) * 8 != len(stored.data):
        raise ValueError("an array does not have its stated shape")
    for axis, length in zip(axes, stored.shape, strict=True):
        if length < 1 or lengths.setdefault(axis, length) != length:
            raise ValueError("an array does not fit its model")
    array = np.frombuffer(stored.data, "<f8").reshape(stored.shape).astype(np.float64)
    if not (np.abs(array) < _MAX_ENTRY).all():
        raise ValueError("an array holds a number that is not finite")
    return array


def _table(stored: _StoredTable, model_kind: str, size: int) -> IndexTable:
    kind: Any = (
        IdentificationTable if stored.kind == IdentificationTable.kind else INDEX_TABLES.get(stored.kind)
    )
    if kind is None:
        raise ValueError(f"the index {show(stored.kind)} is unknown to this release")
    if kind.model_kind != model_kind:
        raise ValueError(f"the index {show(stored.kind)} does not suit a {model_kind} model")
    if stored.arrays.keys() != kind.shapes.keys() or not 0 < stored.offset_factor < 1e17:
        raise ValueError("a table is incomplete")
    lengths = {"N": size}
    arrays = {key: _array(stored.arrays[key], axes, lengths) for key, axes in kind.shapes.items()}
    table: IndexTable = kind(stored.offset_factor, **arrays)
    if not table.is_sound():
        raise ValueError("a table would give an index that is not finite")
    return table


def decode_tables(data: bytes) -> Tables:
    if not data.startswith(MAGIC):
        raise BeamschedError("not a tables file: make one from a scenario with `beamsched solve`")
    if len(data) < _HEADER.size:
        raise BeamschedError("the tables file is cut short")
    _, version, checksum = _HEADER.unpack_from(data)
    if version != FORMAT_VERSION:
        raise BeamschedError(f"tables format {version} is unknown to this release: upgrade beamsched")
    if zlib.crc32(data[_HEADER.size :]) != checksum:
        raise BeamschedError("the tables file is damaged or cut short: its checksum does not match")
    try:
        body = msgspec.msgpack.decode(data[_HEADER.size :], type=_Body)
        scenario = parse_scenario(body.scenario)
        if body.tables.keys() != scenario.models.keys():
            raise ValueError("its tables do not match its models")
        indices = {
            name: _table(body.tables[name], model.kind, model.size) for name, model in scenario.models.items()
        }
        if len({table.kind for table in indices.values()}) > 1:
            raise ValueError("it mixes kinds of index")
        if body.cameras.keys() != {name for name, one in (scenario.sensors or {}).items() if one.symbols}:
            raise ValueError("its tables do not match its identifiers")
        cameras = {
            name: (_table(stored, IdentificationTable.model_kind, len(indices) + 1), stored.report)
            for name, stored in body.cameras.items()
        }
    except (
        msgspec.DecodeError,
        BeamschedError,
        ValueError,
        TypeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise BeamschedError(f"the tables file is not valid: {error}") from None
    return Tables(scenario, indices, {name: stored.report for name, stored in body.tables.items()}, cameras)


def load_tables(path: str | Path) -> Tables:
    """Read and check a tables file."""
    return read_tables(path)[0]


def read_tables(path: str | Path, known: Mapping[bytes, Tables] | None = None) -> tuple[Tables, bytes]:
    """The tables of a file, and its bytes. `known` has tables that need not be decoded again."""
    try:
        with open(path, "rb") as file:
            data = file.read(len(MAGIC))
            data += file.read() if data == MAGIC else b""
        return (known or {}).get(data) or decode_tables(data), data
    except OSError as error:
        raise BeamschedError(f"cannot read {path}: {error.strerror}") from None
    except BeamschedError as error:
        raise BeamschedError(f"{path}: {error}") from None


def save_tables(tables: Tables, path: str | Path) -> None:
    """Write a tables file, atomically."""
    data = encode_tables(tables)
    with atomic_write(Path(path)) as file:
        file.write(data)
