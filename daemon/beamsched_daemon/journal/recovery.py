"""Picking up after a stop or a crash."""

import os
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.archive import Archive, archives
from beamsched_protocol.files import hand_over
from beamsched_protocol.journal import Damage, Record, Segment, segments
from beamsched_protocol.messages.wire import unpack_decision

from ..scheduler.bounded import remember
from ..scheduler.core import Scheduler
from .ledger import MOST_SENDERS, Ledger, sender_name
from .notes import Alerted, Declined
from .playback import Input, content_of, follow, read_head

# A file of this name in the state folder asks the next start to begin afresh. The journal stays as it is.
RESET_REQUEST = "start-afresh"


@dataclass
class Recovery:
    scheduler: Scheduler | None = None
    ledger: Ledger = field(default_factory=Ledger)
    records: int = 0
    torn_bytes: int = 0
    damage: list[str] = field(default_factory=list)


def _repeat(
    record: Record, scheduler: Scheduler, ledger: Ledger, rules: int | None, is_left_out: bool
) -> None:
    content = content_of(record) if is_left_out else follow(scheduler, record, rules)
    if is_left_out and record.decision:
        scheduler.adopt(unpack_decision(record.decision))
    if isinstance(content, Declined):
        ledger.decline(content)
    elif isinstance(content, Alerted):
        ledger.alerted = content.number
    elif isinstance(content, Input):
        envelope = content.envelope
        if content.bias is not None:
            remember(ledger.biases, content.bias.source, content.bias, MOST_SENDERS)
        if envelope.seq is not None:
            ledger.spend(envelope.source, envelope.session, envelope.seq)
        ledger.hear_time(sender_name(envelope.source, envelope.session) or "", content.message, record.time)


def _replay(
    segment: Segment | Archive,
    recovery: Recovery,
    known: Mapping[bytes, Tables],
    progress: Callable[[], None],
) -> None:
    """A record that today's rules fail on leaves the state half changed, so all is done again without it."""
    failed: dict[int, str] = {}
    while True:
        head = read_head(segment, records := iter(segment))
        if head is None:
            return
        try:
            recovery.scheduler = head.scheduler(known.get(head.tables), progress)
        except BeamschedError as error:
            raise Damage(segment.path, 0, str(error)) from None
        recovery.ledger, recovery.records = head.ledger or Ledger(ticked_at=head.time), 0
        # Without that record, later ones may be refused, as under other rules.
        rules = None if failed else head.rules
        for record in records:
            try:
                _repeat(record, recovery.scheduler, recovery.ledger, rules, record.offset in failed)
            except BeamschedError as error:
                raise Damage(segment.path, record.offset, str(error)) from None
            except Exception as error:
                if record.offset in failed:
                    raise Damage(segment.path, record.offset, repr(error)) from None
                failed[record.offset] = (
                    f"the record at byte {record.offset} of {segment.path} was left out: {error!r}"
                )
                break
            recovery.records += 1
            progress()
        else:
            recovery.damage += failed.values()
            return


def _cut(path: Path, size: int) -> None:
    if size:
        os.truncate(path, size)
    else:
        path.unlink()


def _set_aside(path: Path, damage: Damage, good_bytes: int) -> str:
    copies = path.parent / "damaged"
    try:
        copies.mkdir(exist_ok=True)
        copy = shutil.copy(path, copies / f"{path.name}.{len(os.listdir(copies))}")
        hand_over(copies)
        hand_over(Path(copy))
        _cut(path, good_bytes)
    except OSError as error:
        return f"{damage}. It could not be set aside: {error.strerror}"
    return f"{damage}. The whole file is kept as {copy}"


def recover(
    folder: Path,
    repair: bool = True,
    known: Mapping[bytes, Tables] | None = None,
    progress: Callable[[], None] = lambda: None,
) -> Recovery:
    """The state after the last good record of the newest segment that has one.

    Only that segment is read, so the time does not grow with the journal. `known` has tables that
    need not be decoded again, by their bytes, and `progress` is called often.
    """
    recovery = Recovery()
    for path in reversed(segments(folder)):
        segment = Segment(path)
        try:
            _replay(segment, recovery, known or {}, progress)
        except Damage as damage:
            good_bytes = damage.offset if recovery.scheduler else 0
            recovery.damage.append(_set_aside(path, damage, good_bytes) if repair else str(damage))
        else:
            recovery.torn_bytes += segment.torn
            if repair and (segment.torn or not recovery.scheduler) and os.access(path, os.W_OK):
                _cut(path, segment.good_bytes if recovery.scheduler else 0)
        if recovery.scheduler:
            return recovery
    # Only if no segment is left that can be read.
    for path in archives(folder)[-1:]:
        try:
            _replay(Archive(path), recovery, known or {}, progress)
        except Damage as damage:
            recovery.damage.append(str(damage))
    return recovery
