"""From frames on a socket to events in the engine. A bad message is counted and goes no further."""

import time
import typing

import zmq

from beamsched_protocol import Refused
from beamsched_protocol.errors import RefusalCause
from beamsched_protocol.messages.wire import read_message
from beamsched_protocol.transport.feed import SYNC
from beamsched_protocol.transport.sockets import Socket

from ..engine import Engine
from ..host.logs import LimitedLog
from ..sockets.sources import Senders, Source

# pyzmq's wrappers and enumerations cost more than the filter does, so this path goes round them.
_receive, _get = zmq.backend.Socket.recv, zmq.backend.Socket.get
_NO_WAIT, _MORE, _EVENTS = int(zmq.NOBLOCK), int(zmq.RCVMORE), int(zmq.EVENTS)


def readable(socket: Socket) -> bool:
    """Asking also rearms the socket's descriptor, which signals only a change."""
    return bool(_get(socket, _EVENTS) & 1)  # type: ignore[operator]


class Intake:
    def __init__(self, engine: Engine, log: LimitedLog) -> None:
        self.refused = dict.fromkeys(typing.get_args(RefusalCause), 0)
        self.senders = Senders()
        self._engine, self._log = engine, log

    def serve(self, source: Source) -> bool:
        """Handle one message. Returns whether another is waiting."""
        socket = source.socket
        try:
            topic = _receive(socket, _NO_WAIT)
        except zmq.Again:
            return readable(socket)
        frames, payload = 1, b""
        while _get(socket, _MORE):
            frames, payload = frames + 1, _receive(socket)
        try:
            if frames != 2:
                raise Refused(f"a message has two frames, a topic and a map, and this has {frames}")
            if topic == SYNC:
                source.confirm(payload)
            else:
                self.accept(topic, payload, source.endpoint)
        except Refused as error:
            self.refused[error.cause] += 1
            self._log.warning(
                error.cause, "message refused", cause=error.cause, why=str(error), via=source.endpoint
            )
        source.messages += 1
        source.heard_at = time.monotonic()
        return readable(socket)

    def accept(self, topic: bytes, payload: bytes, endpoint: str = "control") -> None:
        now = time.time()
        message = read_message(topic, payload, lambda source, seq: self.senders.note(source, seq, endpoint))
        self._engine.submit(topic, message, payload, now)
