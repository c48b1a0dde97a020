"""CSV in which a user's text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import IO

from beamsched_protocol.errors import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
# A cell that is written with Python's escapes begins with this. So does any that began with it already.
_ESCAPED = "'\\ "
_ESCAPE = re.compile(r"\\(?:[\\tnr]|x[0-9a-f]{2}|u[0-9a-f]{4}|U000[0-9a-f]{5}|U0010[0-9a-f]{4})")


def _looks_active(text: str) -> bool:
    bare = text.lstrip("'")
    return bare.startswith(_FORMULA_STARTS) or bare.lstrip().startswith(_FORMULA_STARTS)


def guard(cell: str) -> str:
    """An apostrophe stops a spreadsheet from running text, and escapes stop a terminal from obeying it."""
    if not cell.isprintable() or cell.startswith(_ESCAPED):
        return _ESCAPED + printable(cell.replace("\\", "\\\\"))
    return "'" + cell if _looks_active(cell) else cell


def unguard(text: str) -> str:
    """The text behind our apostrophe, or inside the ="007" by which spreadsheets keep zeros."""
    if text[:1] == "'":
        if text.startswith(_ESCAPED):
            return _ESCAPE.sub(
                lambda found: found[0].encode().decode("unicode_escape"), text[len(_ESCAPED) :]
            )
        return text[1:] if _looks_active(text) else text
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
            cells, writer = list(row), plain
            for at, cell in enumerate(cells):
                if isinstance(cell, str):
                    cells[at], writer = guard(cell), quoted if ";" in cell else writer
            writer.writerow(cells)
            count += 1
    finally:
        text.detach()
    return count
