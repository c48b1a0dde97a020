"""The control socket: one request map in, one reply map out."""

import time
from collections.abc import Callable, Generator, Iterator
from typing import Any

import msgspec

from beamsched_protocol import Refused
from beamsched_protocol.errors import show
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.messages.definition import optional
from beamsched_protocol.messages.wire import unpack
from beamsched_protocol.values import count, identifier

from ..engine import Engine
from ..reports.explaining import describe_models, explain
from ..reports.picture import ranking
from ..sockets.authenticator import key_of
from ..sockets.wiring import Wiring
from .messages import Arrival

_REQUEST_FIELDS = frozenset({"command", "limit", "only", "target", "sensor", "topic", "payload"})
_COMMANDS, _CHANGING = "status, targets, models, maps, explain, send and reload", ("send", "reload")


class Control:
    def __init__(
        self,
        wiring: Wiring,
        engine: Engine,
        status: Callable[[], dict[str, Any]],
        take: Callable[[Arrival], str | None],
        reload: Callable[[], None],
    ) -> None:
        self.socket, self._authenticator = wiring.control, wiring.authenticator
        self._engine, self._status, self._take, self._reload = engine, status, take, reload

    def answer(self) -> Iterator[None]:
        """Answer one request, in steps between which the loop goes on."""
        received = self.socket.recv_multipart(copy=False)
        frames = [frame.bytes for frame in received]
        try:
            reply = yield from self._reply(unpack(frames[-1], _REQUEST_FIELDS), key_of(received[-1]))
        except Refused as error:
            reply = {"error": str(error), "cause": error.cause}
        except Exception as error:
            self._engine.failures.note("a question went unanswered", error, frames[-1])
            reply = {"error": f"the daemon failed on it, with a {type(error).__name__}", "cause": "failed"}
        envelope = frames[:2] if len(frames) > 2 and not frames[1] else frames[:1]
        self.socket.send_multipart([*envelope, msgspec.msgpack.encode({"v": 1, **reply})])

    def _reply(self, request: dict[Any, Any], key: bytes | None) -> Generator[None, None, dict[str, Any]]:
        command = identifier(request.get("command"), "command")
        if not self._authenticator.allows(key, to_send=command in _CHANGING):
            self._authenticator.deny(key, "the control socket")
            is_reader = self._authenticator.allows(key, to_send=False)
            raise Refused("this key may only read" if is_reader else "this key has been revoked", "invalid")
        if command == "reload":
            self._reload()
            return {}
        if command == "models":
            return describe_models(self._engine.scheduler.tables)
        if command == "maps":
            return self._engine.scheduler.view.maps(optional(request, "sensor", identifier)) or {}
        if command == "explain" and request.get("target") is None and self._engine.scheduler.view.searches:
            return (self._engine.scheduler.view.search() or {}) | {"shares": self._engine.shares()}
        if command == "explain":
            return explain(self._engine.scheduler, identifier(request.get("target"), "target"))
        if command == "status":
            return self._status()
        if command == "targets":
            limit, only = count(request.get("limit", MAX_TARGETS), "limit", 1), request.get("only")
            if only is not None and not isinstance(only, dict):
                raise Refused("only must be a map whose keys are ids")
            names = None if only is None else [identifier(name, "an id in only") for name in only]
            return (yield from ranking(self._engine, limit, names))
        if command != "send":
            raise Refused(f"unknown command {show(command)}: the commands are {_COMMANDS}")
        payload = request.get("payload")
        if not isinstance(payload, bytes):
            raise Refused("payload must be the bytes of a message")
        topic = identifier(request.get("topic"), "topic").encode()
        sensor = self._take(Arrival(topic, payload, time.monotonic(), time.time()))
        return {"decision": self._engine.scheduler.view.open_decision(sensor)}
