"""The scheduler with its journal: every event is written down before its decision goes out."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any

import msgspec

from beamsched_protocol import Refused, Tables, Tick
from beamsched_protocol.journal import encode_record
from beamsched_protocol.messages import INPUTS
from beamsched_protocol.messages.decision import IDENTIFY, PURPOSES, topic_of
from beamsched_protocol.messages.definition import Message
from beamsched_protocol.messages.wire import pack, pack_decision, read_message

from ..journal.ledger import Ledger
from ..journal.losses import note_loss
from ..journal.notes import Alerted, Note, Shifted
from ..journal.playback import Head, SegmentCause
from ..journal.recovery import recover
from ..journal.writer import Draft, JournalWriter
from ..scheduler.core import Scheduler
from ..scheduler.rules import RULES_VERSION
from ..scheduler.rules.clock import ClockShift
from .answers import Answers
from .config import Config
from .failures import Failures, is_answer
from .jobs import Job, Jobs

# Recovery does again the work of one segment. So a segment ends after this many seconds of work, unless
# that is less than a few times what its head took to write.
_SEGMENT_SECONDS, _HEADS_WORTH = 0.75, 3
_DAY = 86_400


class Engine:
    def __init__(
        self,
        config: Config,
        scheduler: Scheduler,
        tables_file: bytes,
        ledger: Ledger,
        publish: Callable[[bytes, bytes], None],
        log: Any,
    ) -> None:
        self.scheduler, self.tables_file, self.ledger = scheduler, tables_file, ledger
        cap, age = round(config.journal_megabytes * 1e6), config.journal_days and config.journal_days * _DAY
        self.journal = JournalWriter(config.folder / "journal", cap, config.sync_seconds, age)
        # The cycle of the last record, and how many messages had gone unrecorded by the last resumption.
        self._recorded_cycle, self._unrecorded_before = scheduler.decision.cycle, 0
        # By the name of each steered sensor, which is None unless there are several.
        self.answers: dict[str | None, Answers] = {}
        self._config = config
        self._take_decisions()
        self.jobs, self.failures = Jobs(), Failures(self, log)
        self.accepted = dict.fromkeys(INPUTS, 0)
        self.latencies: deque[float] = deque(maxlen=1000)
        # How many looks each of the latest decisions asked for.
        self.looks: deque[int] = deque(maxlen=1000)
        # The seconds of work that the open segment holds.
        self.work, self._most_work = 0.0, _SEGMENT_SECONDS
        self._publish, self._log = publish, log
        # Alerts wait until somebody listens, so that none is lost while a subscriber comes back.
        self.has_listener: Callable[[], bool] = lambda: False
        self._is_renewing = False
        self._journal_error: str | None = None

    def _take_decisions(self) -> None:
        """Those of a new scheduler, which may have other sensors."""
        known, self.answers = self.answers, {}
        for name, decision in self.scheduler.decisions.items():
            self.answers[name] = answers = known.get(name) or Answers(self._config, decision)
            answers.payload = pack_decision(decision)

    def submit(
        self, topic: bytes, event: Message, payload: bytes, arrived: float, since: float, kind: bytes = b""
    ) -> None:
        """Raises `Refused`, with nothing changed and nothing written.

        `arrived` is by the host's clock. `since` is the earliest that it can have come, by the monotonic one.
        `kind` is that of the record, if it is not the topic.
        """
        scheduler, began = self.scheduler, time.monotonic()
        try:
            decision = scheduler.decide() if scheduler.apply(event, arrived) else None
        except Refused:
            raise
        except Exception as error:
            raise self.failures.refuse(error, kind or topic, event, payload, arrived) from None
        if decision is not None:
            packed = pack_decision(decision)
            self.journal.append(encode_record(kind or topic, arrived, payload, packed))
            self._publish(topic_of(decision.sensor), packed)
            # The rest runs while the decision is on its way.
            self.latencies.append((done := time.monotonic()) - since)
            self.looks.append(len(decision.looks or decision.targets))
            self.answers[decision.sensor].ask(decision, packed, done)
        else:
            self.journal.append(encode_record(kind or topic, arrived, payload))
            done = time.monotonic()
        for change in scheduler.lifecycle:
            self._publish(b"lifecycle", msgspec.msgpack.encode(change))
        self.send_alerts()
        self.accepted[topic] += 1
        self.work += done - began
        if self.failures.suspects and is_answer(event):
            self.failures.suspects = []
        self._rotate_if_due()
        if scheduler.view.failures:
            self.failures.end_tracks(topic, payload)

    def send_alerts(self) -> None:
        """The journal notes what has gone out, so that a restart sends only the rest."""
        view, ledger = self.scheduler.view, self.ledger
        if view.alert_count != ledger.alerted and self.has_listener():
            for alert in view.alerts_after(ledger.alerted):
                self._publish(b"alert", msgspec.msgpack.encode(alert))
            ledger.alerted = view.alert_count
            self.note(Alerted(ledger.alerted), time.time())

    def fall_back(self) -> None:
        """Go back to the state before an event that was left half done. The journal has not had that event.

        While the journal is suspended there is no going back, so the scheduler is only built anew.
        """
        old, known = self.scheduler, {self.tables_file: self.scheduler.tables}
        found = None if self.journal.error else recover(self.journal.folder, False, known)
        earlier = found.scheduler if found and not found.damage else None
        self.scheduler = earlier or old.under(old.tables)
        self.scheduler.count_on_from(old)
        # The next failure then has little to replay.
        self.start_renewal("rotate")

    def prepare(self) -> None:
        self.scheduler.prepare()
        if self.scheduler.view.failures:
            self.failures.end_tracks(b"", b"")

    def _rotate_if_due(self) -> None:
        if self.journal.error is None:
            self._recorded_cycle = self.scheduler.decision.cycle
            if self.journal.is_full or self.work > self._most_work:
                self.start_renewal("rotate")

    def originate(self, topic: bytes, fields: dict[str, Any], since: float | None = None) -> None:
        """An event of the service's own goes through the journal as a message, which keeps replay exact."""
        payload, now = pack(fields), time.time()
        event = read_message(topic, payload)
        try:
            self.submit(topic, event, payload, now, since or time.monotonic())
        except Refused as error:
            if error.cause != "failed":
                raise
            return
        if isinstance(event, Tick) and self.scheduler.options.period is not None:
            self.ledger.ticked_at = now
        self.prepare()

    def tick(self, periods: int = 1, since: float | None = None, sensor: str | None = None) -> None:
        self.originate(b"tick", {"periods": periods} | ({} if sensor is None else {"sensor": sensor}), since)

    def wake(self) -> None:
        """An event brings a decision for its own sensor alone, so others that it has stalled get a tick."""
        for name in self.scheduler.view.stalled():
            self.tick(sensor=name)

    def note(self, note: Note, now: float) -> None:
        if isinstance(note, Shifted):
            self.scheduler.apply(ClockShift(note.seconds), now)
        self.journal.append(encode_record(b"note", now, msgspec.msgpack.encode(note)))
        self._rotate_if_due()

    def shares(self) -> dict[str, float]:
        """How the latest looks divide among their purposes, as a mean over the radars."""
        each = [shares for answers in self.answers.values() if IDENTIFY not in (shares := answers.shares())]
        return {one: sum(shares[one] for shares in each) / (len(each) or 1) for one in PURPOSES}

    def repeat(self, sensors: Iterable[str | None]) -> None:
        for name in sensors:
            self._publish(topic_of(name), self.answers[name].payload)

    def catch_up(self) -> Job:
        while self.scheduler.catch_up():
            yield

    def start_renewal(self, cause: SegmentCause) -> None:
        if not self._is_renewing:
            self.jobs.start("renewal", self.renew(cause))

    def renew(self, cause: SegmentCause, tables: Tables | None = None, file: bytes = b"") -> Job:
        """Begin a new segment, and with `tables`, go on under those.

        Raises `BeamschedError` if the state does not fit them, and then nothing has changed.
        """
        while self._is_renewing:
            yield
        self._is_renewing = True
        try:
            while not (yield from self._try_renewal(cause, tables, file)):
                pass
        finally:
            self._is_renewing = False

    def _try_renewal(
        self, cause: SegmentCause, tables: Tables | None, file: bytes
    ) -> Generator[None, None, bool]:
        """It gives up if a failure replaces the scheduler meanwhile."""
        old, draft, seconds = self.scheduler, Draft(self.journal.folder, self.journal.keeper), 0.0
        new = old if tables is None else old.successor(tables)
        try:
            with contextlib.closing(old.in_slices()) as slices:
                for part in slices:
                    if new is not old:
                        new.take_over(old, part)
                    elif draft.error is not None:
                        break
                    began = time.monotonic()
                    draft.append(encode_record(b"part", 0, msgspec.msgpack.encode(part.stored())))
                    seconds += time.monotonic() - began
                    if not part.is_last:
                        yield
                        while new is not old and new.catch_up():
                            yield
                        if self.scheduler is not old:
                            return False
            self.scheduler, self.tables_file = new, file or self.tables_file
            self._take_decisions()
            cause = cause if self.journal.error is None else "resume"
            snapshot, file = new.snapshot(targets=False), self.tables_file
            head = Head(cause, time.time(), new.options, snapshot, file, self.ledger, RULES_VERSION)
            draft.append(encode_record(b"head", head.time, msgspec.msgpack.encode(head)))
            self.journal.begin(draft)
            if self.journal.error is None and cause in ("start", "resume"):
                self._recorded_cycle, self._unrecorded_before = new.decision.cycle, self.journal.unrecorded
                note_loss(self.journal.folder.parent)
            self.work, self._most_work = 0.0, max(_SEGMENT_SECONDS, _HEADS_WORTH * seconds)
        finally:
            draft.discard()
        return True

    def stop(self) -> None:
        """Give up the jobs, and write a snapshot, so that the next start has nothing to replay."""
        self.jobs.clear()
        if self.work or self.journal.error:
            deque(self.renew("stop"), maxlen=0)
        if self.journal.error and (lost := self._note_loss()):
            text = "messages are lost, since the journal could not be written: the next start goes back"
            cycles = {"cycle": self.scheduler.decision.cycle, "back_to_cycle": self._recorded_cycle}
            self._log.error(text, messages=lost, **cycles, error=self.journal.error)

    def _note_loss(self) -> int:
        lost = self.journal.unrecorded - self._unrecorded_before
        if lost:
            note_loss(self.journal.folder.parent, self.scheduler.decision.cycle, lost)
        return lost

    def tend_journal(self) -> None:
        """Report a failure of the journal, and try to resume it."""
        self.journal.check()
        if self.journal.error is not None:
            if self._journal_error is None:
                self._log.error("journal suspended, scheduling goes on", error=self.journal.error)
            self._journal_error = self.journal.error
            self._note_loss()
            self.start_renewal("resume")
        elif self.journal.is_old:
            self.start_renewal("rotate")
        if self.journal.error is None and self._journal_error is not None:
            self._journal_error = None
            self._log.info("journal resumed", unrecorded=self.journal.unrecorded)
