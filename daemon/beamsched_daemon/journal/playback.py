"""From a journal's records back to a scheduler and its events."""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import msgspec

from beamsched_protocol import BeamschedError, Refused, Tables
from beamsched_protocol.archive import Archive, is_abridged
from beamsched_protocol.journal import Damage, Record, Segment
from beamsched_protocol.limits import MAX_MAGNITUDE
from beamsched_protocol.messages.definition import Message, Number
from beamsched_protocol.messages.envelope import Envelope
from beamsched_protocol.messages.wire import open_message, unpack_decision
from beamsched_protocol.tables import decode_tables

from ..scheduler.core import Scheduler
from ..scheduler.rules import RULES_VERSION
from ..scheduler.rules.clock import ClockShift
from ..scheduler.state import Options, Part, Snapshot
from .ledger import Ledger
from .notes import Alerted, Amended, Bias, Declined, Shifted, read_note

# After "start" and "resume" there may be a break. The others carry on from the segment before.
SegmentCause = Literal["start", "resume", "rotate", "reload", "stop"]

_INVALID = (msgspec.DecodeError, ValueError, RecursionError)


class Head(msgspec.Struct, dict=True):
    """With the parts before it, all that is needed to replay the rest of a segment."""

    cause: SegmentCause
    time: Number
    options: Options
    snapshot: Snapshot
    tables: bytes
    ledger: Ledger | None = None
    # Journals of formats 1 and 2 name no version.
    rules: int = 2

    def scheduler(
        self, tables: Tables | None = None, progress: Callable[[], None] = lambda: None
    ) -> Scheduler:
        return Scheduler(
            tables or decode_tables(self.tables), self.options, self.snapshot, self._parts(progress)
        )

    def _parts(self, progress: Callable[[], None]) -> Iterator[Part]:
        """They are read again now, one at a time, so that they are never all in memory."""
        segment, offsets = vars(self).get("parts_at", (None, ()))
        for offset in offsets:
            found = segment.record_at(offset)
            try:
                yield msgspec.msgpack.decode(found[0].input if found else b"", type=Part)
            except _INVALID as error:
                raise BeamschedError(f"a part of its head is not valid: {error}") from None
            progress()


def read_head(segment: Segment | Archive, records: Iterator[Record]) -> Head | None:
    """None if the segment was torn before its head was whole."""
    offsets = []
    while (record := next(records, None)) and record.kind == b"part":
        offsets.append(record.offset)
    if record is None:
        return None
    try:
        head = msgspec.msgpack.decode(record.input, type=Head)
    except _INVALID as error:
        raise Damage(segment.path, 0, f"its head is not valid: {error}") from None
    vars(head)["parts_at"] = segment, offsets
    return head


class Input(NamedTuple):
    """A message as the scheduler had it."""

    topic: bytes
    envelope: Envelope
    message: Message
    bias: Bias | None = None


Content = Input | Shifted | Declined | Alerted


def content_of(record: Record) -> Content:
    if not abs(record.time) < MAX_MAGNITUDE:
        raise BeamschedError("the record's time is not a number")
    note = read_note(record.input) if record.kind == b"note" else None
    if note is not None and not isinstance(note, Amended):
        return note
    topic, payload = (record.kind, record.input) if note is None else (note.topic, note.payload)
    envelope, message = open_message(topic, payload, is_journaled=True)
    if isinstance(message, Refused):
        raise message
    if note is None:
        return Input(topic, envelope, message)
    return Input(topic, envelope, note.amendment.applied_to(message), note.amendment.bias)


def apply_record(scheduler: Scheduler, record: Record, rules: int | None) -> Content:
    """A message that other `rules` took and these refuse is passed over."""
    content = content_of(record)
    try:
        if isinstance(content, Input):
            scheduler.apply(content.message, record.time)
        elif isinstance(content, Shifted):
            scheduler.apply(ClockShift(content.seconds), record.time)
    except Refused:
        if rules == RULES_VERSION:
            raise
    return content


def follow(scheduler: Scheduler, record: Record, rules: int | None) -> Content:
    """Repeat a record, with the decision that the daemon published. An abridged one is made again."""
    content = apply_record(scheduler, record, rules)
    if record.decision:
        decision = unpack_decision(record.decision)
        if is_abridged(decision) and rules == RULES_VERSION:
            scheduler.decide()
        else:
            scheduler.adopt(decision)
    return content
