"""Picking up after a stop or a crash."""

import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from beamsched_protocol import BeamschedError
from beamsched_protocol.journal import Damage, Segment, segments
from beamsched_protocol.messages.wire import unpack_decision

from ..scheduler.core import Scheduler
from ..scheduler.rules.playback import Published
from .playback import follow, read_head


@dataclass
class Recovery:
    scheduler: Scheduler | None = None
    records: int = 0
    torn_bytes: int = 0
    damage: list[str] = field(default_factory=list)


def _replay(segment: Segment, recovery: Recovery) -> None:
    records = iter(segment)
    head = read_head(segment, records)
    if head is None:
        return
    try:
        recovery.scheduler = scheduler = head.scheduler()
    except BeamschedError as error:
        raise Damage(segment.path, 0, str(error)) from None
    for record in records:
        try:
            follow(scheduler, record)
            if record.decision:
                scheduler.handle(Published(unpack_decision(record.decision)))
        except BeamschedError as error:
            raise Damage(segment.path, record.offset, str(error)) from None
        recovery.records += 1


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
        _cut(path, good_bytes)
    except OSError as error:
        return f"{damage}. It could not be set aside: {error.strerror}"
    return f"{damage}. The whole file is kept as {copy}"


def recover(folder: Path, repair: bool = True) -> Recovery:
    """The state after the last good record of the newest segment that has one.

    Only that segment is read, so the time does not grow with the journal.
    """
    recovery = Recovery()
    for path in reversed(segments(folder)):
        segment = Segment(path)
        try:
            _replay(segment, recovery)
        except Damage as damage:
            good_bytes = damage.offset if recovery.scheduler else 0
            recovery.damage.append(_set_aside(path, damage, good_bytes) if repair else str(damage))
        else:
            recovery.torn_bytes += segment.torn
            if repair and (segment.torn or not segment.good_bytes) and os.access(path, os.W_OK):
                _cut(path, segment.good_bytes)
        if recovery.scheduler:
            break
    return recovery
