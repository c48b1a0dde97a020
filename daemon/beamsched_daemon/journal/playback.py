"""From a journal's records back to a scheduler and its events."""

from collections.abc import Iterator
from typing import Annotated, Literal

import msgspec

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.journal import Damage, Record, Segment
from beamsched_protocol.limits import MAX_MAGNITUDE
from beamsched_protocol.messages.definition import Message
from beamsched_protocol.messages.wire import read_message
from beamsched_protocol.tables import decode_tables

from ..scheduler.core import Scheduler
from ..scheduler.state import Options, Snapshot

# "rotate" and "reload" carry on from the segment before. After the others there may be a break.
SegmentCause = Literal["start", "rotate", "reload", "resume"]


class Head(msgspec.Struct):
    """The first record of a segment: all that is needed to replay the rest."""

    cause: SegmentCause
    time: Annotated[float, msgspec.Meta(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
    options: Options
    snapshot: Snapshot
    tables: bytes

    def scheduler(self, tables: Tables | None = None) -> Scheduler:
        return Scheduler(tables or decode_tables(self.tables), self.options, self.snapshot)


def read_head(segment: Segment, records: Iterator[Record]) -> Head | None:
    """None if the segment was torn before its head was whole."""
    record = next(records, None)
    try:
        return None if record is None else msgspec.msgpack.decode(record.input, type=Head)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise Damage(segment.path, 0, f"its head is not valid: {error}") from None


def event_of(record: Record) -> Message:
    return read_message(record.kind, record.input)


def follow(scheduler: Scheduler, record: Record) -> None:
    """Repeat a record, with a decision exactly where the daemon made one."""
    if not abs(record.time) < MAX_MAGNITUDE:
        raise BeamschedError("the record's time is not a number")
    scheduler.apply(event_of(record), record.time)
    if record.decision:
        scheduler.decide()
