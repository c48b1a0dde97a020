"""A log of measurements, through the scheduler or into a daemon."""

import dataclasses
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beamsched_daemon import Scheduler
from beamsched_protocol import Decision, Measurement, Refused, Tick, Track
from beamsched_protocol.errors import BeamschedWarning, show
from beamsched_protocol.limits import MAX_MAGNITUDE
from beamsched_protocol.messages import parse
from beamsched_protocol.messages.definition import Message

from ..recordings.model import BadRow, Ended, Entry, Logged, Reading, Repeats, Sighting, Tally
from ..recordings.reader import read
from ..recordings.sense import watched


def _entries(path: Path, reading: Reading, tally: Tally) -> Iterator[Entry]:
    is_repeat = Repeats(tally).is_repeat
    found = watched(read(path, reading, tally), tally)
    return (entry for entry in found if not (isinstance(entry, Sighting) and is_repeat(entry)))


def _message(entry: Entry) -> Message:
    if isinstance(entry, Logged):
        return parse(entry.topic, entry.fields)
    if isinstance(entry, Ended):
        return Track(entry.target, "drop")
    if entry.range is not None and entry.range < MAX_MAGNITUDE and abs(entry.time or 0) < MAX_MAGNITUDE:
        return Measurement(
            entry.target, None, entry.range, None, False, None, entry.time, entry.azimuth, entry.elevation
        )
    return parse(*wire_form(entry))


def wire_form(entry: Entry) -> tuple[bytes, dict[str, Any]]:
    if isinstance(entry, Logged):
        return entry.topic, entry.fields
    if isinstance(entry, Ended):
        return b"track", {"target": entry.target, "action": "drop"}
    return b"measurement", _fields_of(entry)


def _fields_of(sighting: Sighting) -> dict[str, Any]:
    fields = {
        "target": sighting.target,
        "symbol": sighting.symbol,
        "range": sighting.range,
        "time": sighting.time,
        "azimuth": sighting.azimuth,
        "elevation": sighting.elevation,
        "ground_range": sighting.ground_range,
    }
    missed = {"missed": True} if sighting.symbol is None and sighting.range is None else {}
    return {key: value for key, value in fields.items() if value is not None} | missed


def replay_log(path: Path, scheduler: Scheduler, reading: Reading, tally: Tally) -> Iterator[Decision]:
    """Every decision that a daemon would publish for this log, from the open one on."""
    reading = dataclasses.replace(reading, directions=scheduler.tables.kind == "kinematic")
    opening = list(scheduler.decisions.values())
    first, *others = scheduler.tables.scenario.sensors or [""]
    for entry in _entries(path, reading, tally):
        if opening:
            # Only now is the file known to be readable.
            yield from opening
            opening = []
        if others and isinstance(entry, Sighting):
            text = f"all plots are taken as those of {show(first)}: only a log of messages names sensors"
            warnings.warn(text, BeamschedWarning, stacklevel=1)
            others = []
        try:
            decision = scheduler.handle(_message(entry))
        except Refused as error:
            if error.cause == "duplicate":
                tally.skip("duplicates", entry.line)
            elif not isinstance(entry, Ended):
                tally.bad(entry.line, BadRow("refused", str(error)))
        else:
            if decision is not None:
                yield decision
            for sensor in scheduler.view.stalled() if scheduler.view.has_several else ():
                yield from filter(None, [scheduler.handle(Tick(sensor=sensor))])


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
            yield *wire_form(entry), time
