"""Taking each numbered message exactly once, and telling its sender so."""

import time

from beamsched_protocol.messages.envelope import Envelope
from beamsched_protocol.messages.receipt import Receipt, Request, pack_receipt

from ...journal.ledger import MOST_SENDERS, Session
from ...journal.notes import Declined
from ...scheduler.bounded import remember
from ..engine import Engine
from ..sockets.sources import Source

# A receipt goes to every sender on the socket, so it is kept short.
_REFUSALS_A_RECEIPT, _LONGEST_WHY = 8, 300
_MOST_COUNTED = 2**62


class Deliveries:
    """`senders` has the last number, the losses and the restarts of each sender that has a name."""

    def __init__(self, engine: Engine) -> None:
        self.counts = dict.fromkeys(
            ("lost_messages", "resent_messages", "expired_messages", "foreign_messages"), 0
        )
        self.senders: dict[str, dict[str, int]] = {}
        self._engine, self._ledger = engine, engine.ledger
        # The sessions that have been told of a gap, and have not asked since.
        self._warned: set[bytes] = set()
        # Where each recent session's messages come in.
        self._sources: dict[bytes, Source] = {}

    def is_next(self, session: bytes, seq: int, source: Source | None) -> bool:
        """Whether this message's turn has come. If an earlier one is missing, the sender is told."""
        known = self._ledger.sessions.get(session)
        expected = 0 if known is None else known.next
        if seq < expected:
            self.counts["resent_messages"] += 1
        elif seq > expected and session not in self._warned and source is not None:
            if len(self._warned) > MOST_SENDERS:
                self._warned.clear()
            self._warned.add(session)
            self._tell(source, session, known or Session(), None, resend=True)
        return seq == expected

    def note_applied(self, envelope: Envelope, source: Source | None) -> bool:
        """Returns whether its sender is passive."""
        if (seq := envelope.seq) is None:
            return False
        self._count(envelope, seq, source)
        session = self._ledger.spend(envelope.source, envelope.session, seq)
        return session is not None and session.passive

    def note_refused(self, envelope: Envelope, source: Source | None, cause: str, why: str) -> None:
        if (seq := envelope.seq) is None:
            return
        self._count(envelope, seq, source)
        note = Declined(envelope.source, envelope.session, seq, cause, why[:_LONGEST_WHY])
        self._engine.note(note, time.time())
        self._ledger.decline(note)
        if envelope.session is not None and source is not None:
            session = self._ledger.session(envelope.session)
            # The sender then asks until it has heard of all.
            if len(session.refusals) == 1:
                self._tell(source, envelope.session, session, None)

    def _count(self, envelope: Envelope, seq: int, source: Source | None) -> None:
        """A number that does not rise means a restart. Only a sender with no session can leave a gap."""
        if envelope.source is None and envelope.session is not None:
            return
        name = envelope.source or ("control" if source is None else source.endpoint)
        first = {"last": self._ledger.last_numbers.get(name, seq - 1), "lost": 0, "restarts": 0}
        sender = remember(self.senders, name, self.senders.get(name, first), MOST_SENDERS)
        if seq <= sender["last"]:
            sender["restarts"] += envelope.session is None or seq == 0
        elif seq > sender["last"] + 1 and envelope.session is None:
            sender["lost"] = min(sender["lost"] + seq - sender["last"] - 1, _MOST_COUNTED)
            self._lose(seq - sender["last"] - 1)
        sender["last"] = seq

    def _lose(self, count: int) -> None:
        self.counts["lost_messages"] = min(self.counts["lost_messages"] + count, _MOST_COUNTED)

    def answer(self, request: Request, source: Source) -> None:
        is_known = request.session in self._ledger.sessions
        session = self._ledger.session(request.session)
        if (missing := request.first - session.next) > 0:
            session.next, session.lost = request.first, min(session.lost + missing, request.first)
            self._lose(missing * is_known)
        self._lose(max(request.dropped - session.dropped, 0))
        session.dropped, session.passive = request.dropped, request.passive
        session.refusals = [refusal for refusal in session.refusals if refusal.seq >= request.first]
        self._warned.discard(request.session)
        if request.closing:
            self._sources.pop(request.session, None)
            self._ledger.retire(request.session)
            return
        remember(self._sources, request.session, source, MOST_SENDERS)
        self._tell(source, request.session, session, request.token, resend=session.next < request.sent)

    def tell_all(self) -> None:
        """Before a stop, so that no sender has to wait for the next start to hear of what was applied."""
        for key, source in self._sources.items():
            if session := self._ledger.sessions.get(key):
                self._tell(source, key, session, None)

    def _tell(
        self, source: Source, key: bytes, session: Session, token: int | None, resend: bool = False
    ) -> None:
        told, untold = session.refusals[:_REFUSALS_A_RECEIPT], session.refusals[_REFUSALS_A_RECEIPT:]
        receipt = Receipt(
            confirmed=untold[0].seq if untold else session.next,
            refusals=told,
            token=token,
            resend=resend,
            lost=session.lost,
            state_id=self._ledger.state_id,
            time=time.time(),
        )
        source.answer(pack_receipt(key, receipt))
