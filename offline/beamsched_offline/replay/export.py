"""A journal as CSV, JSON Lines or MCAP."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import msgspec

from beamsched_protocol import Decision, Scenario
from beamsched_protocol.messages import INPUTS
from beamsched_protocol.messages.wire import unpack_decision
from beamsched_protocol.tables import decode_tables

from ..extras import need
from ..spreadsheet import write_csv
from .journals import message_of, read_journal
from .schemas import plain_schema

_TYPES = {topic.decode(): definition.struct for topic, definition in INPUTS.items()} | {"decision": Decision}
_COLUMNS = (
    "received", "topic", "cycle", "target", "time", "symbol", "range", "likelihood", "missed", "action",
    "model", "state", "belief", "offset", "max_revisit", "periods", "index", "reason",
)  # fmt: skip
# A journal with kinematic models has these too.
_KINEMATIC_COLUMNS = (
    "azimuth", "azimuth_rate", "elevation", "elevation_rate", "range_rate", "range_window", "velocity",
    "weight", "revisit",
)  # fmt: skip
# And one with search has these.
_SEARCH_COLUMNS = (
    "purpose", "snr", "range_error", "azimuth_error", "elevation_error", "identity",
    "beam_azimuth", "beam_elevation", "beam_width", "beam_range", "beam_range_window",
)  # fmt: skip
# And one with several sensors has these.
_SEVERAL_COLUMNS = (
    "sensor", "next_look", "platform", "heading", "pitch", "roll", "east", "north", "up", "latitude",
    "longitude", "height", "altitude", "error",
)  # fmt: skip
# And one with classes, or a choice of dwells, has these.
_CLASS_COLUMNS = ("dwell", "beam_dwell", "classes")
Entry = tuple[float, str, dict[str, Any]]
_encode = msgspec.json.Encoder().encode


def json_line(value: object) -> bytes:
    """Plain ASCII, so that an id can hold nothing that a terminal would obey."""
    line = _encode(value)
    if not line.isascii() or b"\x7f" in line:
        line = (
            json.dumps(msgspec.to_builtins(value), separators=(",", ":")).replace("\x7f", "\\u007f").encode()
        )
    return line + b"\n"


def entries(path: Path) -> Iterator[Entry]:
    """Inputs and published decisions in order, each with the time at which the daemon had it."""
    last: dict[str | None, Decision] = {}
    for head, records in read_journal(path, whole=True):
        for decision in head.snapshot.decisions:
            if decision != last.get(decision.sensor):
                last[decision.sensor] = decision
                yield head.time, "decision", msgspec.to_builtins(decision)
        for record in records:
            if message := message_of(record):
                yield record.time, message[0].decode(), message[1]
            if record.decision:
                decision = unpack_decision(record.decision)
                last[decision.sensor] = decision
                yield record.time, "decision", msgspec.to_builtins(decision)


def write_json_lines(path: Path, file: IO[bytes]) -> int:
    count = 0
    for received, topic, fields in entries(path):
        file.write(json_line({"topic": topic, "received": received, **fields}))
        count += 1
    return count


def _rows(path: Path, columns: tuple[str, ...]) -> Iterator[list[object]]:
    """One row for each target that a message names, and for each look or plot."""
    for received, topic, fields in entries(path):
        parts: list[dict[str, Any]] = [{}]
        if topic == "reinit":
            parts = [{"target": target, **reset} for target, reset in fields["targets"].items()] or parts
        elif topic == "detections":
            beam = {f"beam_{key}": value for key, value in fields.get("beam", {}).items()}
            parts = [beam | plot for plot in fields["plots"]] or [beam]
        elif topic == "decision":
            looks = fields.get("looks") or [{"target": target} for target in fields["targets"]]
            parts = [
                {"target": None, **look, **({"index": None} if at else {})} for at, look in enumerate(looks)
            ] or parts
        for part in parts:
            cells = {"received": received, "topic": topic, **fields, **part}
            yield [_cell(cells.get(column)) for column in columns]


def _cell(value: object) -> object:
    if isinstance(value, dict):
        return " ".join(f"{key}={one!r}" for key, one in value.items())
    return " ".join(map(repr, value)) if isinstance(value, list) else value


def _has_classes(scenario: Scenario) -> bool:
    sensors = [one.sensor for one in scenario.sensors.values()] if scenario.sensors else [scenario.sensor]
    return scenario.has_classes or any(sensor and sensor.dwells for sensor in sensors)


def write_table(path: Path, file: IO[bytes]) -> int:
    with warnings.catch_warnings(action="ignore"):
        kinds = {
            (
                head.snapshot.decision.looks is not None,
                bool(head.snapshot.search),
                bool(head.snapshot.several),
                bool(head.snapshot.search) and _has_classes(decode_tables(head.tables).scenario),
            )
            for head, _ in read_journal(path)
        }
    is_kinematic, searches, has_several, has_classes = map(any, zip(*kinds, strict=True))
    columns = (
        _COLUMNS
        + _KINEMATIC_COLUMNS * is_kinematic
        + _SEARCH_COLUMNS * searches
        + _SEVERAL_COLUMNS * has_several
        + _CLASS_COLUMNS * has_classes
    )
    return write_csv(file, columns, _rows(path, columns))


def write_mcap(path: Path, file: IO[bytes]) -> int:
    writer = need("mcap.writer", "mcap").Writer(file)
    writer.start(library="beamsched")
    with warnings.catch_warnings(action="ignore"):
        symbols = {type(fields["symbol"]) for _, _, fields in entries(path) if "symbol" in fields}
    channels = {}
    for topic, kind in _TYPES.items():
        schema = _encode(plain_schema(kind, symbols))
        channels[topic] = writer.register_channel(
            topic, "json", writer.register_schema(f"beamsched.{kind.__name__}", "jsonschema", schema)
        )
    count = 0
    for received, topic, fields in entries(path):
        nanoseconds = min(max(round(received * 1e9), 0), 2**63)
        # A plain type has no room for nil, which means the same as absent.
        data = _encode({key: value for key, value in fields.items() if value is not None})
        writer.add_message(channels[topic], nanoseconds, data, nanoseconds, count % 2**32)
        count += 1
    writer.finish()
    return count


WRITERS = {"csv": write_table, "jsonl": write_json_lines, "mcap": write_mcap}
