"""Sending to a daemon so that each message is applied exactly once, or the caller gets an error.

Messages are numbered within a session, and kept until a receipt confirms them. After a reconnection all that
are kept go out again, and the daemon drops those that it has had. It takes no number out of turn.

A daemon from before receipts confirms by a `sync` token, and nothing is sent to it twice. Any other
subscriber, such as a logger on the same bus, confirms nothing.
"""

import contextlib
import os
import time
from collections import deque
from typing import Any, NamedTuple

import msgspec
import zmq

from ..errors import BeamschedError
from ..messages import receipt
from ..messages.definition import VERSION
from ..messages.envelope import SESSION_BYTES
from ..messages.wire import pack, read_message, unpack
from ..values import identifier
from .control import NoDaemon
from .sockets import Credentials, Socket
from .subscribers import SYNC, Subscribers

# The most that is kept unconfirmed. At a quarter of it a receipt is asked for.
_MOST_MESSAGES, _MOST_BYTES = 2048, 32 * 2**20
_ASK_SECONDS = 1.0
_MOST_REFUSALS = 10_000
# A daemon's subscriptions come together, so a subscriber that has shown no other by then has none.
_SETTLING_SECONDS = 0.1
# A daemon that is there gets more time than an absent one, since a large sweep can take it seconds.
_PATIENCE_FACTOR, _ENOUGH_SECONDS = 10, 30.0


class Refusal(NamedTuple):
    """A message of ours that the daemon refused. `cause` is as in `Refused`, or else "expired"."""

    topic: str
    fields: dict[str, Any]
    cause: str
    why: str


class _Kept(NamedTuple):
    topic: bytes
    payload: bytes
    # Its refusal as a duplicate would be no news.
    is_repeat: bool


class Feed:
    """`passive` tells the daemon that our measurements do not follow its decisions."""

    def __init__(
        self,
        context: zmq.Context[Socket],
        endpoint: str,
        keys: Credentials,
        seconds: float,
        *,
        source: str | None = None,
        bind: bool = False,
        passive: bool = False,
    ) -> None:
        self._sender: dict[str, Any] = {"source": identifier(source, "source")} if source else {}
        # The queue has room for what is kept and for one resending of it, so that only receipts hold us up.
        self.subscribers = Subscribers(context, endpoint, keys, seconds, 3 * _MOST_MESSAGES, bind)
        self.subscribers.on_join, self.subscribers.on_answer = self._resend, self._take_answer
        self.refusals: deque[Refusal] = deque(maxlen=_MOST_REFUSALS)
        self.refused = self.fresh_starts = self.lost = 0
        # What the caller has given up before sending, which the daemon counts as lost.
        self.dropped = 0
        # The daemon's clock less our monotonic one, once a receipt has shown it.
        self.clock_gap: float | None = None
        self._seconds, self._passive = seconds, passive
        self._session = self._sender["session"] = os.urandom(SESSION_BYTES)
        self._kept: deque[_Kept] = deque()
        self._first = self._bytes = self._token = self._resent_at_token = 0
        self._asked_at, self._unasked_messages, self._unasked_bytes = 0.0, 0, 0
        # By the id of each state that a daemon has had: the losses that it last reported.
        self._losses: dict[str, int] = {}
        self._synced, self._lost_reported, self._has_settled = b"", 0, False

    @property
    def unconfirmed(self) -> int:
        return len(self._kept)

    @property
    def has_room(self) -> bool:
        return len(self._kept) < _MOST_MESSAGES and self._bytes < _MOST_BYTES

    @property
    def gives_receipts(self) -> bool:
        return receipt.TOPIC in self.subscribers.topics

    @property
    def is_ready(self) -> bool:
        """Whether `send` would go through at once, to a daemon whose clock is known if it can tell us."""
        if not self.subscribers.has_daemon:
            return False
        self._settle()
        return not self.gives_receipts or (self.has_room and self.clock_gap is not None)

    def send(
        self, topic: bytes, fields: dict[str, Any], *, is_repeat: bool = False, check: bool = True
    ) -> None:
        """Raises `Refused` for a malformed message and `NoDaemon` after a wait. Then nothing was sent."""
        payload = pack({**fields, **self._sender, "seq": self._first + len(self._kept)})
        if check:
            read_message(topic, payload)
        self.subscribers.wait_for_one()
        if not self.has_room:
            self._wait_for_receipts(until_empty=False)
        if not self._token and self._passive:
            self._settle()
        self.subscribers.send(topic, payload)
        self._kept.append(_Kept(topic, payload, is_repeat))
        self._bytes += len(payload)
        self._unasked_messages += 1
        self._unasked_bytes += len(payload)
        if 4 * self._unasked_messages >= _MOST_MESSAGES or 4 * self._unasked_bytes >= _MOST_BYTES:
            self._ask()
        else:
            self._ask_if_due()

    def tend(self, seconds: float = 0) -> None:
        """Take in receipts, and send again what is missing. It waits up to `seconds` for news."""
        self.subscribers.listen(seconds)
        self._ask_if_due()

    def _ask_if_due(self) -> None:
        if (self._kept or self.clock_gap is None) and time.monotonic() > self._asked_at + _ASK_SECONDS:
            self._ask()

    def _ask(self, sent: int | None = None, closing: bool = False) -> None:
        """A request that cannot go out now is no loss, since another follows."""
        self._asked_at, self._unasked_messages, self._unasked_bytes = time.monotonic(), 0, 0
        if not self.gives_receipts:
            return
        self._token += 1
        request = receipt.Request(
            v=VERSION,
            session=self._session,
            first=self._first,
            sent=self._first + len(self._kept) if sent is None else sent,
            token=self._token,
            passive=self._passive,
            dropped=self.dropped,
            closing=closing,
        )
        with contextlib.suppress(NoDaemon):
            self.subscribers.send(receipt.TOPIC, msgspec.msgpack.encode(request))

    def _resend(self) -> None:
        """The first request tells a daemon that does not know us where our numbers begin."""
        self._ask(sent=self._first)
        self._resent_at_token = self._token
        if self._kept:
            with contextlib.suppress(NoDaemon):
                for kept in self._kept:
                    self.subscribers.send(kept.topic, kept.payload)
            self._ask()

    def _take_answer(self, answer: bytes) -> None:
        if answer.startswith(SYNC + self._session):
            self._synced = answer
        elif answer.startswith(receipt.TOPIC + self._session) and (found := receipt.read_receipt(answer)):
            self._take_receipt(found)

    def _take_receipt(self, found: receipt.Receipt) -> None:
        if found.token is not None:
            self._note_state(found)
        if found.state_id not in self._losses:
            self._ask()
            return
        for refusal in found.refusals:
            if 0 <= refusal.seq - self._first < len(self._kept):
                self._note_refusal(self._kept[refusal.seq - self._first], refusal)
        self._forget(found.confirmed)
        if found.resend and found.token is not None and found.token > self._resent_at_token:
            self._resend()
        elif found.refusals or (found.resend and found.token is None):
            self._ask()

    def _note_state(self, found: receipt.Receipt) -> None:
        """A daemon that has started afresh lacks all that was confirmed before, and that is no loss."""
        self.clock_gap = found.time - time.monotonic()
        known = self._losses.get(found.state_id)
        if known is None:
            self.fresh_starts += bool(self._losses)
        elif found.lost != known:
            self.lost += found.lost - known if found.lost > known else found.lost
        self._losses[found.state_id] = found.lost

    def _note_refusal(self, kept: _Kept, refusal: receipt.RefusedNumber) -> None:
        if not (kept.is_repeat and refusal.cause == "duplicate"):
            fields = {
                key: value
                for key, value in unpack(kept.payload).items()
                if key not in ("v", "seq", *self._sender)
            }
            self.refusals.append(Refusal(kept.topic.decode(), fields, refusal.cause, refusal.why))
            self.refused += 1

    def _forget(self, confirmed: int) -> None:
        while self._kept and self._first < confirmed:
            self._bytes -= len(self._kept.popleft().payload)
            self._first += 1

    def _settle(self) -> None:
        """Wait, once, for the rest of a subscriber's topics."""
        deadline = time.monotonic() + _SETTLING_SECONDS
        while not (self._has_settled or self.gives_receipts) and time.monotonic() < deadline:
            self.subscribers.listen(_SETTLING_SECONDS / 10)
        self._has_settled = True

    def _wait_for_receipts(self, until_empty: bool, seconds: float | None = None) -> None:
        seconds = self._seconds if seconds is None else seconds
        patience = (
            seconds
            if seconds < self._seconds
            else max(seconds, min(_PATIENCE_FACTOR * seconds, _ENOUGH_SECONDS))
        )
        first, moved_at = self._first, time.monotonic()
        present_at = moved_at
        self._ask()
        while self._kept if until_empty else not self.has_room:
            self.tend(_ASK_SECONDS)
            now = time.monotonic()
            if self.subscribers.has_daemon:
                present_at = now
                self._settle_for_old_daemon(patience)
            if self._first > first:
                first, moved_at = self._first, now
            elif now > min(moved_at + patience, present_at + seconds):
                which = "message" if len(self._kept) == 1 else f"{len(self._kept):,} messages"
                raise NoDaemon(
                    f"the daemon at {self.subscribers.endpoint} has not confirmed "
                    f"the last {which}{self.subscribers.why()}"
                )

    def _settle_for_old_daemon(self, seconds: float) -> None:
        """With a daemon that gives no receipts, the best that can be done is a `sync`."""
        if self._losses:
            return
        self._settle()
        if self.gives_receipts or not self.subscribers.has_daemon:
            return
        token, deadline = self._session + os.urandom(8), time.monotonic() + seconds
        self.subscribers.send(SYNC, token)
        while self._synced != SYNC + token:
            if not self.subscribers.listen(_ASK_SECONDS) or time.monotonic() > deadline:
                return
        self._forget(self._first + len(self._kept))

    def flush(self, seconds: float | None = None) -> None:
        """Wait until the daemon has handled all that was sent, through a restart if need be."""
        self.subscribers.listen()
        if self._kept:
            self._wait_for_receipts(until_empty=True, seconds=seconds)
        lost, self._lost_reported = self.lost - self._lost_reported, self.lost
        if lost:
            raise BeamschedError(
                f"the daemon has lost up to {lost:,} messages that it had confirmed, "
                "as after a power cut or with a suspended journal"
            )

    def close(self) -> None:
        """It does not flush."""
        if self.subscribers.socket.closed:
            return
        if self.gives_receipts and not self._kept:
            self._ask(closing=True)
        is_deaf = bool(self.subscribers.topics) and not self.gives_receipts
        self.subscribers.close(self._seconds if is_deaf else _SETTLING_SECONDS)
