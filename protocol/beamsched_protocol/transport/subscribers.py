"""The sending end of a daemon's input socket: who is subscribed there, and what comes back from them."""

import time
from collections.abc import Callable

import zmq

from ..errors import BeamschedError
from ..messages import receipt
from .control import NoDaemon, require_daemon
from .link import Link
from .sockets import Binding, Credentials, Socket, new_socket

SYNC = b"sync"
_STEP_SECONDS = 0.1
_FIRST_SECONDS, _LAST_SECONDS = 2, 10
_EVENTS = int(zmq.EVENTS)


class Subscribers:
    """A publisher drops what nobody can take. This one waits, or raises `NoDaemon`.

    `on_join` is called when a daemon that gives receipts has subscribed, and `on_answer` with each receipt
    or `sync` token, whoever it is for.
    """

    def __init__(
        self,
        context: zmq.Context[Socket],
        endpoint: str,
        keys: Credentials,
        seconds: float,
        queue: int,
        bind: bool,
    ) -> None:
        self.endpoint = endpoint
        self.topics: set[bytes] = set()
        self.on_join: Callable[[], None] = lambda: None
        self.on_answer: Callable[[bytes], None] = lambda answer: None
        self._seconds, self._queue = seconds, queue
        self._link: Link | None = None
        self._binding: Binding | None = None
        if not bind:
            self._link = Link(context, zmq.XPUB, endpoint, keys, self._configure)
            self.socket = self._link.socket
            return
        self.socket = new_socket(context, zmq.XPUB, endpoint)
        try:
            self._configure(self.socket)
            keys.apply(self.socket, endpoint)
            self._binding = Binding(self.socket, endpoint)
        except BeamschedError:
            self.socket.close()
            raise

    def _configure(self, socket: Socket) -> None:
        socket.set(zmq.XPUB_NODROP, 1)
        # A daemon that comes back may subscribe before its old subscriptions have gone.
        socket.set(zmq.XPUB_VERBOSE, 1)
        # Otherwise the queue and the subscription outlive the daemon, and its going is never seen.
        socket.set(zmq.IMMEDIATE, 1)
        socket.sndhwm, socket.sndtimeo = self._queue, round(self._seconds * 1000)

    @property
    def denial(self) -> str | None:
        return self._link.denial if self._link else None

    @property
    def has_daemon(self) -> bool:
        """Behind a proxy, anyone who subscribes to everything takes our messages. Only a daemon has these."""
        return SYNC in self.topics or receipt.TOPIC in self.topics

    def listen(self, seconds: float = 0) -> bool:
        """Take in what has come, waiting up to `seconds` for anything. Returns whether anyone subscribes."""
        if not self.topics and self._link and self._link.tend():
            self.socket = self._link.socket
        if seconds:
            self.socket.poll(round(min(seconds, _STEP_SECONDS) * 1000))
        while self.socket.get(_EVENTS) & 1:  # type: ignore[operator]
            message = self.socket.recv()
            subscribes, topic = message[:1] == b"\1", message[1:]
            if topic.startswith((receipt.TOPIC, SYNC)) and topic not in (receipt.TOPIC, SYNC):
                if subscribes:
                    self.on_answer(topic)
            elif not subscribes:
                self.topics.discard(topic)
            else:
                self.topics.add(topic)
                if topic == receipt.TOPIC:
                    self.on_join()
        return bool(self.topics)

    def wait_for_first(self) -> None:
        """A daemon that was never there is less likely to come than one that is restarting."""
        try:
            self.wait_for_one(_FIRST_SECONDS, needs_daemon=True)
        except NoDaemon:
            if self.denial:
                raise
            if self._link:
                require_daemon(self.endpoint)
            self.wait_for_one(_LAST_SECONDS, needs_daemon=True)

    def wait_for_one(self, seconds: float | None = None, needs_daemon: bool = False) -> None:
        if self.listen() and not needs_daemon:
            return
        seconds = self._seconds if seconds is None else seconds
        deadline = time.monotonic() + seconds
        while not (self.has_daemon if needs_daemon else self.topics):
            self.listen(max(deadline - time.monotonic(), 0))
            if time.monotonic() >= deadline:
                raise NoDaemon(f"no daemon subscribed at {self.endpoint} in {seconds:g} s{self.why()}")

    def why(self) -> str:
        if self.topics and not self.has_daemon:
            return ": something subscribes there, but no daemon does"
        return f": {self._link.why_silent()}" if self._link else ""

    def send(self, topic: bytes, payload: bytes) -> None:
        try:
            self.socket.send(topic, zmq.SNDMORE)
        except zmq.Again:
            raise NoDaemon(
                f"the daemon at {self.endpoint} has taken nothing for {self._seconds:g} s"
            ) from None
        self.socket.send(payload)

    def close(self, linger_seconds: float) -> None:
        if self._link:
            self._link.close(linger_seconds)
        else:
            self.socket.close(round(linger_seconds * 1000))
        if self._binding:
            self._binding.release()
