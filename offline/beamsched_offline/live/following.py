"""Subscribing to a running daemon, and staying subscribed through its restarts."""

import contextlib
import re
import time
from collections.abc import Iterator
from typing import Any

import msgspec
import zmq

from beamsched_daemon.scheduler.view import Row
from beamsched_protocol import BeamschedError
from beamsched_protocol.transport.link import Link
from beamsched_protocol.transport.sockets import Socket

from .daemons import Daemon

# A daemon sends its status every second.
_SILENT_SECONDS = 2.5
RETRY_SECONDS = 0.5


class Picture(msgspec.Struct):
    targets: list[Row]
    time: float = 0.0
    more: bool = False


def _version(status: dict[str, Any]) -> tuple[object, ...]:
    """When this changes, the models may have."""
    return status["pid"], status["state_id"], status["counters"]["reloads"]


class Subscription:
    """To the daemon as it is now, with its latest `status` and its `models`."""

    def __init__(self, daemon: Daemon, publish: str | None) -> None:
        self._keys, self.status = daemon.keys, daemon.ask("status")
        if "publish" not in self.status:
            raise BeamschedError("the daemon is of a release that cannot be followed: upgrade it")
        self.models = daemon.ask("models")
        # A socket that is bound to every address is reached at that of the control socket.
        host = daemon.control[6:].rpartition(":")[0] if daemon.control.startswith("tcp://") else "127.0.0.1"
        self._endpoint = publish or re.sub(r"//(\*|0\.0\.0\.0|\[::\]):", f"//{host}:", self.status["publish"])

    def messages(self, context: zmq.Context[Socket], *topics: bytes) -> Iterator[tuple[bytes, Any]]:
        """Each topic with its payload, or with a whole `Picture`. Ten times a second at least, perhaps empty.

        It ends when the daemon has come back as another, and raises when it falls silent.
        """

        def subscribe(socket: Socket) -> None:
            for topic in (b"status", *topics):
                socket.subscribe(topic)

        first, rows, heard_at = _version(self.status), list[Row](), time.monotonic()
        with contextlib.closing(Link(context, zmq.SUB, self._endpoint, self._keys, subscribe)) as link:
            while _version(self.status) == first:
                if not link.socket.poll(100):
                    if time.monotonic() > heard_at + _SILENT_SECONDS:
                        raise BeamschedError(f"nothing comes from {self._endpoint}: {link.why_silent()}")
                    yield b"", None
                    continue
                (topic, *rest), heard_at = link.socket.recv_multipart(), time.monotonic()
                with contextlib.suppress(msgspec.DecodeError, IndexError):
                    if topic == b"status":
                        self.status = msgspec.msgpack.decode(rest[0])
                    if topic != b"picture":
                        yield topic, rest[0]
                    elif (part := msgspec.msgpack.decode(rest[0], type=Picture)).more:
                        rows += part.targets
                    else:
                        yield topic, Picture(rows + part.targets, part.time)
                        rows = []
