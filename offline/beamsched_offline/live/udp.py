"""The sockets at which the bridge listens."""

import errno
import ipaddress
import socket

from beamsched_protocol import BeamschedError
from beamsched_protocol.transport.endpoints import host_and_port


class PortInUse(BeamschedError):
    """Unlike a wrong address, this may pass."""


def open_udp(address: str, interface: str | None) -> socket.socket:
    """A multicast address is joined, on the interface that has the address `interface`."""
    host, port = host_and_port(address.removeprefix("udp://"))
    receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        host = socket.gethostbyname("0.0.0.0" if host == "*" else host)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**23)
        if ipaddress.ip_address(host).is_multicast:
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            membership = socket.inet_aton(host) + socket.inet_aton(interface or "0.0.0.0")
            receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        receiver.bind((host, port))
    except (OSError, UnicodeError) as error:
        receiver.close()
        kind = PortInUse if getattr(error, "errno", None) == errno.EADDRINUSE else BeamschedError
        raise kind(f"cannot listen at {address}: {getattr(error, 'strerror', None) or error}") from None
    return receiver
