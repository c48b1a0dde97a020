"""Reading the input sockets."""

import time

import zmq

from beamsched_protocol import Refused
from beamsched_protocol.messages import INPUTS, receipt
from beamsched_protocol.transport.sockets import Socket
from beamsched_protocol.transport.subscribers import SYNC

from ..engine import Engine
from ..host.pauses import Pauses
from ..sockets.sources import Source
from .messages import Arrival, Messages

# pyzmq's wrappers and enumerations cost more than the filter does, so this path goes round them.
_receive, _get = zmq.backend.Socket.recv, zmq.backend.Socket.get
_NO_WAIT, _MORE, _EVENTS = int(zmq.NOBLOCK), zmq.RCVMORE, zmq.EVENTS
_PEER = int(zmq.SRCFD)
_LONGEST_TOKEN = 16
_TOPICS = {*INPUTS, SYNC, receipt.TOPIC}


def readable(socket: Socket) -> bool:
    """Asking also rearms the socket's descriptor, which signals only a change."""
    return bool(_get(socket, _EVENTS) & 1)  # type: ignore[operator]


def _peer_of(frame: zmq.Frame) -> int | None:
    """A peer that speaks ZMTP 2, such as an old JeroMQ, has none."""
    try:
        return int(frame.get(_PEER))
    except zmq.ZMQError:
        return None


class Intake:
    def __init__(self, engine: Engine, messages: Messages, pauses: Pauses) -> None:
        self._engine, self._messages, self._pauses = engine, messages, pauses

    def serve(self, source: Source) -> bool:
        """Handle one message. Returns whether another is waiting."""
        socket = source.socket
        try:
            topic = _receive(socket, _NO_WAIT)
        except zmq.Again:
            source.has_backlog = readable(socket)
            return source.has_backlog
        frames, payload, peer, is_revoked = 1, b"", None, False
        checks_keys = source.authenticator.has_revoked
        # Only times and keys depend on which connection a message came over.
        needs_peer = topic != b"measurement" or checks_keys or self._engine.scheduler.view.follows_times
        while _get(socket, _MORE):
            frames, frame = frames + 1, _receive(socket, 0, not needs_peer)
            if isinstance(frame, bytes):
                payload = frame
            else:
                payload, peer = frame.bytes, _peer_of(frame)
                is_revoked = is_revoked or (checks_keys and source.turns_away(frame))
        if not source.has_backlog and self._pauses.clear_at > source.empty_at:
            source.empty_at = self._pauses.clear_at
        arrival = Arrival(topic, payload, source.empty_at, time.time(), source, peer)
        # A bus carries other programs' topics, which are no mistake, and no sign of life from our senders.
        is_foreign = source.connecting and topic not in _TOPICS
        self._messages.deliveries.counts["foreign_messages"] += is_foreign
        try:
            if not (is_revoked or is_foreign):
                self._handle(arrival, frames, source)
        except Refused as error:
            self._messages.count_refusal(error, source)
        now = time.monotonic()
        if not is_foreign:
            source.messages, source.heard_at = source.messages + 1, now
        source.has_backlog = has_backlog = readable(socket)
        if not has_backlog:
            source.empty_at = now
        self._engine.prepare()
        return has_backlog

    def _handle(self, arrival: Arrival, frames: int, source: Source) -> None:
        if frames != 2:
            raise Refused(f"a message has two frames, a topic and a map, and this has {frames}")
        if arrival.topic == SYNC:
            source.answer(SYNC + arrival.payload[:_LONGEST_TOKEN])
        elif arrival.topic == receipt.TOPIC:
            self._messages.deliveries.answer(receipt.read_request(arrival.payload), source)
        else:
            self._messages.take(arrival)
