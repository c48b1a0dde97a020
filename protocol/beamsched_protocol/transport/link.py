"""A socket that connects to a daemon, knows why it was turned away, and tries again."""

import itertools
import time
from collections.abc import Callable

import zmq

from ..errors import BeamschedError
from .endpoints import why_unreachable
from .sockets import Credentials, Socket, connect, new_socket

RETRY_SECONDS = 1.0
_REASONS = {
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: (
        "the daemon denied our key: put our .key file in its allow folder, and reload it. "
        "A key in read-only cannot send"
    ),
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: "the handshake failed: only one side uses CURVE keys",
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: (
        "the handshake was cut off: the daemon stopped just then, or the server key or the socket is wrong"
    ),
}
_EVENTS = sum(_REASONS) | zmq.EVENT_HANDSHAKE_SUCCEEDED
_numbers = itertools.count()


class Link:
    """After a failed handshake libzmq may never connect again, so the socket is replaced."""

    def __init__(
        self,
        context: zmq.Context[Socket],
        kind: int,
        endpoint: str,
        keys: Credentials,
        configure: Callable[[Socket], None],
    ) -> None:
        self.endpoint = endpoint
        # Why the last handshake failed, until one succeeds.
        self.denial: str | None = None
        self._context, self._kind, self._keys, self._configure = context, kind, keys, configure
        self._retry_at: float | None = None
        self._open()

    def _open(self) -> None:
        self.socket = new_socket(self._context, self._kind, self.endpoint)
        self._monitor = self.socket.get_monitor_socket(_EVENTS, f"inproc://link-{next(_numbers)}")
        try:
            self._keys.apply(self.socket, self.endpoint)
            self._configure(self.socket)
            connect(self.socket, self.endpoint)
        except BeamschedError:
            self.close()
            raise

    def read_events(self) -> None:
        while self._monitor.poll(0):
            self.denial = _REASONS.get(
                zmq.Event(int.from_bytes(self._monitor.recv_multipart()[0][:2], "little"))
            )
            if self.denial is None:
                self._retry_at = None
            elif self._retry_at is None:
                self._retry_at = time.monotonic() + RETRY_SECONDS

    def tend(self) -> bool:
        """Call this now and then while nothing comes. Returns whether `socket` is a new one."""
        self.read_events()
        if self._retry_at is None or time.monotonic() < self._retry_at:
            return False
        self._retry_at = None
        self.close()
        self._open()
        return True

    def why_silent(self) -> str:
        self.read_events()
        denial = self.denial
        return why_unreachable(self.endpoint) or denial or "it is stalled, or that is another kind of socket"

    def close(self, linger_seconds: float = 0) -> None:
        if not self.socket.closed:
            self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close(round(linger_seconds * 1000))
