"""Telling systemd how the service is doing."""

import contextlib
import os
import socket
import time

# While a start makes progress, systemd is asked this often for this much more time.
_EXTEND_EVERY_SECONDS, _EXTENSION_SECONDS = 1.0, 60


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        # A third of the limit leaves room for a ping that is late.
        self.watchdog_seconds = int(microseconds) / 3e6 if ours and microseconds.isdecimal() else 0.0
        self._extend_at = time.monotonic() + _EXTEND_EVERY_SECONDS

    def extend_start(self) -> None:
        """Call this as often as is convenient."""
        if (now := time.monotonic()) >= self._extend_at:
            self._extend_at = now + _EXTEND_EVERY_SECONDS
            self.send(f"EXTEND_TIMEOUT_USEC={_EXTENSION_SECONDS * 10**6}")

    def send(self, message: str) -> None:
        if self._address:
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
