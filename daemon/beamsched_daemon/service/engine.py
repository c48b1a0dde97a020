"""The scheduler with its journal: every event is written down before its decision goes out."""

import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from beamsched_protocol import BeamschedError, Tables, Tick, Track, load_tables
from beamsched_protocol.journal import encode_record
from beamsched_protocol.messages import INPUTS
from beamsched_protocol.messages.definition import Message
from beamsched_protocol.messages.wire import pack, pack_decision
from beamsched_protocol.scenario import to_fields
from beamsched_protocol.tables import encode_tables

from ..journal.playback import Head, SegmentCause
from ..journal.recovery import Recovery
from ..journal.writer import JournalWriter
from ..scheduler.core import Scheduler
from .config import Config


def first_scheduler(config: Config, tables: Tables, recovery: Recovery) -> Scheduler:
    if recovery.scheduler is None:
        return Scheduler(tables, config.options)
    try:
        return Scheduler(tables, config.options, recovery.scheduler.snapshot())
    except BeamschedError as error:
        raise BeamschedError(
            f"the state in {config.folder} does not fit {config.tables}: {error}. "
            "Start once with --reset to leave that state behind, or give another --state-dir"
        ) from None


class Engine:
    def __init__(
        self, config: Config, scheduler: Scheduler, publish: Callable[[bytes, bytes], None], log: Any
    ):
        self.scheduler = scheduler
        self.open_decision = pack_decision(scheduler.decision)
        self.journal = JournalWriter(
            config.folder / "journal", round(config.journal_megabytes * 1e6), config.sync_seconds
        )
        self.accepted = dict.fromkeys(INPUTS, 0)
        self.latencies: deque[float] = deque(maxlen=1000)
        # How many looks each of the latest decisions asked for.
        self.looks: deque[int] = deque(maxlen=1000)
        self.silent_drops = self.reloads = 0
        self.reload_error: str | None = None
        self._config, self._publish, self._log = config, publish, log
        self._tables = encode_tables(scheduler.tables)
        self._journal_error: str | None = None
        self._begin("start")

    def submit(self, topic: bytes, event: Message, payload: bytes, now: float) -> None:
        """Raises `Refused`, with nothing changed and nothing written."""
        scheduler = self.scheduler
        if scheduler.apply(event, now):
            self.open_decision = decision = pack_decision(scheduler.decide())
            self.journal.append(encode_record(topic, now, payload, decision))
            self._publish(b"decision", decision)
            self.latencies.append(time.time() - now)
            self.looks.append(len(scheduler.decision.targets))
        else:
            self.journal.append(encode_record(topic, now, payload))
        # The rest runs while the decision is on its way.
        self.accepted[topic] += 1
        scheduler.prepare()
        if self.journal.is_full:
            self._begin("rotate")

    def tick(self, periods: int = 1) -> None:
        self.submit(b"tick", Tick(periods), pack({"periods": periods}), time.time())

    def _change_track(self, track: Track) -> None:
        self.submit(b"track", track, pack(to_fields(msgspec.structs.asdict(track))), time.time())

    def repeat(self) -> None:
        self._publish(b"decision", self.open_decision)

    def _begin(self, cause: SegmentCause) -> None:
        cause = cause if self.journal.error is None else "resume"
        self.journal.begin(
            msgspec.msgpack.encode(
                Head(cause, time.time(), self.scheduler.options, self.scheduler.snapshot(), self._tables)
            )
        )

    def tend_journal(self) -> None:
        """Report a failure of the journal, and try to resume it."""
        self.journal.check()
        if self.journal.error is not None:
            if self._journal_error is None:
                self._log.error("journal suspended, scheduling goes on", error=self.journal.error)
            self._journal_error = self.journal.error
            self._begin("resume")
        if self.journal.error is None and self._journal_error is not None:
            self._journal_error = None
            self._log.info("journal resumed", unrecorded=self.journal.unrecorded)

    def drop_silent(self, since: float) -> None:
        """Drops go through the journal as ordinary messages, which keeps replay exact."""
        named = self.scheduler.decision.targets
        silent = self.scheduler.view.silent_since(since)
        # The target in the beam goes last, or the beam would be sent to one that is about to go.
        for name in sorted(silent, key=named.__contains__):
            self._change_track(Track(name, "drop"))
        self.silent_drops += len(silent)

    def reload(self) -> None:
        """Swap in the tables file as it is now. Raises `BeamschedError` with the old tables still running."""
        old = self.scheduler
        new = old.under(load_tables(Path(self._config.tables or "")))
        self.scheduler, self._tables = new, encode_tables(new.tables)
        self._begin("reload")
        self.reloads += 1
        self.catch_up(old.tables)

    def catch_up(self, before: Tables) -> None:
        """Act on what is new in the tables: targets that were not listed, or a reason to end a rest."""
        scheduler, scenario = self.scheduler, self.scheduler.tables.scenario
        for name, model in scenario.models.items():
            old = before.scenario.models.get(name, model)
            if old.meaning != model.meaning and scheduler.view.ids:
                self._log.warning(
                    "edges or states have changed, and beliefs were kept as they were", model=name
                )
        known = {target.id for target in before.scenario.targets} | scheduler.view.ids
        for t in scenario.targets:
            if t.id not in known:
                self._change_track(Track(t.id, "add", t.model, t.belief, t.offset, t.max_revisit))
        idle = not scheduler.decision.targets and scheduler.view.ids and scheduler.options.period is None
        if idle and encode_tables(before) != self._tables:
            self.tick()
