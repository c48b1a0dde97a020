"""Parquet and GeoParquet, a batch of rows at a time."""

import contextlib
import dataclasses
import json
from collections.abc import Callable, Iterator
from typing import IO, Any

from beamsched_protocol import BeamschedError

from ...extras import need
from ..model import BadRow, Entry, Reading, Tally
from ..table.coordinates import from_wkb
from ..table.rows import Row, sightings

MAGIC = b"PAR1"
_BATCH_ROWS, _LONGEST_POINT = 8192, 41


def _flat(table: Any, arrow: Any) -> Any:
    while any(arrow.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _texts(column: Any, arrow: Any) -> list[str]:
    """A column that has no form as text, such as a list, is empty."""
    if arrow.types.is_binary(column.type) or arrow.types.is_large_binary(column.type):
        with contextlib.suppress(arrow.ArrowException):
            return list(column.cast(arrow.string()).fill_null("").to_pylist())
        return [cell.hex() if cell and len(cell) <= _LONGEST_POINT else "" for cell in column.to_pylist()]
    if arrow.types.is_timestamp(column.type):
        # Without its zone, which may need a database to read, a time is in UTC.
        column = column.cast(arrow.timestamp(column.type.unit))
    elif arrow.types.is_duration(column.type):
        column = need("pyarrow.compute", "parquet").divide(column, arrow.scalar(1, arrow.duration("s")))
    try:
        texts: list[str] = column.cast(arrow.string()).fill_null("").to_pylist()
    except arrow.ArrowException:
        return [""] * len(column)
    return texts


def _geometry(file: Any) -> tuple[str, Any] | None:
    """In GeoParquet: the column of geometry, and its reference system."""
    try:
        geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", b"{}"))
        name = geo.get("primary_column")
        return (str(name), geo["columns"][name].get("crs")) if name else None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise BeamschedError("its GeoParquet metadata are not valid") from None


def _to_degrees(system: Any) -> Callable[[float, float], tuple[float, float]]:
    """From x and y to longitude and latitude. With no reference system they are those already."""
    if system is None:
        return lambda x, y: (x, y)
    import pyproj

    try:
        return pyproj.Transformer.from_crs(
            pyproj.CRS.from_user_input(system), "OGC:CRS84", always_xy=True
        ).transform
    except pyproj.exceptions.ProjError:
        raise BeamschedError("its reference system is unknown: save it in WGS84") from None


def _point(value: Any, to_degrees: Callable[[float, float], tuple[float, float]]) -> str:
    """As well-known text, from well-known binary or from x, y and z."""
    try:
        y, x, z = from_wkb(value) if isinstance(value, bytes) else (value["y"], value["x"], value.get("z"))
        return "POINT ({!r} {!r} {})".format(*to_degrees(x, y), "" if z is None else z)
    except (BadRow, TypeError, KeyError):
        return "" if value is None else "not a point"


def _rows(file: Any, arrow: Any, geometry: tuple[str, Any] | None, tally: Tally) -> Iterator[Row]:
    first, size, to_degrees = 1, 0, _to_degrees(geometry and geometry[1])
    for batch in file.iter_batches(_BATCH_ROWS):
        table, columns = arrow.Table.from_batches([batch]), []
        if geometry:
            columns.append([_point(value, to_degrees) for value in table[geometry[0]].to_pylist()])
            table = table.drop_columns([geometry[0]])
        columns += [_texts(column, arrow) for column in _flat(table, arrow).columns]
        yield from enumerate(map(list, zip(*columns, strict=True)), first)
        first, size = first + len(batch), size + batch.nbytes
        tally.on_progress(size)


def read(stream: IO[bytes], reading: Reading, tally: Tally) -> Iterator[Entry]:
    arrow, tally.unit = need("pyarrow", "parquet"), "row"
    try:
        file = need("pyarrow.parquet", "parquet").ParquetFile(stream)
        empty, geometry = file.schema_arrow.empty_table(), _geometry(file)
        geometry = geometry if geometry and geometry[0] in empty.column_names else None
        others = _flat(empty.drop_columns([geometry[0]] if geometry else []), arrow).column_names
        header = ["geometry"] * bool(geometry) + others
        yield from sightings(
            header, _rows(file, arrow, geometry, tally), dataclasses.replace(reading, decimal="."), tally
        )
    except (arrow.ArrowException, OSError) as error:
        raise BeamschedError(f"the Parquet file is truncated or damaged: {str(error)[:200]}") from None
