"""A log of measurements, through the scheduler or into a daemon."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beamsched_daemon import Scheduler
from beamsched_protocol import Decision, Measurement, Refused
from beamsched_protocol.limits import MAX_MAGNITUDE
from beamsched_protocol.messages import parse
from beamsched_protocol.messages.definition import Message

from ..recordings.model import BadRow, Logged, Reading, Repeats, Sighting, Tally
from ..recordings.reader import read


def _entries(path: Path, reading: Reading, tally: Tally) -> Iterator[Sighting | Logged]:
    is_repeat = Repeats(tally).is_repeat
    return (
        entry for entry in read(path, reading, tally) if isinstance(entry, Logged) or not is_repeat(entry)
    )


def _message(entry: Sighting | Logged) -> Message:
    if isinstance(entry, Logged):
        return parse(entry.topic, entry.fields)
    if entry.range is not None and entry.range < MAX_MAGNITUDE and abs(entry.time or 0) < MAX_MAGNITUDE:
        return Measurement(
            entry.target, None, entry.range, None, False, None, entry.time, entry.azimuth, entry.elevation
        )
    return parse(b"measurement", fields_of(entry))


def fields_of(sighting: Sighting) -> dict[str, Any]:
    fields = {
        "target": sighting.target,
        "symbol": sighting.symbol,
        "range": sighting.range,
        "time": sighting.time,
        "azimuth": sighting.azimuth,
        "elevation": sighting.elevation,
    }
    missed = {"missed": True} if sighting.symbol is None and sighting.range is None else {}
    return {key: value for key, value in fields.items() if value is not None} | missed


def replay_log(path: Path, scheduler: Scheduler, reading: Reading, tally: Tally) -> Iterator[Decision]:
    """Every decision that a daemon would publish for this log, from the open one on."""
    reading = dataclasses.replace(reading, directions=scheduler.tables.kind == "kinematic")
    opening: Decision | None = scheduler.decision
    for entry in _entries(path, reading, tally):
        if opening is not None:
            # Only now is the file known to be readable.
            yield opening
            opening = None
        try:
            decision = scheduler.handle(_message(entry))
        except Refused as error:
            if error.cause == "duplicate":
                tally.skip("duplicates", entry.line)
            else:
                tally.bad(entry.line, BadRow("refused", str(error)))
        else:
            if decision is not None:
                yield decision


def log_messages(
    path: Path, reading: Reading, tally: Tally
) -> Iterator[tuple[bytes, dict[str, Any], float | None]]:
    """The topic, fields and time of each message that is well formed."""
    for entry in _entries(path, dataclasses.replace(reading, directions=True), tally):
        try:
            time = getattr(_message(entry), "time", None)
        except Refused as error:
            tally.bad(entry.line, BadRow("refused", str(error)))
        else:
            yield (
                (entry.topic, entry.fields, time)
                if isinstance(entry, Logged)
                else (b"measurement", fields_of(entry), time)
            )
