"""The bridge's messages on their way to a daemon, which may be down or stalled."""

import contextlib
import time
from collections import Counter, deque
from typing import Any

from beamsched_daemon.service.host.logs import LimitedLog
from beamsched_protocol import BeamschedError
from beamsched_protocol.transport.control import NoDaemon
from beamsched_protocol.transport.feed import Feed

# Reports wait this long for a daemon that is restarting. Older ones would mislead it.
_FRESH_SECONDS = 10.0
_MOST_WAITING = 20_000


class Outbox:
    def __init__(self, feed: Feed, log: Any) -> None:
        self._feed, self._log, self._limited = feed, log, LimitedLog(log)
        self._waiting: deque[tuple[float, bytes, dict[str, Any]]] = deque()
        self._denial: str | None = None
        self.counts = Counter(messages=0, sent=0, lost=0, refused=0)

    @property
    def has_daemon(self) -> bool:
        return self._feed.subscribers.has_daemon

    def queue(self, topic: bytes, fields: dict[str, Any]) -> None:
        self.counts["messages"] += 1
        self._waiting.append((time.monotonic(), topic, fields))

    def _lose(self, why: str) -> None:
        self.counts["lost"] += 1
        self._limited.warning("lost", "reports are lost", why=why, lost=self.counts["lost"])

    def flush(self) -> None:
        feed, waiting, stale = self._feed, self._waiting, time.monotonic() - _FRESH_SECONDS
        feed.tend()
        self._hear_from_daemon()
        while waiting and (waiting[0][0] < stale or len(waiting) > _MOST_WAITING):
            waiting.popleft()
            feed.dropped += 1
            self._lose(self._denial or "no daemon takes them")
        with contextlib.suppress(NoDaemon):
            while waiting and feed.is_ready:
                queued_at, topic, fields = waiting[0]
                # A stalled daemon would otherwise find them in its socket, however old.
                expiry = (
                    {} if feed.clock_gap is None else {"expires": queued_at + feed.clock_gap + _FRESH_SECONDS}
                )
                feed.send(topic, fields | expiry, check=False)
                waiting.popleft()
                self.counts["sent"] += 1

    def _hear_from_daemon(self) -> None:
        feed = self._feed
        if feed.subscribers.denial not in (None, self._denial):
            self._log.error("cannot connect to the daemon, and will keep trying", why=feed.subscribers.denial)
        self._denial = feed.subscribers.denial
        while feed.refusals:
            refusal = feed.refusals.popleft()
            if refusal.cause == "expired":
                self._lose("the daemon was stalled")
            elif refusal.topic != "track":
                # A track that ends may never have reached the daemon, or have been dropped there already.
                self.counts["refused"] += 1
                whose = {key: refusal.fields[key] for key in ("sensor", "platform") if key in refusal.fields}
                kind = f"{refusal.cause} {whose}"
                self._limited.warning(kind, "the daemon refused a report", why=refusal.why, **whose)

    def finish(self) -> None:
        """Wait until the daemon has confirmed all, and count what it never got."""
        self.flush()
        try:
            self._feed.flush()
        except BeamschedError as error:
            self._log.warning("the last reports may be lost", why=str(error))
        self._hear_from_daemon()
        self.counts["lost"] += len(self._waiting)
