"""A daemon's journal: its records in order, and the decisions that they give again."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from beamsched_daemon import Scheduler
from beamsched_daemon.journal.playback import Head, Input, apply_record, content_of, follow, read_head
from beamsched_daemon.scheduler.rules import RULES_VERSION
from beamsched_daemon.scheduler.rules.clock import Reconsider
from beamsched_protocol import BeamschedError, Decision, Refused, Tables
from beamsched_protocol.archive import PREAMBLE, Archive, abridged, is_abridged, open_file, open_files
from beamsched_protocol.errors import BeamschedWarning, show
from beamsched_protocol.journal import MAGIC, Record
from beamsched_protocol.messages.wire import pack_decision, unpack_decision


def is_journal(path: Path) -> bool:
    if not path.is_file():
        return path.is_dir()
    with path.open("rb") as file:
        return file.read(len(MAGIC)) in (MAGIC, PREAMBLE[: len(MAGIC)])


def _warn(text: str) -> None:
    warnings.warn(text, BeamschedWarning, stacklevel=1)


def _made(scheduler: Scheduler, record: Record) -> Decision:
    return scheduler.decisions[unpack_decision(record.decision).sensor]


def _made_whole(head: Head, records: Iterator[Record]) -> Iterator[Record]:
    scheduler = head.scheduler()
    for record in records:
        follow(scheduler, record, head.rules)
        yield record._replace(decision=record.decision and pack_decision(_made(scheduler, record)))


def read_journal(path: Path, whole: bool = False) -> Iterator[tuple[Head, Iterator[Record]]]:
    """Each segment of a state folder, of its journal folder, or one segment alone.

    With `whole`, the decisions that an archive has abridged are made again.
    """
    folder = path / "journal" if (path / "journal").is_dir() else path
    if any((folder / "damaged").glob("*")):
        _warn(f"damaged parts of this journal were set aside in {folder / 'damaged'}")
    previous = None
    for first, last, segment in open_files(folder) if path.is_dir() else [(0, 0, open_file(path))]:
        if previous is not None and first != previous[0] + 1:
            _warn(f"segments are missing between {previous[1].name} and {segment.path.name}")
        records = iter(segment)
        if head := read_head(segment, records):
            previous = last, segment.path
            yield head, _made_whole(head, records) if whole and isinstance(segment, Archive) else records
        if not next(records, None) and segment.torn:
            _warn(f"{segment.path} ends in {segment.torn} bytes of an unfinished record")
    if previous is None:
        raise BeamschedError(f"{path} holds no journal: give a daemon's state folder")


class Step(NamedTuple):
    """A decision made again, and the payload that was published in its place."""

    decision: Decision
    published: bytes
    # Other rules wrote this part of the journal. Replay then goes on from what was published.
    has_other_rules: bool


def _is_published(decision: Decision, published: bytes) -> bool:
    """Whole, or as an archive abridges it. Another release may have packed it in other bytes."""
    ours = pack_decision(decision)
    return ours == published or unpack_decision(published) in (decision, unpack_decision(abridged(ours)))


def _carries_on(scheduler: Scheduler, head: Head, published: bytes) -> bool:
    """The last decision may be that of a sensor which a reload has taken away, so there they are counted."""
    if scheduler.view.has_several or head.snapshot.several:
        return scheduler.view.decision_number == head.snapshot.decision_number
    return _is_published(head.snapshot.decision, published)


def _under(tables: Tables, head: Head) -> Scheduler:
    """The head's state under other tables, which also choose the open decision anew."""
    scheduler = head.scheduler().under(tables)
    scheduler.handle(Reconsider())
    return scheduler


def replay_journal(path: Path, tables: Tables | None = None, strict: bool = False) -> Iterator[Step]:
    """With other `tables` the same inputs are used, although another choice would have brought others.

    With `strict`, each segment must begin where the one before it ended, unless the daemon knew of a break.
    """
    scheduler, published = None, b""
    for head, records in read_journal(path):
        carries_on = scheduler is not None and _carries_on(scheduler, head, published)
        if scheduler is not None and not carries_on:
            before, after = scheduler.view.decision_number, head.snapshot.decision_number
            text = f"the journal breaks off at cycle {before} and goes on at {after}"
            if strict and head.cause not in ("start", "resume"):
                raise BeamschedError(text)
            _warn(text)
        if tables is not None and head.snapshot.several and not tables.scenario.sensors:
            raise BeamschedError("the journal is of several sensors, so it needs tables that have [sensors]")
        if tables is None:
            scheduler = head.scheduler()
        elif scheduler is not None and carries_on:
            scheduler = Scheduler(tables, head.options, scheduler.snapshot())
        else:
            scheduler = _under(tables, head)
        is_other = head.rules != RULES_VERSION
        for decision in () if carries_on else head.snapshot.decisions:
            published = pack_decision(decision)
            yield Step(scheduler.decisions.get(decision.sensor, scheduler.decision), published, is_other)
        for record in records:
            try:
                apply_record(scheduler, record, head.rules if tables is None else RULES_VERSION)
            except Refused as error:
                if tables is None:
                    raise BeamschedError(
                        f"cycle {scheduler.decision.cycle}: a journaled message is refused: {error}"
                    ) from None
                _warn(f"these tables refuse a message: {error}")
            if record.decision:
                published = record.decision
                stands = unpack_decision(published) if is_other and tables is None else None
                yield Step(scheduler.decide(stands), published, is_other)


def journal_decisions(path: Path, tables: Tables | None) -> Iterator[Decision]:
    """Those that were published, or those that other `tables` would have made."""
    for step in replay_journal(path, tables):
        yield unpack_decision(step.published) if step.has_other_rules and tables is None else step.decision


def _alike(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-12)
    if isinstance(one, msgspec.Struct):
        one, other = list(msgspec.structs.astuple(one)), list(msgspec.structs.astuple(other))
    if isinstance(one, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    return bool(one == other)


def _difference(ours: Decision, theirs: Decision) -> str:
    if ours.targets != theirs.targets:
        names = [", ".join(map(show, decision.targets)) or "rest" for decision in (theirs, ours)]
        return f"the daemon published {names[0]}, and replay gives {names[1]}"
    if not _alike(ours.index, theirs.index):
        return f"the daemon published the index {theirs.index}, and replay gives {ours.index}"
    return (
        "the targets are the same, and the "
        + next(
            name for name in ours.__struct_fields__ if not _alike(getattr(ours, name), getattr(theirs, name))
        )
        + " differ"
    )


class Verdict(NamedTuple):
    """Counts of decisions: all, and those that recur only up to rounding.

    Of those that other rules made, the last is the number in which today's rules choose the same targets.
    """

    decisions: int
    rounded: int = 0
    of_other_rules: int = 0
    agreeing: int = 0

    def in_words(self) -> str:
        own, lines = self.decisions - self.of_other_rules, []
        if self.of_other_rules:
            lines.append(
                f"verified: the journal is whole. Other rules than today's made {self.of_other_rules:,} "
                f"decisions, and replay chooses the same targets in {self.agreeing:,} of them"
            )
        if own:
            nearly = f" ({self.rounded:,} up to rounding)" if self.rounded else ""
            lines.append(f"verified: replay gives the {own:,} decisions that were published{nearly}")
        return "\n".join(lines)


def verify(path: Path, tables: Tables | None = None) -> Verdict:
    """Raises if the journal is not whole, or if a decision of today's rules does not recur."""
    count = rounded = of_other_rules = agreeing = 0
    for decision, published, has_other_rules in replay_journal(path, tables, strict=True):
        count += 1
        if has_other_rules:
            of_other_rules += 1
            agreeing += decision.targets == unpack_decision(published).targets
        elif not _is_published(decision, published):
            theirs = unpack_decision(published)
            decision = unpack_decision(abridged(pack_decision(decision))) if is_abridged(theirs) else decision
            if not _alike(decision, theirs):
                whose = f" of the sensor {show(theirs.sensor)}" if theirs.sensor else ""
                raise BeamschedError(
                    f"decision {theirs.cycle}{whose} is the first that differs: "
                    f"{_difference(decision, theirs)}"
                )
            rounded += 1
    return Verdict(count, rounded, of_other_rules, agreeing)


def message_of(record: Record) -> tuple[bytes, dict[str, Any]] | None:
    """The topic of a record's message, if it has one, and those of its fields that say something."""
    content = content_of(record)
    return (
        (content.topic, _without_blanks(msgspec.to_builtins(content.message)))
        if isinstance(content, Input)
        else None
    )


def _without_blanks(fields: dict[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in fields.items() if value is not None and value is not False}
    return {key: _without_blanks(value) if isinstance(value, dict) else value for key, value in kept.items()}


def journal_messages(path: Path) -> Iterator[tuple[bytes, dict[str, Any], float | None]]:
    """The inputs, for a daemon whose cycles need not be numbered alike. Only late ones keep a number."""
    firsts: dict[str | None, int] = {}
    for head, records in read_journal(path):
        cycles = {decision.sensor: decision.cycle for decision in head.snapshot.decisions}
        firsts, reference = (
            cycles | firsts,
            next(iter(several.sharing.sensors)) if (several := head.snapshot.several) else None,
        )
        for record in records:
            topic, fields = message_of(record) or (None, {})
            # A tick with periods was the daemon's own.
            if topic and not fields.get("periods"):
                sensor = fields.get("sensor", reference) if several else None
                # Detections with a beam and no cycle would answer nothing.
                is_numbered, cycle = topic == b"detections" and "cycle" in fields, cycles.get(sensor, 0)
                if (answered := fields.pop("cycle", cycle)) < cycle or is_numbered:
                    fields["cycle"] = max(answered - firsts.get(sensor, 0), 0)
                yield topic, fields, record.time
            if record.decision:
                cycles[unpack_decision(record.decision).sensor if several else None] += 1
