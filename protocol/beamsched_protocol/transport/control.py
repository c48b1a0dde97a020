"""Asking a daemon a question over its control socket."""

from typing import Any

import msgpack
import zmq

from ..errors import BeamschedError
from ..messages.wire import pack
from .endpoints import why_unreachable
from .sockets import Credentials, connect, new_socket


class NoDaemon(BeamschedError):
    """Nothing answered."""


def require_daemon(endpoint: str) -> None:
    if why := why_unreachable(endpoint):
        raise NoDaemon(f"no daemon is running at {endpoint}: {why}")


def ask(endpoint: str, request: dict[str, Any], keys: Credentials | None = None, seconds: float = 5) -> Any:
    """The reply to one request. A reply that holds an `error` is raised."""
    require_daemon(endpoint)
    with zmq.Context() as context, new_socket(context, zmq.REQ, endpoint) as socket:
        (keys or Credentials()).apply(socket, endpoint)
        connect(socket, endpoint)
        socket.sndtimeo = socket.rcvtimeo = round(seconds * 1000)
        try:
            socket.send(pack(request))
            reply = msgpack.unpackb(socket.recv())
        except zmq.Again:
            raise NoDaemon(
                f"no answer from {endpoint} in {seconds:g} s: "
                "the daemon is stuck, your key is not allowed, or that is not its control socket"
            ) from None
    if "error" in reply:
        raise BeamschedError(reply["error"])
    return reply
