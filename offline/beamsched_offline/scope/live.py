"""Following a live daemon. One thread listens, so the daemon has one subscriber for all pages."""

import contextlib
import threading
import time
from typing import Any

import msgspec
import zmq

from beamsched_protocol import BeamschedError
from beamsched_protocol.messages.decision import is_decision
from beamsched_protocol.messages.wire import unpack_decision
from beamsched_protocol.transport.sockets import Socket

from ..live.daemons import Daemon
from ..live.following import RETRY_SECONDS, Subscription
from .history import History
from .scene import Scene

_FRESH_SECONDS = 0.5
_SHOWN_OF_STATUS = ("healthy", "faults", "latency_seconds", "pause_seconds", "cycles_per_second", "time")


class _Question:
    """One request at a time goes to the daemon, and its reply serves all pages for a while."""

    def __init__(self, daemon: Daemon, command: str) -> None:
        self._daemon, self._command, self._asking = daemon, command, threading.Lock()
        self._latest: tuple[object, float, Any] = (None, 0.0, None)

    def reply(self, **fields: object) -> Any:
        asked, asked_at, reply = self._latest
        is_fresh = asked == fields and time.monotonic() < asked_at + _FRESH_SECONDS
        if not is_fresh and self._asking.acquire(blocking=False):
            asked, reply = fields, None
            try:
                with contextlib.suppress(BeamschedError):
                    reply = self._daemon.ask(self._command, 1, **fields)
            finally:
                self._latest = asked, time.monotonic(), reply
                self._asking.release()
        return reply if asked == fields else None


class LiveSource:
    def __init__(self, daemon: Daemon, publish: str | None) -> None:
        self._daemon, self._publish = daemon, publish
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._scene = Scene()
        self._status: dict[str, Any] = {}
        self._trouble: str | None = "connecting"
        self._history = History()
        self._explanation, self._maps = _Question(daemon, "explain"), _Question(daemon, "maps")
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join(1)

    def _run(self) -> None:
        with zmq.Context() as context:
            while not self._stopping.is_set():
                try:
                    self._follow(context)
                except BeamschedError as error:
                    with self._lock:
                        self._trouble = str(error)
                        self._history.note_gone(time.time())
                self._stopping.wait(RETRY_SECONDS)

    def _follow(self, context: zmq.Context[Socket]) -> None:
        subscription = Subscription(self._daemon, self._publish)
        with self._lock:
            if subscription.status["state_id"] != self._status.get("state_id"):
                self._scene = Scene()
            self._scene.models, self._status = subscription.models, subscription.status
            self._history.take(subscription.status)
        for topic, content in subscription.messages(context, b"decision", b"answer", b"plots", b"picture"):
            if self._stopping.is_set():
                return
            with self._lock, contextlib.suppress(msgspec.DecodeError):
                self._take(topic, content)
                if topic == b"status":
                    self._history.take(subscription.status)
                self._status, self._trouble = subscription.status, None if topic else self._trouble

    def _take(self, topic: bytes, content: Any) -> None:
        if is_decision(topic):
            self._scene.take_decision(unpack_decision(content))
        elif topic == b"answer":
            answer = msgspec.msgpack.decode(content)
            self._scene.take_answer(answer["cycle"], answer["target"], answer["missed"])
        elif topic == b"plots":
            plots = msgspec.msgpack.decode(content)
            self._scene.take_plots(plots["time"], plots["places"])
        elif topic == b"picture":
            self._scene.take_picture(content.targets, len(content.targets))

    def frame(self, known_picture: int, selected: str | None, time: float | None) -> dict[str, Any]:
        explanation = maps = None
        if self._trouble is None:
            explanation = self._explanation.reply(target=selected) if selected else None
            if (self._scene.models or {}).get("searches") and not self._scene.has_picture(known_picture):
                maps = self._maps.reply()
        with self._lock:
            status = {key: self._status[key] for key in _SHOWN_OF_STATUS if key in self._status}
            return self._scene.frame(known_picture) | {
                "name": self._daemon.control,
                "trouble": self._trouble,
                "time": status.get("time"),
                "status": status or None,
                "history": self._history.newest_first(),
                "explanation": explanation,
                "maps": maps,
            }
