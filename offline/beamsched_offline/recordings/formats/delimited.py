"""CSV and its relatives: finding the delimiter and the header, and passing over what is not data."""

import csv
import itertools
from collections.abc import Iterator

from beamsched_protocol import BeamschedError

from ..model import BadRow, Reading, Sighting, Tally
from ..table.columns import candidates, has_place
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


def _header(lines: list[str], reading: Reading) -> tuple[int, str, list[str]]:
    """The first line that names what a recording needs, or else the one that comes closest."""
    closest = None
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
    return closest[1]


def _rows(lines: Iterator[str], first: int, delimiter: str, header: list[str], tally: Tally) -> Iterator[Row]:
    waiting: list[tuple[int, str]] = []
    numbered = enumerate(lines, first)
    while entry := waiting.pop(0) if waiting else next(numbered, None):
        number, line = entry
        try:
            row = _split(line, delimiter)
            if len(row) < len(header) and line.count('"') % 2:
                # A quoted field may hold line breaks. It does only if the row then comes out whole.
                waiting += itertools.islice(numbered, 20 - len(waiting))
                end = next((at + 1 for at, (_, later) in enumerate(waiting) if later.count('"') % 2), 0)
                joined = _split("\n".join([line, *(later for _, later in waiting[:end])]), delimiter)
                if end and len(joined) == len(header):
                    row, waiting = joined, waiting[end:]
        except csv.Error as error:
            tally.bad(number, BadRow("lines that cannot be split", f"the line cannot be split: {error}"))
            continue
        is_comment = line.startswith("#") and len(row) < len(header)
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
