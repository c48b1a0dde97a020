"""Following a live daemon. One thread listens, so the daemon has one subscriber for all pages."""

import contextlib
import re
import threading
import time
from typing import Any

import msgspec
import zmq

from beamsched_daemon.scheduler.view import Row
from beamsched_protocol import BeamschedError
from beamsched_protocol.messages.wire import unpack_decision
from beamsched_protocol.transport.link import Link
from beamsched_protocol.transport.sockets import Socket

from ..live.daemons import Daemon
from .scene import Scene

# A daemon repeats its decision ten times a second, and sends its status every second.
_SILENT_SECONDS, _RETRY_SECONDS = 2.5, 0.5
_EXPLAIN_SECONDS = 0.5
_SHOWN_OF_STATUS = ("healthy", "faults", "latency_seconds", "pause_seconds", "cycles_per_second", "time")


class _Picture(msgspec.Struct):
    targets: list[Row]
    more: bool = False


class LiveSource:
    def __init__(self, daemon: Daemon, publish: str | None) -> None:
        self._daemon, self._publish = daemon, publish
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._scene, self._rows = Scene(), list[Row]()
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

    def _endpoint(self, status: dict[str, Any]) -> str:
        """A socket that is bound to every address is reached at that of the control socket."""
        if self._publish is not None:
            return self._publish
        control = self._daemon.control
        host = control[6:].rpartition(":")[0] if control.startswith("tcp://") else "127.0.0.1"
        return re.sub(r"//(\*|0\.0\.0\.0|\[::\]):", f"//{host}:", status["publish"])

    def _run(self) -> None:
        with zmq.Context() as context:
            while not self._stopping.is_set():
                try:
                    self._follow(context)
                except BeamschedError as error:
                    self._trouble = str(error)
                self._stopping.wait(_RETRY_SECONDS)

    def _follow(self, context: zmq.Context[Socket]) -> None:
        """Until the daemon falls silent, or comes back as another."""

        def subscribe(socket: Socket) -> None:
            for topic in (b"decision", b"answer", b"picture", b"status"):
                socket.subscribe(topic)

        first = self._daemon.ask("status")
        if "publish" not in first:
            raise BeamschedError("the daemon is of a release that has no scope: upgrade it")
        models, endpoint = self._daemon.ask("models"), self._endpoint(first)
        with self._lock:
            if first["state_id"] != self._status.get("state_id"):
                self._scene = Scene()
            self._scene.models, self._status, self._rows = models, first, []
        with contextlib.closing(Link(context, zmq.SUB, endpoint, self._daemon.keys, subscribe)) as link:
            heard_at = time.monotonic()
            while not self._stopping.is_set() and _version(self._status) == _version(first):
                if link.socket.poll(100):
                    topic, *rest = link.socket.recv_multipart()
                    with self._lock, contextlib.suppress(msgspec.DecodeError, IndexError):
                        self._take(topic, rest[0])
                    heard_at, self._trouble = time.monotonic(), None
                elif time.monotonic() > heard_at + _SILENT_SECONDS:
                    raise BeamschedError(f"nothing comes from {endpoint}: {link.why_silent()}")

    def _take(self, topic: bytes, payload: bytes) -> None:
        if topic == b"decision":
            self._scene.take_decision(unpack_decision(payload))
        elif topic == b"answer":
            answer = msgspec.msgpack.decode(payload)
            self._scene.take_answer(answer["cycle"], answer["target"], answer["missed"])
        elif topic == b"status":
            self._status = msgspec.msgpack.decode(payload)
        elif topic == b"picture":
            picture = msgspec.msgpack.decode(payload, type=_Picture)
            self._rows += picture.targets
            if not picture.more:
                self._scene.take_picture(self._rows, len(self._rows))
                self._rows = []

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


def _version(status: dict[str, Any]) -> tuple[object, ...]:
    """When this changes, the models may have."""
    return status["pid"], status["state_id"], status["counters"]["reloads"]
