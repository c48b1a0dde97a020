"""The sockets that messages come in on, and the count of what their senders say was lost."""

import time

import zmq

from beamsched_protocol import Refused
from beamsched_protocol.limits import MAX_MESSAGE_BYTES
from beamsched_protocol.transport.feed import SYNC
from beamsched_protocol.transport.sockets import Socket, connect, new_socket
from beamsched_protocol.values import count, identifier

from .authenticator import Authenticator

# A short queue bounds memory under a flood of large messages. The backlog stays with the sender.
_QUEUE = 64
_MOST_SENDERS = 256


class Source:
    """A SUB socket of its own for each endpoint, since only then can one be replaced."""

    def __init__(
        self, context: zmq.Context[Socket], endpoint: str, authenticator: Authenticator, connecting: bool
    ) -> None:
        self.endpoint = endpoint
        self.connecting = connecting
        self.messages = 0
        self.heard_at = time.monotonic()
        self.connected = False
        self._context, self._authenticator = context, authenticator
        self._monitor: Socket | None = None
        self._broken = False
        self._open()

    def _open(self) -> None:
        self.socket = new_socket(self._context, zmq.SUB, self.endpoint)
        # libzmq hangs up on a frame over this size. Up to there, an oversized one can be counted.
        self.socket.maxmsgsize = 2 * MAX_MESSAGE_BYTES
        self.socket.rcvhwm = _QUEUE
        self.socket.subscribe(SYNC)
        self.socket.subscribe(b"")
        self._authenticator.protect(self.socket, self.endpoint, self.connecting)
        if self.connecting:
            events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
            self._monitor = self.socket.get_monitor_socket(events, f"inproc://monitor-{time.monotonic_ns()}")
            connect(self.socket, self.endpoint)

    def confirm(self, token: bytes) -> None:
        self.socket.subscribe(SYNC + token[:16])
        self.socket.unsubscribe(SYNC + token[:16])

    def revive(self) -> None:
        """Replace a socket that lost its publisher, as libzmq never reconnects after a protocol error.

        One that is only quiet is left alone, so that no message falls in a gap.
        """
        was_broken = self._broken
        while self._monitor is not None and self._monitor.poll(0):
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], "little")
            self.connected = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
            self._broken = not self.connected
        if not (was_broken and self._broken) or self.socket.poll(0):
            return
        self.close()
        self._open()
        self._broken = False

    def close(self) -> None:
        if self._monitor is not None:
            self.socket.disable_monitor()
            self._monitor.close(0)
        self.socket.close()


class Senders:
    """Gaps in the `seq` numbers of each `source`. A number that does not rise means a restart."""

    def __init__(self) -> None:
        self.lost = 0
        self.by_name: dict[str, dict[str, int]] = {}

    def note(self, source: object, seq: object, endpoint: str) -> None:
        try:
            number = count(seq, "seq")
            name = endpoint if source is None else identifier(source, "source")
        except Refused:
            return
        sender = self.by_name.pop(name, None) or {"last": number - 1, "lost": 0, "restarts": 0}
        gap = max(number - sender["last"] - 1, 0)
        self.lost = min(self.lost + gap, 2**62)
        sender["lost"] = min(sender["lost"] + gap, 2**62)
        sender["restarts"] += number <= sender["last"]
        sender["last"] = number
        self.by_name[name] = sender
        if len(self.by_name) > _MOST_SENDERS:
            del self.by_name[next(iter(self.by_name))]
