"""CSV and its relatives: finding the delimiter and the header, and passing over what is not data."""

import csv
import dataclasses
import itertools
import statistics
from collections.abc import Iterator

from beamsched_protocol import BeamschedError

from ..model import BadRow, Reading, Sighting, Tally
from ..table.columns import candidates, has_place
from ..table.numbers import numbers_in
from ..table.rows import Row, sightings

_DELIMITERS = ",;\t| "
_PREAMBLE_LINES, _MOST_COLUMNS = 50, 1000
_INVISIBLE = "\ufeff\u200b\x1a\0"


def _split(line: str, delimiter: str) -> list[str]:
    """Line by line, so that a stray quote spoils one row and not all that follow."""
    if '"' in line or delimiter == " ":
        return next(
            csv.reader(
                [line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True
            )
        )
    return line.split(delimiter)


def _first_row(lines: list[str]) -> tuple[int, str, list[str], bool] | None:
    """By shape alone: where the table begins, its delimiter, those cells, and whether they are data.

    They are if they have numbers just where a later row has. pandas names columns 0, 1, 2 and so on.
    """
    filled = [(at, line) for at, line in enumerate(lines) if line.strip(_DELIMITERS)[:1] not in "#"]
    # Commas and spaces also stand within cells.
    for delimiter in sorted(_DELIMITERS, key=", ".find):
        try:
            rows = [(at, [cell.strip() for cell in _split(line, delimiter)]) for at, line in filled]
        except csv.Error:
            continue
        width = statistics.mode([len(row) for _, row in rows] or [0])
        if 1 < width <= _MOST_COLUMNS:
            (at, first), *rest = ((at, row) for at, row in rows if len(row) == width)
            own, *others = (
                [bool(numbers_in([cell])) for cell in row] for row in (first, *dict(rest).values())
            )
            is_data = all(own) or (any(own) and own in others)
            return at, delimiter, first, is_data and first != list(map(str, range(width)))
    return None


def _header(lines: list[str], reading: Reading) -> tuple[int, str, list[str]]:
    """The first line that names what a recording needs, or else the one that comes closest.

    A table with no header gets one, as if it stood on the line before.
    """
    closest, given = None, reading.columns
    # Any line has a second column, so a number tells nothing of which is the header.
    reading = dataclasses.replace(reading, columns={k: v for k, v in given.items() if not v.isdigit()})
    for at, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            try:
                names = [name.strip() for name in _split(line, delimiter)] if line.strip() else []
            except csv.Error:
                continue
            roles = candidates(names[:_MOST_COLUMNS], reading)
            # A title is words between spaces too, so spaces count only if the next line has as many.
            if delimiter == " " and any(len(other.split()) != len(names) for other in lines[at + 1 : at + 2]):
                continue
            if has_place(roles) and ("target" in roles or not reading.needs_target):
                return at, delimiter, names
            score = (len(roles), len(names) > 1, delimiter != " ")
            if names and (closest is None or score > closest[0]):
                closest = score, (at, delimiter, names)
    if closest is None:
        raise BeamschedError("the file is empty")
    if (found := _first_row(lines)) is None:
        return closest[1]
    at, delimiter, cells, is_data = found
    if not is_data or has_place(candidates(closest[1][2][:_MOST_COLUMNS], reading)):
        return closest[1] if given == reading.columns else (at, delimiter, cells)
    if not has_place(given.keys() - reading.columns.keys()):
        kind = "is all numbers" if len(numbers_in(cells)) == len(cells) else "holds values"
        raise BeamschedError(
            f"the first row {kind}, so the file has no header. Add one, or give the columns by number, as in "
            "--column time=1 --column range=2 --column azimuth=3. Other roles are east, north, lat, lon "
            "and target"
        )
    return at - 1, delimiter, [f"column {number + 1}" for number in range(len(cells))]


def _rows(lines: Iterator[str], first: int, delimiter: str, header: list[str], tally: Tally) -> Iterator[Row]:
    waiting: list[tuple[int, str]] = []
    numbered = enumerate(lines, first)
    while entry := waiting.pop(0) if waiting else next(numbered, None):
        number, line = entry
        try:
            row = _split(line, delimiter)
            is_comment = line.startswith("#") and len(row) < len(header)
            is_open = len(row) < len(header) or line.rpartition('"')[0].rstrip(" ").endswith(delimiter)
            if is_open and not is_comment and line.count('"') % 2:
                # A quoted field may hold line breaks. It does only if the row then comes out whole.
                waiting += itertools.islice(numbered, 20 - len(waiting))
                end = next((at + 1 for at, (_, later) in enumerate(waiting) if later.count('"') % 2), 0)
                joined = _split("\n".join([line, *(later for _, later in waiting[:end])]), delimiter)
                # Where the last field is the open one, whole rows after it show a stray quote.
                is_stray = len(row) == len(header) and any(
                    later.count(delimiter) >= len(header) - 1 for _, later in waiting[:end]
                )
                if end and len(joined) == len(header) and not is_stray:
                    row, waiting = joined, waiting[end:]
        except csv.Error as error:
            tally.bad(number, BadRow("lines that cannot be split", f"the line cannot be split: {error}"))
            continue
        is_header = bool(row) and row[0].strip() == header[0] and [cell.strip() for cell in row] == header
        if "".join(row).strip() and not is_comment and not is_header:
            yield number, row


def read(lines: Iterator[str], reading: Reading, tally: Tally) -> Iterator[Sighting]:
    lines = (line.rstrip("\n").strip(_INVISIBLE) for line in lines)
    blank, first = next(((at, line) for at, line in enumerate(lines) if line.strip()), (0, ""))
    top = [first, *itertools.islice(lines, _PREAMBLE_LINES)]
    at, delimiter, header = _header(top, reading)
    if header[:2] == ["received", "topic"]:
        raise BeamschedError("this is a journal laid out for a spreadsheet: export it as JSON Lines instead")
    if len(header) > _MOST_COLUMNS:
        raise BeamschedError(f"the header is over the limit of {_MOST_COLUMNS:,} columns")
    rows = _rows(itertools.chain(top[at + 1 :], lines), blank + at + 2, delimiter, header, tally)
    return sightings(header, rows, reading, tally, delimiter)
