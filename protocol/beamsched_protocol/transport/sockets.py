"""Sockets with the options that every one of ours needs."""

import contextlib
import fcntl
import os
import stat
from pathlib import Path
from typing import NamedTuple

import zmq

from ..errors import BeamschedError
from ..files import hand_over
from .endpoints import NO_ANSWER, ipc_path, usable, why_unreachable

Socket = zmq.Socket[bytes]
_UNACKNOWLEDGED_MILLISECONDS = 20_000
_PROBE_SECONDS = 0.01


class Credentials(NamedTuple):
    """The files of a client's own secret key and of the daemon's public key."""

    secret_key: str | Path | None = None
    server_key: str | Path | None = None

    def apply(self, socket: Socket, endpoint: str) -> None:
        if self.secret_key is None and self.server_key is None:
            return
        if self.secret_key is None or self.server_key is None:
            raise BeamschedError("CURVE needs both your secret key and the daemon's public key")
        if endpoint.startswith("tcp://"):
            from . import keys

            keys.become_client(socket, keys.load_pair(self.secret_key), keys.load_public(self.server_key))


def new_socket(context: zmq.Context[Socket], kind: int, endpoint: str) -> Socket:
    socket = context.socket(kind)
    socket.linger = 0
    socket.ipv6 = endpoint.startswith("tcp://[")
    # ZMTP heartbeats can abort a subscriber whose queue is full, so the kernel finds dead peers instead.
    socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, 10
    socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 2, 5
    # Keepalive does not fire while data is in flight.
    socket.set(zmq.TCP_MAXRT, _UNACKNOWLEDGED_MILLISECONDS)
    return socket


def connect(socket: Socket, endpoint: str) -> None:
    try:
        socket.connect(usable(endpoint))
    except zmq.ZMQError as error:
        raise BeamschedError(f"cannot connect to {endpoint}: {os.strerror(error.errno or 0)}") from None


class Binding:
    """A bound endpoint. libzmq would silently take over an ipc path that is in use, or replace a file."""

    def __init__(self, socket: Socket, endpoint: str) -> None:
        self._socket, self.endpoint, self._path = socket, endpoint, ipc_path(endpoint)
        self._lock: int | None = None
        self._identity: tuple[int, int] | None = None
        self._bind()

    def _bind(self) -> None:
        try:
            if self._path is not None:
                self._claim(self._path)
            self._socket.bind(usable(self.endpoint))
        except (OSError, zmq.ZMQError, BeamschedError) as error:
            self._unlock()
            why = str(error) if isinstance(error, BeamschedError) else os.strerror(error.errno or 0)
            raise BeamschedError(f"cannot bind {self.endpoint}: {why}") from None
        self._identity = self._file_identity()
        for path in (self._path, Path(f"{self._path}.lock")) if self._path else ():
            hand_over(path)

    def _claim(self, path: Path) -> None:
        if os.path.lexists(path) and not stat.S_ISSOCK(path.lstat().st_mode):
            raise BeamschedError("that path exists and is not a socket")
        self._unlock()
        self._lock = os.open(f"{path}.lock", os.O_CREAT | os.O_RDONLY | os.O_NOFOLLOW, 0o640)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BeamschedError("the socket is in use by another daemon") from None
        if why_unreachable(self.endpoint, _PROBE_SECONDS) in (None, NO_ANSWER):
            raise BeamschedError("the socket is in use by another program")

    def _file_identity(self) -> tuple[int, int] | None:
        """While we listen, the kernel holds on to the inode, so no other file can have its number."""
        try:
            found = os.lstat(self._path or "")
        except OSError:
            return None
        return found.st_dev, found.st_ino

    def restore(self) -> bool:
        """Bind again if the file was deleted or replaced, and return whether it was.

        Raises `BeamschedError` while that cannot be done. Peers that are connected stay so.
        """
        if self._file_identity() == self._identity:
            return False
        self._bind()
        return True

    def _unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
        self._lock = None

    def release(self) -> None:
        if self._path is not None and self._file_identity() == self._identity:
            with contextlib.suppress(OSError):
                self._path.unlink()
        self._unlock()
