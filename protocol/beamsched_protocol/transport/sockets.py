"""Sockets with the options that every one of ours needs."""

import fcntl
import os
import stat
from pathlib import Path
from typing import NamedTuple

import zmq

from ..errors import BeamschedError
from .endpoints import ipc_path, usable, why_unreachable

Socket = zmq.Socket[bytes]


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
    return socket


def connect(socket: Socket, endpoint: str) -> None:
    try:
        socket.connect(usable(endpoint))
    except zmq.ZMQError as error:
        raise BeamschedError(f"cannot connect to {endpoint}: {os.strerror(error.errno or 0)}") from None


class Binding:
    """A bound endpoint. libzmq would silently take over an ipc path that is in use, or replace a file."""

    def __init__(self, socket: Socket, endpoint: str) -> None:
        self._path = ipc_path(endpoint)
        self._lock: int | None = None
        try:
            if self._path is not None:
                self._claim(self._path, endpoint)
            socket.bind(usable(endpoint))
        except (OSError, zmq.ZMQError, BeamschedError) as error:
            self._path = None
            self.release()
            why = str(error) if isinstance(error, BeamschedError) else os.strerror(error.errno or 0)
            raise BeamschedError(f"cannot bind {endpoint}: {why}") from None

    def _claim(self, path: Path, endpoint: str) -> None:
        if os.path.lexists(path) and not stat.S_ISSOCK(path.lstat().st_mode):
            raise BeamschedError("that path exists and is not a socket")
        self._lock = os.open(f"{path}.lock", os.O_CREAT | os.O_RDONLY | os.O_NOFOLLOW, 0o640)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BeamschedError("the socket is in use by another daemon") from None
        if why_unreachable(endpoint) is None:
            raise BeamschedError("the socket is in use by another program")

    def release(self) -> None:
        if self._path is not None and os.access(self._path.parent, os.W_OK):
            self._path.unlink(missing_ok=True)
        if self._lock is not None:
            os.close(self._lock)
        self._path = self._lock = None
