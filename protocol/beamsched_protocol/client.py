"""What a radar subsystem needs to join the loop."""

import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import zmq

from .messages.decision import Decision
from .messages.wire import pack, read_message, unpack_decision
from .transport.endpoints import find_state_dir, socket_in
from .transport.feed import Feed
from .transport.sockets import Credentials, Socket, connect, new_socket

_RESEND_SECONDS = 1.0


def _timed(time: float | None) -> dict[str, Any]:
    return {} if time is None else {"time": time}


class Client:
    """Hears each decision once, and sends measurements, reinitializations and track changes.

    `listen` and `publish` are the daemon's endpoints of those names. They default to the sockets in
    `state_dir`. With a `source` name, messages are numbered so that the daemon can count losses.
    Sending waits up to `timeout` seconds for a daemon, then raises `BeamschedError`.
    """

    def __init__(
        self,
        listen: str | None = None,
        publish: str | None = None,
        *,
        state_dir: str | Path | None = None,
        source: str | None = None,
        secret_key: str | Path | None = None,
        server_key: str | Path | None = None,
        timeout: float = 30.0,
    ) -> None:
        folder = Path(state_dir) if state_dir else find_state_dir()
        self._publish = publish or socket_in(folder, "publish")
        self._keys = Credentials(secret_key, server_key)
        self._context: zmq.Context[Socket] = zmq.Context()
        self._feed = Feed(self._context, listen or socket_in(folder, "listen"), self._keys, timeout)
        self._decisions: Socket | None = None
        self._source, self._sent = source, 0
        self._open, self._open_cycle = b"", -1
        self._answers: list[dict[str, Any]] = []
        self._answered_at, self._answered_join = 0.0, 0

    def next_decision(self, timeout: float | None = None) -> Decision | None:
        """The next decision that is not a repeat, or None after `timeout` seconds.

        A repeat of one that was answered with its `cycle` shows that the answer may be lost, so it is
        sent again. The daemon drops a duplicate.
        """
        if self._decisions is None:
            self._decisions = new_socket(self._context, zmq.SUB, self._publish)
            self._keys.apply(self._decisions, self._publish)
            self._decisions.subscribe(b"decision")
            connect(self._decisions, self._publish)
        end = time.monotonic() + (timeout or 0)
        while self._decisions.poll(
            None if timeout is None else math.ceil(max(end - time.monotonic(), 0) * 1e3)
        ):
            frames = self._decisions.recv_multipart()
            if len(frames) != 2 or frames[0] != b"decision":
                continue
            if frames[1] != self._open:
                decision = unpack_decision(frames[1])
                self._open, self._open_cycle, self._answers = frames[1], decision.cycle, []
                return decision
            self._answer_again()
        return None

    def _answer_again(self) -> None:
        if self._answers and self._feed.listen():
            restarted = self._feed.joins != self._answered_join
            if restarted or time.monotonic() > self._answered_at + _RESEND_SECONDS:
                answers, self._answers = self._answers, []
                for fields in answers:
                    self.measure(**fields)

    def decisions(self) -> Iterator[Decision]:
        """The open decision, each time there is a new one. A radar that has fallen behind skips ahead."""
        while decision := self.next_decision():
            while newer := self.next_decision(0):
                decision = newer
            yield decision

    def measure(self, target: str, **fields: Any) -> None:
        """Send one of `symbol`, `range`, `likelihood` and `missed=True`, with `cycle` and `time` if known.

        For a kinematic target, `range` comes with `azimuth`, and perhaps `elevation`.
        """
        fields["target"] = target
        self._send(b"measurement", fields)
        if fields.get("cycle") == self._open_cycle:
            self._answers.append(fields)
            self._answered_at, self._answered_join = time.monotonic(), self._feed.joins

    def reinit(self, targets: Mapping[str, Mapping[str, Any]], time: float | None = None) -> None:
        """For each id, send an `offset`, one of `belief`, `state` and `range`, or both.

        For a kinematic target, `range` comes with `azimuth`, and perhaps `elevation`, `velocity` and `time`.
        """
        resets = {target: dict(reset) for target, reset in targets.items()}
        self._send(b"reinit", {"targets": resets, **_timed(time)})

    def add_track(self, target: str, **fields: Any) -> None:
        """Add a target, with any of `model`, `belief`, `offset` and `max_revisit`."""
        self._send(b"track", {**fields, "target": target, "action": "add"})

    def drop_track(self, target: str, time: float | None = None) -> None:
        self._send(b"track", {"target": target, "action": "drop", **_timed(time)})

    def tick(self, time: float | None = None) -> None:
        """End the cycle with no measurement, so that time passes while the beam rests."""
        self._send(b"tick", _timed(time))

    def _send(self, topic: bytes, fields: dict[str, Any]) -> None:
        payload = pack(
            fields if self._source is None else {**fields, "source": self._source, "seq": self._sent}
        )
        # The daemon cannot answer a bad message, so the mistake is raised here, where it was made.
        read_message(topic, payload)
        self._feed.send(topic, payload)
        self._sent += 1

    def flush(self) -> None:
        """Wait until the daemon has handled everything that was sent."""
        self._feed.sync()

    def close(self) -> None:
        self._feed.close()
        if self._decisions is not None:
            self._decisions.close()
        self._context.term()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
