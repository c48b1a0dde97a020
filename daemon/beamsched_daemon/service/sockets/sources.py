"""The sockets that messages come in on."""

import time

import zmq

from beamsched_protocol.limits import MAX_MESSAGE_BYTES
from beamsched_protocol.messages import receipt
from beamsched_protocol.transport.sockets import Socket, connect, new_socket
from beamsched_protocol.transport.subscribers import SYNC

from .authenticator import Authenticator, key_of
from .connections import Connection

# A short queue bounds memory under a flood of large messages. The backlog stays with the sender.
_QUEUE = 64
_LINGER_MILLISECONDS = 200


class Source:
    """A SUB socket of its own for each endpoint, since only then can one be replaced."""

    def __init__(
        self, context: zmq.Context[Socket], endpoint: str, authenticator: Authenticator, connecting: bool
    ) -> None:
        self.endpoint = endpoint
        self.connecting = connecting
        self.messages = 0
        # By the monotonic clock: its last message, and when it was last known to have none waiting.
        self.heard_at = self.empty_at = time.monotonic()
        self.has_backlog = False
        self.connected = False
        self._context, self.authenticator = context, authenticator
        self._monitor: Socket | None = None
        self._broken = False
        self._open()

    def _open(self) -> None:
        self.socket = new_socket(self._context, zmq.SUB, self.endpoint)
        # libzmq hangs up on a frame over this size. Up to there, an oversized one can be counted.
        self.socket.maxmsgsize = 2 * MAX_MESSAGE_BYTES
        self.socket.rcvhwm = _QUEUE
        # The last receipts should still go out at a stop.
        self.socket.linger = _LINGER_MILLISECONDS
        # These two tell a sender what it may ask of us.
        self.socket.subscribe(receipt.TOPIC)
        self.socket.subscribe(SYNC)
        self.socket.subscribe(b"")
        self.authenticator.protect(self.socket, self.endpoint, is_input=True, connecting=self.connecting)
        if self.connecting:
            events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
            self._monitor = self.socket.get_monitor_socket(events, f"inproc://monitor-{time.monotonic_ns()}")
            connect(self.socket, self.endpoint)

    def answer(self, message: bytes) -> None:
        """A subscription is the one thing that a subscriber can send. Every sender on the socket gets it."""
        self.socket.subscribe(message)
        self.socket.unsubscribe(message)

    def turns_away(self, frame: zmq.Frame) -> bool:
        """Whether the frame's sender has lost its right to send since it connected. It is then cut off."""
        if self.authenticator.allows(key := key_of(frame), to_send=True):
            return False
        self.authenticator.deny(key, str(frame.get("Peer-Address")))
        if connection := Connection.of(frame):
            connection.cut()
        return True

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
