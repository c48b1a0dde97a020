"""What a radar subsystem needs to join the loop."""

import logging
import math
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import zmq

from .errors import BeamschedError, printable
from .messages.decision import TOPIC, Decision, is_decision, topic_of
from .messages.wire import unpack_decision
from .transport.endpoints import find_state_dir, socket_in
from .transport.feed import Feed, Refusal
from .transport.link import Link
from .transport.sockets import Credentials, Socket

_RESEND_SECONDS = 1.0
# While it waits for a decision, the client sees to its receipts and connections this often.
_TEND_SECONDS = 0.05
# A program that is ending with an error of its own is not held up for longer than this.
_LAST_WORDS_SECONDS = 1.0
_log = logging.getLogger("beamsched")


def _timed(time: float | None) -> dict[str, Any]:
    return {} if time is None else {"time": time}


@dataclass
class _OpenDecision:
    """With our answers to it, and when the last of those was sent."""

    payload: bytes
    cycle: int
    answers: list[tuple[bytes, dict[str, Any]]] = field(default_factory=list)
    answered_at: float = 0.0


class Client:
    """Hears each decision once, and sends measurements, reinitializations and track changes.

    `listen` and `publish` are the daemon's endpoints of those names. They default to the sockets in
    `state_dir`. `source` is our name in the daemon's status.

    Where the scenario has several sensors, a client of one `sensor` hears only that one's decisions, and its
    answers and ticks are that one's. With no `sensor` it hears them all, and each message may name its own.

    A message that was taken is applied exactly once, even through a restart of the daemon. Otherwise it
    shows in `refusals`, or `flush` or `close` raises `BeamschedError`. Sending waits up to `timeout` seconds
    for a daemon, then raises that too.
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
        sensor: str | None = None,
    ) -> None:
        folder = Path(state_dir) if state_dir else find_state_dir()
        self._publish = publish or socket_in(folder, "publish")
        self._keys = Credentials(secret_key, server_key)
        self._context: zmq.Context[Socket] = zmq.Context()
        try:
            self._feed = Feed(
                self._context, listen or socket_in(folder, "listen"), self._keys, timeout, source=source
            )
        except BeamschedError:
            self._context.term()
            raise
        self._decisions: Link | None = None
        self._topic, self._own = topic_of(sensor), {} if sensor is None else {"sensor": sensor}
        # By topic, so one for each sensor.
        self._open: dict[bytes, _OpenDecision] = {}
        self._refusals_read = 0

    def next_decision(self, timeout: float | None = None) -> Decision | None:
        """The next decision that is not a repeat, or None after `timeout` seconds.

        A repeat of one that was answered with its `cycle` shows that the answer may be lost, so it is
        sent again. The daemon drops a duplicate.
        """
        if self._decisions is None:
            self._decisions = Link(
                self._context,
                zmq.SUB,
                self._publish,
                self._keys,
                lambda socket: socket.subscribe(self._topic),
            )
        link, end = self._decisions, math.inf if timeout is None else time.monotonic() + timeout
        while True:
            if link.socket.poll(math.ceil(min(max(end - time.monotonic(), 0), _TEND_SECONDS) * 1e3)):
                frames = link.socket.recv_multipart()
                known = self._open.get(frames[0])
                if len(frames) == 2 and is_decision(frames[0]) and not (known and known.payload == frames[1]):
                    decision = unpack_decision(frames[1])
                    self._open[frames[0]] = _OpenDecision(frames[1], decision.cycle)
                    return decision
                self._feed.tend()
                if known:
                    self._answer_again(known)
                continue
            self._tend(link)
            if time.monotonic() >= end:
                return None

    def _tend(self, link: Link) -> None:
        denial = link.denial
        link.tend()
        if link.denial and link.denial != denial:
            _log.warning("no decisions from %s: %s", printable(self._publish), link.denial)
        self._feed.tend()

    def _answer_again(self, decision: _OpenDecision) -> None:
        """Only a daemon that has lost its state, or that gives no receipts, needs this."""
        feed = self._feed
        is_on_its_way = feed.gives_receipts and feed.unconfirmed
        if (
            feed.subscribers.topics
            and not is_on_its_way
            and time.monotonic() > decision.answered_at + _RESEND_SECONDS
        ):
            for topic, fields in decision.answers:
                feed.send(topic, fields, is_repeat=True)
            decision.answered_at = time.monotonic()

    def decisions(self) -> Iterator[Decision]:
        """The open decision, each time there is a new one. A radar that has fallen behind skips ahead."""
        while decision := self.next_decision():
            newest = {decision.sensor: decision}
            while newer := self.next_decision(0):
                newest[newer.sensor] = newer
            yield from newest.values()

    def measure(self, target: str, **fields: Any) -> None:
        """Send one of `symbol`, `range`, `likelihood` and `missed=True`, with `cycle` and `time` if known.

        For a kinematic target, `range` comes with `azimuth`, and perhaps `elevation`.
        """
        self._answer(b"measurement", {**fields, "target": target})

    def detections(self, plots: Iterable[Mapping[str, Any]], **fields: Any) -> None:
        """Send all that a look showed, with its `time`, and its `cycle` or `beam` or both.

        Each plot has a `range` and an `azimuth`. Send this even if there is none. Among several sensors, a
        plot may also have only an `azimuth`, or a `latitude` and a `longitude`.
        """
        self._answer(b"detections", {**fields, "plots": [dict(plot) for plot in plots]})

    def _answer(self, topic: bytes, fields: dict[str, Any]) -> None:
        fields = self._own | fields
        self._feed.send(topic, fields)
        decision = self._open.get(TOPIC) or self._open.get(topic_of(str(fields.get("sensor"))))
        if decision and fields.get("cycle") == decision.cycle:
            decision.answers.append((topic, fields))
            decision.answered_at = time.monotonic()

    def pose(self, platform: str, **fields: Any) -> None:
        """Send a platform's `time`, `heading` and place, and any of `pitch`, `roll` and `velocity`.

        The place is `east` and `north`, or `latitude` and `longitude`, and perhaps `up` or `height`.
        """
        self._feed.send(b"pose", {**fields, "platform": platform})

    def reinit(self, targets: Mapping[str, Mapping[str, Any]], time: float | None = None) -> None:
        """For each id, send an `offset`, one of `belief`, `state` and `range`, or both.

        For a kinematic target, `range` comes with `azimuth`, and perhaps `elevation`, `velocity` and `time`.
        """
        resets = {target: dict(reset) for target, reset in targets.items()}
        self._feed.send(b"reinit", {"targets": resets, **_timed(time)})

    def add_track(self, target: str, **fields: Any) -> None:
        """Add a target, with any of `model`, `belief`, `offset`, `max_revisit`, `weight` and `revisit`."""
        self._feed.send(b"track", {**fields, "target": target, "action": "add"})

    def drop_track(self, target: str, time: float | None = None) -> None:
        self._feed.send(b"track", {"target": target, "action": "drop", **_timed(time)})

    def tick(self, time: float | None = None, **fields: Any) -> None:
        """End the cycle with no measurement, so that time passes while the beam rests or an answer is due.

        `next_look` is the time at which the look that this asks for will be made.
        """
        self._feed.send(b"tick", self._own | fields | _timed(time))

    def flush(self) -> None:
        """Wait until the daemon has handled everything that was sent."""
        self._feed.flush()

    def refusals(self) -> list[Refusal]:
        """Our messages that the daemon has refused since the last call. After `flush`, none is missing."""
        self._feed.tend()
        found = list(self._feed.refusals)
        self._feed.refusals.clear()
        self._refusals_read = self._feed.refused
        return found

    @property
    def fresh_starts(self) -> int:
        """How often the daemon has come back without its state, such as our tracks and offsets."""
        self._feed.tend()
        return self._feed.fresh_starts

    def close(self) -> None:
        """Flush, and close whether or not that raises. Refusals that were never read are logged."""
        self._close(None)

    def _close(self, seconds: float | None) -> None:
        if self._context.closed:
            return
        try:
            self._feed.flush(seconds)
        finally:
            if unread := self._feed.refused - self._refusals_read:
                why = printable(self._feed.refusals[-1].why)
                _log.warning("the daemon refused %d of our messages, the last because %s", unread, why)
            self._feed.close()
            if self._decisions is not None:
                self._decisions.close()
            self._context.term()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *error: object) -> None:
        try:
            self._close(None if kind is None else _LAST_WORDS_SECONDS)
        except BeamschedError as failure:
            if kind is None:
                raise
            _log.warning("%s", printable(str(failure)))
