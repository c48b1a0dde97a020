"""A real bridge, fed over loopback."""

import contextlib
import json
import socket

from tests.support.processes import free_port, in_background, until


class Link:
    def __init__(self, sender, address, log):
        self._sender, self._address, self._log = sender, address, log

    def send(self, datagram):
        self._sender.sendto(datagram, self._address)

    def log_line(self, words):
        """The first that has these words, once there is one."""

        def find():
            return next((line for line in self._log.read_text().split("\n")[:-1] if words in line), None)

        return json.loads(until(find, f"{words!r} in the bridge's log"))


@contextlib.contextmanager
def bridge(running, *flags, host="127.0.0.1"):
    """Multicast goes out on loopback alone."""
    port = free_port(socket.SOCK_DGRAM)
    with (
        in_background("bridge", "--udp", f"{host}:{port}", "--state-dir", running.state, *flags) as log,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        (link := Link(sender, (host, port), log)).log_line('"ready"')
        yield link
