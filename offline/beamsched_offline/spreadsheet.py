"""CSV in which a user's text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import IO

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def _looks_active(text: str) -> bool:
    bare = text.lstrip("'")
    return bare.startswith(_FORMULA_STARTS) or bare.lstrip().startswith(_FORMULA_STARTS)


def guard(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return "'" + cell if isinstance(cell, str) and _looks_active(cell) else cell


def unguard(text: str) -> str:
    """The text behind our apostrophe, or inside the ="007" by which spreadsheets keep zeros."""
    if text[:1] == "'" and _looks_active(text):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') and text.count('"') == 2 else text


def write_csv(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[object]]) -> int:
    """Returns the number of rows."""
    text = io.TextIOWrapper(file, "utf-8", newline="")
    plain = csv.writer(text, lineterminator="\n")
    # Where the list separator is a semicolon, a spreadsheet would begin a new cell at one left unquoted.
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    count = 0
    try:
        plain.writerow(header)
        for row in rows:
            risky = any(isinstance(cell, str) and (";" in cell or not cell.isprintable()) for cell in row)
            (quoted if risky else plain).writerow(map(guard, row))
            count += 1
    finally:
        text.detach()
    return count
