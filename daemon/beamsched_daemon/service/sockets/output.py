"""The socket that decisions, status and pictures go out on. It never waits for a subscriber."""

import zmq

from beamsched_protocol.messages.decision import TOPIC, is_decision
from beamsched_protocol.transport.sockets import Socket

from .authenticator import Authenticator, key_of
from .connections import Connection

# A plain integer, since pyzmq's flags are slow enough to show in the latency.
_MORE = int(zmq.SNDMORE)
# The queue is counted in messages, so pictures, which can be large, also have a budget in bytes.
_PICTURE_BUDGET = 32 * 2**20


class Output:
    def __init__(self, socket: Socket, queue: int, authenticator: Authenticator) -> None:
        self.socket = socket
        socket.sndhwm = queue
        socket.maxmsgsize = 1024
        socket.set(zmq.XPUB_VERBOSE, 1)
        self._send = zmq.backend.Socket.send.__get__(socket)
        # The subscriptions that take in pictures or alerts.
        self._prefixes: set[bytes] = set()
        self.wants_answers = self.wants_plots = False
        self._authenticator, self._keys = authenticator, dict[Connection, bytes]()
        self._queued: list[tuple[zmq.MessageTracker, int]] = []

    def publish(self, topic: bytes, payload: bytes) -> None:
        self._send(topic, _MORE)
        self._send(payload)

    def hear(self) -> bool:
        """Take in one change of subscription. Returns whether someone has begun to listen for decisions."""
        frame = self.socket.recv(copy=False)
        joined, prefix = frame.bytes[:1] == b"\1", frame.bytes[1:]
        if joined and (key := key_of(frame)) and (connection := Connection.of(frame)):
            self._keys[connection] = key
            self.cut_off_revoked()
        # Only a subscription to this very topic asks for it, so one to everything costs no more.
        if prefix == b"answer":
            self.wants_answers = joined
        if prefix == b"plots":
            self.wants_plots = joined
        if b"picture".startswith(prefix) or b"alert".startswith(prefix):
            (self._prefixes.add if joined else self._prefixes.discard)(prefix)
        return joined and (TOPIC.startswith(prefix) or is_decision(prefix))

    def cut_off_revoked(self) -> None:
        for connection, key in list(self._keys.items()):
            if not self._authenticator.allows(key, to_send=False):
                connection.cut()
                del self._keys[connection]
            elif not connection.is_open():
                del self._keys[connection]

    @property
    def wants_pictures(self) -> bool:
        return any(map(b"picture".startswith, self._prefixes))

    def wants_alerts(self) -> bool:
        return any(map(b"alert".startswith, self._prefixes))

    @property
    def is_clogged(self) -> bool:
        self._queued = [(tracker, size) for tracker, size in self._queued if not tracker.done]
        return sum(size + 4096 for _, size in self._queued) > _PICTURE_BUDGET

    def publish_picture(self, payload: bytes) -> None:
        frame = zmq.Frame(payload, track=True, copy=False)
        assert frame.tracker is not None
        self._queued.append((frame.tracker, len(payload)))
        self.publish(b"picture", frame)  # type: ignore[arg-type]
