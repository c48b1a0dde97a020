"""What the service must remember through a crash, beside the scheduler's state.

Each head holds it, and recovery brings it up to date from the records. Fields are only ever added.
"""

import os
from typing import TypeGuard

from msgspec import Struct, field

from beamsched_protocol import Detections, Measurement, Reinit, Tick
from beamsched_protocol.messages.definition import Count, Message, Number
from beamsched_protocol.messages.receipt import RefusedNumber

from ..scheduler.bounded import remember
from .notes import Bias, Declined

MOST_SENDERS = 256
_MOST_SESSIONS = 1024
# Twice what one of our clients can have unconfirmed.
_MOST_REFUSALS = 4096
_RECOUNT = 32


class Session(Struct, array_like=True):
    """`refusals` are those that the sender has not yet shown that it knows of."""

    next: int = 0
    refusals: list[RefusedNumber] = []
    lost: Count = 0
    dropped: Count = 0
    passive: bool = False


class Reading(Struct, array_like=True, gc=False):
    """What a sender's clock showed, and when that reached us by the host's."""

    sender: str
    time: Number
    arrived: Number


def sender_name(source: str | None, session: bytes | None) -> str | None:
    return source or (session and f"session {session.hex()}") or None


class Ledger(Struct):
    state_id: str = field(default_factory=lambda: os.urandom(8).hex())
    # The one that was heard from last comes last.
    sessions: dict[bytes, Session] = {}
    last_numbers: dict[str, Count] = {}
    # The host's time at the last tick of the daemon's own period.
    ticked_at: Number | None = None
    # The last two times of the radar, newest first, since one alone may be wild.
    radar: list[Reading] = []
    # Until the radar gives a time: the last time of another sender, which the scheduler has followed.
    forerunner: Reading | None = None
    # The offsets that were last taken from each source's plots.
    biases: dict[str, Bias] = {}
    # The number of the last alert that went out to a subscriber.
    alerted: Count = 0

    def session(self, key: bytes) -> Session:
        """A sender whose session has been forgotten is told that its messages may be lost."""
        return remember(self.sessions, key, self.sessions.get(key) or Session(), _MOST_SESSIONS)

    def retire(self, key: bytes) -> None:
        """Make this the first session to be forgotten."""
        self.sessions = {key: self.sessions[key]} | self.sessions

    def spend(self, source: str | None, session: bytes | None, seq: int) -> Session | None:
        found = None if session is None else self.session(session)
        if found is not None:
            found.next = seq + 1
        if source is not None:
            remember(self.last_numbers, source, seq, MOST_SENDERS)
        return found

    def decline(self, note: Declined) -> None:
        self.spend(note.source, note.session, note.seq)
        if note.session is None:
            return
        refusals = self.sessions[note.session].refusals
        refusals.append(RefusedNumber(note.seq, note.cause, note.why))
        del refusals[:-_MOST_REFUSALS]
        if len(refusals) % _RECOUNT == 0:
            self._bound_refusals()

    def _bound_refusals(self) -> None:
        """Forget the oldest sessions that hold refusals, while all together hold too many."""
        held = 0
        for key, session in reversed(list(self.sessions.items())):
            held += len(session.refusals)
            if session.refusals and held > 4 * _MOST_REFUSALS:
                del self.sessions[key]

    def hear_time(self, sender: str, message: Message, arrived: float) -> None:
        time = getattr(message, "time", None)
        if is_from_radar(message):
            if time is not None:
                self.radar, self.forerunner = [Reading(sender, time, arrived), *self.radar[:1]], None
            elif isinstance(message, Tick) and message.periods:
                self.ticked_at = arrived
        elif not self.radar and (time := clock_reading(message)) is not None:
            self.forerunner = Reading(sender, time, arrived)


def is_from_radar(message: object) -> TypeGuard[Measurement | Detections | Tick]:
    """From the one that is steered, whose clock counts."""
    return isinstance(message, Measurement | Tick) or (
        isinstance(message, Detections) and not message.is_from_spi
    )


def clock_reading(message: Message) -> float | None:
    """The sender's clock as it sent the message, if that tells."""
    if isinstance(message, Reinit | Detections) and message.clock_time is not None:
        return message.clock_time
    return getattr(message, "time", None)
