"""Cutting off one peer of a socket, which ZeroMQ has no call for."""

import contextlib
import os
import socket
from typing import NamedTuple

import zmq


class Connection(NamedTuple):
    """ZeroMQ may close the descriptor, and its number passes to another. The address tells them apart."""

    descriptor: int
    address: tuple[str, int]

    def _socket(self) -> socket.socket:
        copy = os.dup(self.descriptor)
        try:
            return socket.socket(fileno=copy)
        except OSError:
            os.close(copy)
            raise

    @classmethod
    def of(cls, frame: zmq.Frame) -> "Connection | None":
        """The tcp connection that a frame came over, unless that has closed."""
        with contextlib.suppress(OSError, zmq.ZMQError):
            descriptor = frame.get(zmq.SRCFD)
            with cls(descriptor, ("", 0))._socket() as found:
                address = found.getpeername()
            if isinstance(address, tuple) and address[0].endswith(str(frame.get("Peer-Address"))):
                return cls(descriptor, address)
        return None

    def is_open(self) -> bool:
        with contextlib.suppress(OSError), self._socket() as found:
            return bool(found.getpeername() == self.address)
        return False

    def cut(self) -> None:
        with contextlib.suppress(OSError), self._socket() as found:
            if found.getpeername() == self.address:
                found.shutdown(socket.SHUT_RDWR)
