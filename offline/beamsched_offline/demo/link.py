"""A trial's link to a real daemon, through its control socket."""

import contextlib
import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import msgspec
import zmq

from beamsched_protocol import Alert, BeamschedError, Decision, Scenario
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.transport.endpoints import socket_in
from beamsched_protocol.transport.sockets import Socket, connect

from ..studies.search.suite import Suite
from ..studies.search.trial import Trial
from ..studies.steering.radar import Fields

_PATIENCE = 20
# Alerts that were made before now have arrived within so many milliseconds.
_ALERT_MS = 300
# In real time, the sky is made anew after so many seconds.
_ROUND_SECONDS = 3600


class DaemonLink:
    """If it `is_paced`, a message waits until the host's clock has reached its time."""

    def __init__(self, socket: Socket, alerts: Socket, is_paced: bool) -> None:
        self._socket, self._alerts, self._is_paced = socket, alerts, is_paced

    def _ask(self, command: str, **fields: object) -> Any:
        self._socket.send(pack({"command": command, **fields}))
        if not self._socket.poll(1000 * _PATIENCE):
            raise BeamschedError(f"the daemon gave no answer in {_PATIENCE} s")
        if "error" in (reply := msgspec.msgpack.decode(self._socket.recv())):
            raise BeamschedError(reply["error"])
        return reply

    def send(self, topic: str, fields: Fields) -> Decision:
        if self._is_paced:
            time.sleep(max(fields["time"] - time.time(), 0))
        return msgspec.convert(self._ask("send", topic=topic, payload=pack(fields))["decision"], Decision)

    def picture(self) -> Iterable[Fields]:
        return list(self._ask("targets")["targets"])

    def status(self) -> Fields:
        return dict(self._ask("status"))

    def explain(self, target: str) -> Fields:
        return dict(self._ask("explain", target=target))

    def alerts(self) -> list[Alert]:
        """Those that it has published since the last call."""
        found = []
        while self._alerts.poll(_ALERT_MS):
            found.append(msgspec.msgpack.decode(self._alerts.recv_multipart()[1], type=Alert))
        return found


@contextlib.contextmanager
def linked(folder: Path, is_paced: bool = False) -> Iterator[DaemonLink]:
    """One connection serves the whole run, since making one takes longer than a look."""
    with zmq.Context() as context, context.socket(zmq.REQ) as socket, context.socket(zmq.SUB) as alerts:
        socket.linger = alerts.linger = 0
        alerts.subscribe(b"alert")
        connect(alerts, socket_in(folder, "publish"))
        connect(socket, socket_in(folder, "control"))
        yield DaemonLink(socket, alerts, is_paced)


def in_real_time(suite_of: Callable[[float, int], Suite], scenario: Scenario, folder: Path) -> None:
    """Without end. `suite_of` takes the seconds of a round, and its number."""
    with linked(folder, is_paced=True) as link:
        for number in itertools.count():
            suite = suite_of(_ROUND_SECONDS, number)
            for _ in Trial(suite, scenario, link, time.time()).run(_ROUND_SECONDS):
                pass
