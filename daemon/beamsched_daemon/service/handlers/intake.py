"""Reading the input sockets, and keeping each connection's messages in their order."""

import time
from collections import Counter, deque
from collections.abc import Callable

import zmq

from beamsched_protocol import Refused
from beamsched_protocol.messages import receipt
from beamsched_protocol.transport.sockets import Socket
from beamsched_protocol.transport.subscribers import SYNC

from ..engine import Engine
from ..host.pauses import Pauses
from ..jobs import Job
from ..sockets.sources import Source
from .messages import Arrival, Messages

# pyzmq's wrappers and enumerations cost more than the filter does, so this path goes round them.
_receive, _get = zmq.backend.Socket.recv, zmq.backend.Socket.get
_NO_WAIT, _MORE, _EVENTS = int(zmq.NOBLOCK), zmq.RCVMORE, zmq.EVENTS
_PEER = int(zmq.SRCFD)
_LONGEST_TOKEN = 16
# Beyond this, nothing more is read until the messages that are held back have been applied.
_MOST_HELD, _MOST_HELD_BYTES = 8192, 32 * 2**20
# No sweep that needs a job of its own is smaller.
_SMALL_SWEEP_BYTES = 2048


def readable(socket: Socket) -> bool:
    """Asking also rearms the socket's descriptor, which signals only a change."""
    return bool(_get(socket, _EVENTS) & 1)  # type: ignore[operator]


class Intake:
    """While a sweep is being worked out, the later messages of its connection are held back. Others go on."""

    def __init__(self, engine: Engine, messages: Messages, pauses: Pauses) -> None:
        self._engine, self._messages, self._pauses = engine, messages, pauses
        self._held: deque[Arrival] = deque()
        self._held_peers: Counter[int | None] = Counter()
        self._held_bytes = 0
        # Has the loop ask every socket again.
        self.wake: Callable[[], None] = lambda: None

    @property
    def held_since(self) -> float | None:
        return self._held[0].since if self._held else None

    def serve(self, source: Source) -> bool:
        """Handle one message. Returns whether another is waiting."""
        if self._held and (len(self._held) > _MOST_HELD or self._held_bytes > _MOST_HELD_BYTES):
            return True
        socket = source.socket
        try:
            topic = _receive(socket, _NO_WAIT)
        except zmq.Again:
            source.has_backlog = readable(socket)
            return source.has_backlog
        frames, payload, peer, is_revoked = 1, b"", None, False
        checks_keys = source.authenticator.has_revoked
        # Finding the connection takes microseconds, which a radar is spared where nothing depends on it.
        needs_peer = self._held or topic != b"measurement" or self._engine.follows_times or checks_keys
        while _get(socket, _MORE):
            frames += 1
            if needs_peer:
                frame = _receive(socket, 0, False)
                payload, peer = frame.bytes, frame.get(_PEER)
                is_revoked = is_revoked or (checks_keys and source.turns_away(frame))
            else:
                payload = _receive(socket)
        if not source.has_backlog and self._pauses.clear_at > source.empty_at:
            source.empty_at = self._pauses.clear_at
        arrival = Arrival(topic, payload, source.empty_at, time.time(), source, peer)
        if is_revoked:
            pass
        elif frames != 2:
            why = f"a message has two frames, a topic and a map, and this has {frames}"
            self._messages.count_refusal(Refused(why), source)
        elif self._held and self._must_wait(arrival):
            self._hold(arrival)
        elif job := self._handle(arrival, source):
            self._hold(arrival)
            self._engine.jobs.append(self._work_off(job))
        source.messages += 1
        source.heard_at = now = time.monotonic()
        source.has_backlog = has_backlog = readable(socket)
        if not has_backlog:
            source.empty_at = now
        self._engine.scheduler.prepare()
        return has_backlog

    def _handle(self, arrival: Arrival, source: Source) -> Job | None:
        try:
            if arrival.topic == SYNC:
                source.answer(SYNC + arrival.payload[:_LONGEST_TOKEN])
            elif arrival.topic == receipt.TOPIC:
                self._messages.deliveries.answer(receipt.read_request(arrival.payload), source)
            else:
                return self._messages.take(arrival)
        except Refused as error:
            self._messages.count_refusal(error, source)
        return None

    def _must_wait(self, arrival: Arrival) -> bool:
        is_sweep = arrival.topic == b"reinit" and len(arrival.payload) > _SMALL_SWEEP_BYTES
        return is_sweep or self._held_peers[arrival.peer] > 0

    def _hold(self, arrival: Arrival) -> None:
        self._held.append(arrival)
        self._held_peers[arrival.peer] += 1
        self._held_bytes += len(arrival.payload)

    def _work_off(self, job: Job | None) -> Job:
        """`job` is that of the first message held."""
        while self._held:
            arrival = self._held[0]
            assert arrival.source is not None
            try:
                yield from job or self._handle(arrival, arrival.source) or ()
            except Refused as error:
                self._messages.count_refusal(error, arrival.source)
            job = None
            self._held.popleft()
            self._held_peers[arrival.peer] -= 1
            self._held_bytes -= len(arrival.payload)
            # An answer to a sender can swallow the socket's signal.
            arrival.source.has_backlog = readable(arrival.source.socket)
            if arrival.source.has_backlog:
                self.wake()
            if self._held:
                yield
        self._held_peers.clear()
