"""Who may connect: CURVE on every tcp socket, against an allow-list."""

from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.utils import z85

from beamsched_protocol.transport import keys
from beamsched_protocol.transport.sockets import Socket

from ..config import Config
from ..host.logs import LimitedLog

READ_ONLY_FOLDER = "read-only"
# The sockets that input comes in on have a domain of their own, so that a reader is denied at the handshake.
_SENDING, _READING = b"beamsched-input", b"beamsched"


class Keys(NamedTuple):
    own: keys.KeyPair
    senders: frozenset[bytes]
    readers: frozenset[bytes]
    source: bytes | None


def load_keys(config: Config) -> Keys | None:
    """Whoever holds the daemon's own secret key has every right. A key in both folders may only read."""
    if config.secret_key is None or config.allow is None:
        return None
    own, folder = keys.load_pair(config.secret_key), Path(config.allow) / READ_ONLY_FOLDER
    only_readers = keys.load_allowed(folder) if folder.is_dir() else frozenset()
    senders = keys.load_allowed(Path(config.allow)) - only_readers | {own.public}
    source = keys.load_public(config.source_key) if config.source_key else None
    return Keys(own, senders, senders | only_readers, source)


def key_of(frame: zmq.Frame) -> bytes | None:
    """The key of the peer that sent a frame, if it had to show one."""
    try:
        return bytes.fromhex(str(frame.get("User-Id"))) or None
    except zmq.ZMQError:
        return None


class Authenticator:
    """Answers libzmq's authentication requests (ZAP) from the main loop, so it needs no thread."""

    def __init__(self, context: zmq.Context[Socket], held: Keys | None, log: LimitedLog) -> None:
        self.keys = held
        self.denied = 0
        # Until a reload has taken a right away, the handshake has checked every sender.
        self.has_revoked = False
        self._log = log
        self.socket = context.socket(zmq.REP)
        self.socket.linger = 0
        self.socket.bind("inproc://zeromq.zap.01")

    def protect(
        self, socket: Socket, endpoint: str, is_input: bool = False, connecting: bool = False
    ) -> None:
        if self.keys is None or not endpoint.startswith("tcp://"):
            return
        if connecting and self.keys.source:
            keys.become_client(socket, self.keys.own, self.keys.source)
            return
        socket.curve_server = True
        socket.curve_publickey, socket.curve_secretkey = self.keys.own
        # Without these two, libzmq lets everyone in whenever nobody answers for the allow-list.
        socket.zap_domain = _SENDING if is_input else _READING
        socket.set(zmq.ZAP_ENFORCE_DOMAIN, 1)

    def serve(self) -> bool:
        """Answer one request. Returns whether there was one."""
        if not self.socket.poll(0):
            return False
        version, request, domain, address, _, mechanism, *credentials = self.socket.recv_multipart()
        key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
        allowed = self.keys is not None and self.allows(key, to_send=domain == _SENDING)
        if not allowed:
            self.deny(key, address.decode(errors="replace"))
        status = b"200" if allowed else b"400"
        self.socket.send_multipart([version, request, status, b"", key.hex().encode(), b""])
        return True

    def allows(self, key: bytes | None, to_send: bool) -> bool:
        """A peer with no key came through a socket that asks for none."""
        return (
            key is None or self.keys is None or key in (self.keys.senders if to_send else self.keys.readers)
        )

    def deny(self, key: bytes | None, address: str) -> None:
        self.denied += 1
        why = "its key may only read" if self.allows(key, to_send=False) else "its key is not listed"
        self._log.warning("denied", "peer denied", address=address, key=(key or b"").decode(), why=why)

    def renew(self, held: Keys | None) -> None:
        if self.keys and held:
            self.has_revoked |= not (self.keys.senders <= held.senders and self.keys.readers <= held.readers)
        self.keys = held
