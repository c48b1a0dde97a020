"""Following a live daemon. One thread listens, so the daemon has one subscriber for all pages."""

import contextlib
import threading
import time
from typing import Any

import msgspec
import zmq

from beamsched_protocol import BeamschedError
from beamsched_protocol.messages.wire import unpack_decision
from beamsched_protocol.transport.sockets import Socket

from ..live.daemons import Daemon
from ..live.following import RETRY_SECONDS, Subscription
from .scene import Scene

_EXPLAIN_SECONDS = 0.5
_SHOWN_OF_STATUS = ("healthy", "faults", "latency_seconds", "pause_seconds", "cycles_per_second", "time")


class LiveSource:
    def __init__(self, daemon: Daemon, publish: str | None) -> None:
        self._daemon, self._publish = daemon, publish
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._scene = Scene()
        self._status: dict[str, Any] = {}
        self._trouble: str | None = "connecting"
        # One question at a time goes to the daemon, and its answer serves for a while.
        self._asking = threading.Lock()
        self._explained: tuple[str, float, Any] = ("", 0.0, None)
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
                    self._trouble = str(error)
                self._stopping.wait(RETRY_SECONDS)

    def _follow(self, context: zmq.Context[Socket]) -> None:
        subscription = Subscription(self._daemon, self._publish)
        with self._lock:
            if subscription.status["state_id"] != self._status.get("state_id"):
                self._scene = Scene()
            self._scene.models, self._status = subscription.models, subscription.status
        for topic, content in subscription.messages(context, b"decision", b"answer", b"picture"):
            if self._stopping.is_set():
                return
            with self._lock, contextlib.suppress(msgspec.DecodeError):
                self._take(topic, content)
                self._status, self._trouble = subscription.status, None if topic else self._trouble

    def _take(self, topic: bytes, content: Any) -> None:
        if topic == b"decision":
            self._scene.take_decision(unpack_decision(content))
        elif topic == b"answer":
            answer = msgspec.msgpack.decode(content)
            self._scene.take_answer(answer["cycle"], answer["target"], answer["missed"])
        elif topic == b"picture":
            self._scene.take_picture(content.targets, len(content.targets))

    def _explanation(self, target: str) -> Any:
        name, asked_at, reply = self._explained
        is_fresh = name == target and time.monotonic() < asked_at + _EXPLAIN_SECONDS
        if not is_fresh and self._trouble is None and self._asking.acquire(blocking=False):
            try:
                name, reply = target, self._daemon.ask("explain", 1, target=target)
            except BeamschedError:
                name, reply = target, None
            finally:
                self._explained = name, time.monotonic(), reply
                self._asking.release()
        return reply if name == target else None

    def frame(self, known_picture: int, selected: str | None, time: float | None) -> dict[str, Any]:
        explanation = self._explanation(selected) if selected else None
        with self._lock:
            status = {key: self._status[key] for key in _SHOWN_OF_STATUS if key in self._status}
            return self._scene.frame(known_picture) | {
                "name": self._daemon.control,
                "trouble": self._trouble,
                "time": status.get("time"),
                "status": status or None,
                "explanation": explanation,
            }
