"""JSON Lines: either messages with a `topic`, or flat records with the columns of a CSV file."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import msgspec

from beamsched_protocol import BeamschedError

from ..model import BadRow, Logged, Reading, Sighting, Tally
from ..table.columns import find_columns, require
from ..table.rows import sightings

_NOT_INPUTS = ("decision", "status", "picture")
_decode = msgspec.json.Decoder(dict[str, Any]).decode


def _objects(lines: Iterator[str], tally: Tally) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, line in enumerate(lines, 1):
        try:
            yield number, _decode(line)
        except (msgspec.DecodeError, RecursionError, UnicodeError):
            # The same records as an array, one to a line, differ only in these characters.
            bare = line.strip("\ufeff\u200b\xa0\x1a\x1e\0[], \t\n")
            if bare == "{":
                raise BeamschedError(
                    f"line {number}: an object spans several lines, and JSON Lines has one a line"
                ) from None
            try:
                if bare and not bare.startswith(("#", "//")):
                    yield number, _decode(bare)
            except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
                tally.bad(number, BadRow("that are not JSON objects", str(error)))


def _text(value: object) -> str:
    return str(value) if isinstance(value, str | int | float) else ""


def read_json_lines(lines: Iterator[str], reading: Reading, tally: Tally) -> Iterator[Sighting | Logged]:
    objects = _objects(lines, tally)
    top = list(itertools.islice(objects, 200))
    objects = itertools.chain(top, objects)
    if not top:
        return
    if not any("topic" in fields for _, fields in top):
        header = list(dict.fromkeys(key for _, fields in top for key in fields))
        columns = find_columns(header, reading)
        require(columns, reading)
        rows = ((number, [_text(fields.get(key)) for key in header]) for number, fields in objects)
        yield from sightings(
            columns, rows, ",", dataclasses.replace(reading, decimal=reading.decimal or "."), tally
        )
        return
    for number, fields in objects:
        topic = fields.pop("topic", None)
        if not isinstance(topic, str):
            tally.bad(number, BadRow("with no topic"))
        elif fields.get("v", 1) != 1:
            tally.bad(number, BadRow("of another version", "v must be 1"))
        elif topic not in _NOT_INPUTS and not (topic == "tick" and fields.get("periods")):
            # A tick with periods was a daemon's own, and not a message to it.
            yield Logged(number, topic.encode(errors="replace"), fields)
