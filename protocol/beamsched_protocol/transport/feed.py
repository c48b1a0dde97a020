"""Sending to a daemon with no message lost.

A publisher drops what a subscriber cannot take, and whatever it sends before the subscription arrives.
This one waits instead. To learn that all was handled, it sends a `sync` message with a token, and the
daemon answers by subscribing to that token, which is the one thing that a subscriber can send.
"""

import os
import time

import zmq

from ..errors import BeamschedError
from .control import NoDaemon
from .sockets import Binding, Credentials, Socket, connect, new_socket

SYNC = b"sync"


class Feed:
    def __init__(
        self,
        context: zmq.Context[Socket],
        endpoint: str,
        keys: Credentials,
        seconds: float,
        bind: bool = False,
    ) -> None:
        self.socket = new_socket(context, zmq.XPUB, endpoint)
        self._endpoint = endpoint
        self._seconds = seconds
        self._subscriptions: set[bytes] = set()
        self._binding = None
        self._last_token = b""
        self.joins = 0
        try:
            self.socket.set(zmq.XPUB_NODROP, 1)
            # Otherwise the queue and the subscription outlive the daemon, and its going is never seen.
            self.socket.set(zmq.IMMEDIATE, 1)
            self.socket.sndtimeo = round(seconds * 1000)
            keys.apply(self.socket, endpoint)
            if bind:
                self._binding = Binding(self.socket, endpoint)
            else:
                connect(self.socket, endpoint)
        except BeamschedError:
            self.socket.close()
            raise

    def listen(self, seconds: float = 0) -> bool:
        """Take in the subscriptions that have come or gone. Returns whether there is any subscriber."""
        while self.socket.poll(round(seconds * 1000)):
            message, seconds = self.socket.recv(), 0
            if message[:1] == b"\1":
                self.joins += not self._subscriptions
                self._subscriptions.add(message[1:])
            else:
                self._subscriptions.discard(message[1:])
                if message[1:].startswith(SYNC):
                    self._last_token = message[1:]
        return bool(self._subscriptions)

    def send(self, topic: bytes, payload: bytes) -> None:
        if not self.listen() and not self.listen(self._seconds):
            raise NoDaemon(f"no daemon subscribed at {self._endpoint} in {self._seconds:g} s")
        try:
            self.socket.send_multipart([topic, payload])
        except zmq.Again:
            raise NoDaemon(
                f"the daemon at {self._endpoint} has taken nothing for {self._seconds:g} s"
            ) from None

    def sync(self) -> None:
        """Wait until the daemon has handled all that was sent. Another kind of subscriber cannot say."""
        if SYNC not in self._subscriptions:
            return
        token = os.urandom(8)
        self.send(SYNC, token)
        deadline = time.monotonic() + 10 * self._seconds
        while self._last_token != SYNC + token:
            present = self.listen(0.1)
            if self._last_token != SYNC + token and (not present or time.monotonic() > deadline):
                raise NoDaemon(f"the daemon at {self._endpoint} did not confirm the last messages")

    def close(self) -> None:
        self.socket.close(round(self._seconds * 1000) if self._subscriptions else 0)
        if self._binding:
            self._binding.release()
