"""Claiming the state folder and the sockets, and letting go of them."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import zmq

from beamsched_protocol import BeamschedError
from beamsched_protocol.limits import MAX_MESSAGE_BYTES
from beamsched_protocol.transport.endpoints import is_local
from beamsched_protocol.transport.sockets import Binding, Socket, new_socket

from ..config import Config
from ..host.logs import LimitedLog
from .authenticator import Authenticator, Keys
from .output import Output
from .sources import Source

_LINGER_MILLISECONDS = 200


@dataclass
class Wiring:
    sources: list[Source]
    output: Output
    control: Socket
    authenticator: Authenticator
    bindings: list[Binding]
    # Why each socket whose file has gone cannot be bound again.
    faults: list[str] = field(default_factory=list)
    rebound: int = 0

    def renew_keys(self, keys: Keys | None) -> None:
        """A revoked subscriber is cut off now, and a revoked sender at its next message."""
        self.authenticator.renew(keys)
        self.output.cut_off_revoked()

    def restore_files(self, log: Any) -> None:
        faults = []
        for binding in self.bindings:
            try:
                if binding.restore():
                    self.rebound += 1
                    text = "a socket's file was deleted or replaced, and is bound again"
                    log.warning(text, endpoint=binding.endpoint)
            except BeamschedError as error:
                faults.append(f"a socket's file was deleted or taken over: {error}")
                if faults[-1] not in self.faults:
                    log.error(faults[-1])
        self.faults = faults


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """The lock is on the folder itself, so it works on a full or read-only disk and dies with the process."""
    try:
        folder.mkdir(0o750, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise BeamschedError(f"cannot use the state folder {folder}: {error.strerror}") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BeamschedError(f"the state folder {folder} is in use by another daemon") from None
        yield
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def wired(config: Config, keys: Keys | None, log: Any) -> Iterator[Wiring]:
    with contextlib.ExitStack() as stack:
        context: zmq.Context[Socket] = zmq.Context()
        stack.callback(context.destroy)
        authenticator = Authenticator(context, keys, LimitedLog(log))

        def new(kind: int, name: str) -> Socket:
            socket = new_socket(context, kind, config.endpoint(name))
            authenticator.protect(socket, config.endpoint(name))
            return socket

        # On a clock an old decision is worthless, so few are kept for a subscriber that has fallen behind.
        output = Output(new(zmq.XPUB, "publish"), 10_000 if config.period is None else 256, authenticator)
        output.socket.linger = _LINGER_MILLISECONDS
        control = new(zmq.ROUTER, "control")
        control.maxmsgsize, control.rcvhwm, control.sndhwm = 2 * MAX_MESSAGE_BYTES, 8, 8
        sources = [Source(context, config.endpoint("listen"), authenticator, connecting=False)]
        bindings = []
        for name, socket in (("listen", sources[0].socket), ("control", control), ("publish", output.socket)):
            try:
                bindings.append(Binding(socket, config.endpoint(name)))
                stack.callback(bindings[-1].release)
            except BeamschedError as error:
                # A read-only state folder must not stop a daemon whose radar is on other sockets.
                spare = name == "control" or (name == "listen" and config.connect)
                if getattr(config, name) or not spare:
                    raise
                log.error(f"going on without the {name} socket", error=str(error))
        for endpoint in config.connect:
            if keys is None and not is_local(endpoint):
                log.warning("this source is neither authenticated nor encrypted", endpoint=endpoint)
            sources.append(Source(context, endpoint, authenticator, connecting=True))
            stack.callback(sources[-1].close)
        yield Wiring(sources, output, control, authenticator, bindings)
