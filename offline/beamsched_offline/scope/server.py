"""The page and its data over HTTP. Pages ask for what they want, so a stalled one holds nothing up."""

import contextlib
import math
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from typing import Any, Protocol
from urllib.parse import parse_qsl, urlsplit

import msgspec

from beamsched_protocol import BeamschedError
from beamsched_protocol.transport.endpoints import host_and_port, is_loopback

from .actions import Action

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_STALLED_SECONDS, _LONGEST_ACTION = 10, 2048
Act = Callable[[Action], None]


class Source(Protocol):
    def frame(self, known_picture: int, selected: str | None, time: float | None) -> dict[str, Any]: ...

    def close(self) -> None: ...


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, source: Source, is_private: bool, act: Act | None) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.source, self.is_private = source, is_private
        self.act, self.key = act, secrets.token_urlsafe(16)
        self.files = {
            f"/{one.name}": one.read_bytes() for one in (resources.files(__package__) / "page").iterdir()
        }
        super().__init__((host, port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version, timeout, disable_nagle_algorithm = "HTTP/1.1", _STALLED_SECONDS, True

    def handle(self) -> None:
        with contextlib.suppress(OSError):
            super().handle()

    def log_message(self, format: str, *arguments: object) -> None:
        """Ten requests a second are no news."""

    def _is_addressed_to_loopback(self) -> bool:
        """Another site can point its own name at 127.0.0.1, and its scripts could then read the picture."""
        with contextlib.suppress(ValueError, BeamschedError):
            return is_loopback(f"{urlsplit('//' + self.headers.get('Host', '')).hostname}:1")
        return False

    def _frame(self, query: dict[str, str]) -> bytes:
        """Raises ValueError."""
        time = float(query["time"]) if "time" in query else None
        if time is not None and not math.isfinite(time):
            raise ValueError
        frame = self.server.source.frame(int(query.get("picture", -1)), query.get("target"), time)
        return msgspec.json.encode(frame | {"takes_actions": self.server.act is not None})

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        path = "/index.html" if path == "/" else path
        if self.server.is_private and not self._is_addressed_to_loopback():
            self.send_error(HTTPStatus.FORBIDDEN, "open the scope as 127.0.0.1 or localhost")
        elif path in self.server.files:
            self._send(self.server.files[path], f"{_TYPES[path.rpartition('.')[2]]}; charset=utf-8")
        elif path != "/frame":
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            try:
                self._send(self._frame(dict(parse_qsl(query))), "application/json")
            except ValueError:
                self.send_error(HTTPStatus.BAD_REQUEST, "picture and time must be numbers")

    def _is_from_the_operator(self) -> bool:
        """Only the printed address has the key. Nor may another site's page set a header of its own."""
        own = f"http://{self.headers.get('Host')}"
        has_key = secrets.compare_digest(self.headers.get("Scope-Key", "").encode(), self.server.key.encode())
        return has_key and self._is_addressed_to_loopback() and self.headers.get("Origin", own) == own

    def _outcome(self) -> tuple[HTTPStatus, str]:
        if self.path != "/action":
            return HTTPStatus.NOT_FOUND, "there is no such page"
        if self.server.act is None:
            return HTTPStatus.FORBIDDEN, "this scope only reads: start it with --operate"
        if not self._is_from_the_operator():
            return HTTPStatus.FORBIDDEN, "open the address that the scope printed, which has its key"
        try:
            length = min(max(int(self.headers.get("Content-Length", 0)), 0), _LONGEST_ACTION)
            self.server.act(msgspec.json.decode(self.rfile.read(length), type=Action))
        except BeamschedError as error:
            return HTTPStatus.CONFLICT, str(error)
        except (ValueError, msgspec.DecodeError) as error:
            return HTTPStatus.BAD_REQUEST, f"that is no action: {error}"
        return HTTPStatus.OK, ""

    def do_POST(self) -> None:
        # A body that was not read must not pass for the next request.
        self.close_connection, (status, why) = True, self._outcome()
        self._send(why.encode(errors="replace"), "text/plain; charset=utf-8", status)

    def _send(self, body: bytes, kind: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        if self.close_connection:
            self.send_header("Connection", "close")
        for name, value in {**_HEADERS, "Content-Type": kind, "Content-Length": str(len(body))}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


@contextlib.contextmanager
def serving(source: Source, address: str, act: Act | None = None) -> Iterator[str]:
    """Gives the page's URL, which with `act` has the key to that. The source is closed at the end."""
    with contextlib.closing(source):
        host, port = host_and_port(address)
        try:
            server = _Server("0.0.0.0" if host == "*" else host, port, source, is_loopback(address), act)
        except OSError as error:
            raise BeamschedError(
                f"cannot serve at {address}: {error.strerror}. Give another --http"
            ) from None
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{address.replace('*', socket.gethostname())}/" + (f"#{server.key}" if act else "")
        finally:
            server.shutdown()
            server.server_close()
