"""Asking a daemon a question over its control socket."""

import contextlib
import time
from typing import Any

import msgspec
import zmq

from ..errors import BeamschedError
from ..messages.wire import pack
from .endpoints import why_unreachable
from .link import Link
from .sockets import Credentials

_CHECK_MILLISECONDS = 50


class NoDaemon(BeamschedError):
    """Nothing answered."""


def require_daemon(endpoint: str) -> None:
    if why := why_unreachable(endpoint):
        raise NoDaemon(f"no daemon is running at {endpoint}: {why}")


def ask(endpoint: str, request: dict[str, Any], keys: Credentials | None = None, seconds: float = 5) -> Any:
    """The reply to one request. A reply that holds an `error` is raised."""
    require_daemon(endpoint)
    with (
        zmq.Context() as context,
        contextlib.closing(Link(context, zmq.REQ, endpoint, keys or Credentials(), lambda _: None)) as link,
    ):
        link.socket.sndtimeo = round(seconds * 1000)
        with contextlib.suppress(zmq.Again):
            link.socket.send(pack(request))
        deadline = time.monotonic() + seconds
        while not link.socket.poll(_CHECK_MILLISECONDS):
            link.read_events()
            if link.denial:
                raise NoDaemon(f"no answer from {endpoint}: {link.denial}")
            if time.monotonic() > deadline:
                raise NoDaemon(
                    f"no answer from {endpoint} in {seconds:g} s: "
                    "the daemon is stuck, or that is not its control socket"
                )
        reply = msgspec.msgpack.decode(link.socket.recv())
    if "error" in reply:
        raise BeamschedError(reply["error"])
    return reply
