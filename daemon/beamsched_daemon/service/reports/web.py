"""The HTTP port: /health for a load balancer, and the metrics at any other path."""

import json
import socket
import threading
import time
from collections.abc import Callable, Iterable
from socketserver import ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

from prometheus_client import make_wsgi_app

from beamsched_protocol import BeamschedError
from beamsched_protocol.transport.endpoints import host_and_port

from .metrics import registry_of

# The loop reports every second, so an older status means that it is stuck.
_STALE_SECONDS = 15.0


class _Handler(WSGIRequestHandler):
    timeout = 10

    def log_message(self, format: str, *arguments: Any) -> None:
        pass


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True

    def __init__(self, host: str, port: int) -> None:
        self.address_family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        super().__init__((str(address[0]), port), _Handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that hangs up is no news."""


def serve(address: str, latest: Callable[[], dict[str, Any]]) -> None:
    metrics = make_wsgi_app(registry_of(latest))

    def answer(request: dict[str, Any], start: Callable[..., Any]) -> Iterable[bytes]:
        if request["PATH_INFO"].rstrip("/") != "/health":
            body: Iterable[bytes] = metrics(request, start)
            return body
        status = latest()
        faults = status["faults"] + ["the loop has stopped reporting"] * (
            time.time() > status["time"] + _STALE_SECONDS
        )
        headers = [("Content-Type", "application/json"), ("X-Content-Type-Options", "nosniff")]
        start("503 Service Unavailable" if faults else "200 OK", headers)
        return [json.dumps({"healthy": not faults, "faults": faults}).encode() + b"\n"]

    host, port = host_and_port(address)
    try:
        server = _Server("0.0.0.0" if host == "*" else host, port)
    except OSError as error:
        raise BeamschedError(f"cannot serve metrics at {address}: {error.strerror}") from None
    server.set_app(answer)
    threading.Thread(target=server.serve_forever, daemon=True).start()
