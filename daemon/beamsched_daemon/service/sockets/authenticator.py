"""Who may connect: CURVE on every tcp socket, against an allow-list."""

from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.utils import z85

from beamsched_protocol.transport import keys
from beamsched_protocol.transport.sockets import Socket

from ..config import Config
from ..host.logs import LimitedLog


class Keys(NamedTuple):
    own: keys.KeyPair
    allowed: frozenset[bytes]
    source: bytes | None


def load_keys(config: Config) -> Keys | None:
    if config.secret_key is None or config.allow is None:
        return None
    source = keys.load_public(config.source_key) if config.source_key else None
    return Keys(keys.load_pair(config.secret_key), keys.load_allowed(Path(config.allow)), source)


class Authenticator:
    """Answers libzmq's authentication requests (ZAP) from the main loop, so it needs no thread."""

    def __init__(self, context: zmq.Context[Socket], held: Keys | None, log: LimitedLog) -> None:
        self.keys = held
        self.denied = 0
        self._log = log
        self.socket = context.socket(zmq.REP)
        self.socket.linger = 0
        self.socket.bind("inproc://zeromq.zap.01")

    def protect(self, socket: Socket, endpoint: str, connecting: bool = False) -> None:
        if self.keys is None or not endpoint.startswith("tcp://"):
            return
        if connecting and self.keys.source:
            keys.become_client(socket, self.keys.own, self.keys.source)
            return
        socket.curve_server = True
        socket.curve_publickey, socket.curve_secretkey = self.keys.own
        # Without these two, libzmq lets everyone in whenever nobody answers for the allow-list.
        socket.zap_domain = b"beamsched"
        socket.set(zmq.ZAP_ENFORCE_DOMAIN, 1)

    def serve(self) -> bool:
        """Answer one request. Returns whether there was one."""
        if not self.socket.poll(0):
            return False
        version, request, _, address, _, mechanism, *credentials = self.socket.recv_multipart()
        key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
        allowed = self.keys is not None and key in self.keys.allowed
        if not allowed:
            self.denied += 1
            self._log.warning(
                "denied", "peer denied", address=address.decode(errors="replace"), key=key.decode()
            )
        self.socket.send_multipart([version, request, b"200" if allowed else b"400", b"", b"", b""])
        return True
