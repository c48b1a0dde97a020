"""The socket that decisions, status and pictures go out on. It never waits for a subscriber."""

import zmq

from beamsched_protocol.transport.sockets import Socket

# A plain integer, since pyzmq's flags are slow enough to show in the latency.
_MORE = int(zmq.SNDMORE)
# The queue is counted in messages, so pictures, which can be large, also have a budget in bytes.
_PICTURE_BUDGET = 32 * 2**20


class Output:
    def __init__(self, socket: Socket, queue: int) -> None:
        self.socket = socket
        socket.sndhwm = queue
        socket.maxmsgsize = 1024
        socket.set(zmq.XPUB_VERBOSE, 1)
        self._send = zmq.backend.Socket.send.__get__(socket)
        self._wanting_pictures: set[bytes] = set()
        self._queued: list[tuple[zmq.MessageTracker, int]] = []

    def publish(self, topic: bytes, payload: bytes) -> None:
        self._send(topic, _MORE)
        self._send(payload)

    def hear(self) -> bool:
        """Take in one change of subscription. Returns whether someone has begun to listen for decisions."""
        message = self.socket.recv()
        joined, prefix = message[:1] == b"\1", message[1:]
        if b"picture".startswith(prefix):
            (self._wanting_pictures.add if joined else self._wanting_pictures.discard)(prefix)
        return joined and b"decision".startswith(prefix)

    @property
    def wants_pictures(self) -> bool:
        return bool(self._wanting_pictures)

    @property
    def is_clogged(self) -> bool:
        self._queued = [(tracker, size) for tracker, size in self._queued if not tracker.done]
        return sum(size + 4096 for _, size in self._queued) > _PICTURE_BUDGET

    def publish_picture(self, payload: bytes) -> None:
        frame = zmq.Frame(payload, track=True, copy=False)
        assert frame.tracker is not None
        self._queued.append((frame.tracker, len(payload)))
        self.publish(b"picture", frame)  # type: ignore[arg-type]
