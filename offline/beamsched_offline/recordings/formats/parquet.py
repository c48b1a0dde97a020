"""Parquet, a batch of rows at a time."""

import dataclasses
from collections.abc import Iterator
from typing import IO, Any

from beamsched_protocol import BeamschedError

from ...extras import need
from ..model import Entry, Reading, Tally
from ..table.rows import Row, sightings

MAGIC = b"PAR1"
_BATCH_ROWS = 8192


def _flat(table: Any, arrow: Any) -> Any:
    while any(arrow.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _texts(column: Any, arrow: Any) -> list[str]:
    """A column that has no form as text, such as a list, is empty."""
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


def _rows(file: Any, arrow: Any, tally: Tally) -> Iterator[Row]:
    first, size = 1, 0
    for batch in file.iter_batches(_BATCH_ROWS):
        columns = [
            _texts(column, arrow) for column in _flat(arrow.Table.from_batches([batch]), arrow).columns
        ]
        yield from enumerate(map(list, zip(*columns, strict=True)), first)
        first, size = first + len(batch), size + batch.nbytes
        tally.on_progress(size)


def read(stream: IO[bytes], reading: Reading, tally: Tally) -> Iterator[Entry]:
    arrow, tally.unit = need("pyarrow", "parquet"), "row"
    try:
        file = need("pyarrow.parquet", "parquet").ParquetFile(stream)
        header = _flat(file.schema_arrow.empty_table(), arrow).column_names
        yield from sightings(
            header, _rows(file, arrow, tally), dataclasses.replace(reading, decimal="."), tally
        )
    except (arrow.ArrowException, OSError) as error:
        raise BeamschedError(f"the Parquet file is truncated or damaged: {str(error)[:200]}") from None
