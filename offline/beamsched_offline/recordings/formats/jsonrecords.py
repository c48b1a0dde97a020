"""JSON: either messages with a `topic`, or records with the columns of a CSV file."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ..model import BadRow, Entry, Logged, Reading, Tally
from ..table.rows import SAMPLE_ROWS, Row, sightings
from .jsonvalues import objects
from .snapshots import records

_NOT_INPUTS = ("decision", "status", "picture")
_START = re.compile(r"[\ufeff\x1e\[ \t]*\{\s*(\"|}|$)")
# So many objects show whether the file holds messages, and records have at most so many keys that count.
_TOP_OBJECTS, _MOST_KEYS = 20, 1000
Numbered = tuple[int, dict[str, Any]]


def recognises(top: list[str]) -> bool:
    return any(_START.match(line) for line in top) or "".join(top).strip() == "[]"


def _text(value: object) -> str:
    return str(value) if isinstance(value, str | int | float) else ""


def _messages(found: Iterable[Numbered], tally: Tally) -> Iterator[Logged]:
    for number, fields in found:
        topic = fields.pop("topic", None)
        if not isinstance(topic, str):
            tally.bad(number, BadRow("with no topic", "the message has no topic"))
        elif fields.get("v", 1) != 1:
            tally.bad(number, BadRow("of another version", "v must be 1"))
        elif topic not in _NOT_INPUTS and not (topic == "tick" and fields.get("periods")):
            # A tick with periods was a daemon's own, and not a message to it.
            yield Logged(number, topic.encode(errors="replace"), fields)


def _table(found: Iterable[Numbered], reading: Reading, tally: Tally) -> Iterator[Entry]:
    flat = ((number, record) for number, fields in found for record in records(fields))
    sample = list(itertools.islice(flat, SAMPLE_ROWS))
    header = list(dict.fromkeys(key for _, record in sample for key in record))[:_MOST_KEYS]

    def rows() -> Iterator[Row]:
        """A feed of positions also lists the aircraft that have none yet."""
        for line, record in itertools.chain(sample, flat):
            if is_feed and record.get("lat") is None:
                tally.skip("with no position")
            else:
                yield line, list(map(_text, map(record.get, header)))

    is_feed = "lat" in header and not {"range", "symbol", "missed"} & set(header) and not reading.columns
    if sample:
        yield from sightings(
            header, rows(), dataclasses.replace(reading, decimal=reading.decimal or "."), tally
        )


def read(parts: Iterator[str], reading: Reading, tally: Tally) -> Iterator[Entry]:
    found = objects(parts, tally)
    top = [*itertools.islice(found, 1)]
    # A snapshot can be large, and a message is never so.
    if top and not any(type(value) is list for value in top[0][1].values()):
        top += itertools.islice(found, _TOP_OBJECTS)
    everything = itertools.chain(top, found)
    if any("topic" in fields for _, fields in top):
        return _messages(everything, tally)
    return _table(everything, reading, tally)
