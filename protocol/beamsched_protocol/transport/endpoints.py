"""Endpoints: their syntax, their defaults, and whether anything is listening."""

import functools
import ipaddress
import os
import socket
from pathlib import Path

from ..errors import BeamschedError, show

SYSTEM_STATE_DIR = Path("/var/lib/beamsched")
NO_ANSWER = "it does not answer"
_LONGEST_PATH = 107


def default_state_dir() -> Path:
    """The folder that systemd names, or else the user's own."""
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")) / "beamsched"


def find_state_dir() -> Path:
    """Where a client looks by default: at the user's own daemon, or else at the system's."""
    own = default_state_dir()
    return SYSTEM_STATE_DIR if SYSTEM_STATE_DIR.exists() and not (own / "control.sock").exists() else own


def socket_in(state_dir: Path, name: str) -> str:
    return f"ipc://{state_dir.absolute() / name}.sock"


def host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 65536):
        raise BeamschedError(f"{show(address)} needs a host and a port from 1 to 65535, as in 127.0.0.1:5550")
    return host.strip("[]"), int(port)


def check_endpoint(endpoint: str) -> None:
    scheme, _, address = endpoint.partition("://")
    if scheme not in ("tcp", "ipc") or not address or not address.isprintable():
        raise BeamschedError(f"{show(endpoint)} is not an endpoint: write tcp://HOST:PORT or ipc://PATH")
    if scheme == "tcp":
        host_and_port(address)


def is_loopback(address: str) -> bool:
    host = host_and_port(address)[0]
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host in ("localhost", "lo")


def is_local(endpoint: str) -> bool:
    return endpoint.startswith("ipc://") or is_loopback(endpoint.removeprefix("tcp://"))


def ipc_path(endpoint: str) -> Path | None:
    """The file of an ipc endpoint. An abstract name has none."""
    return Path(endpoint[6:]) if endpoint.startswith("ipc://") and endpoint[6] != "@" else None


@functools.cache
def _descriptor(folder: Path, inode: int) -> int:
    return os.open(folder, os.O_PATH)


def usable(endpoint: str) -> str:
    """The endpoint as libzmq can take it. A path that is too long goes through its folder's descriptor."""
    check_endpoint(endpoint)
    path = ipc_path(endpoint)
    if path is not None and len(os.fsencode(path)) > _LONGEST_PATH and path.parent.is_dir():
        folder = _descriptor(path.parent.absolute(), path.parent.stat().st_ino)
        return f"ipc:///proc/self/fd/{folder}/{path.name}"
    return endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:")


def why_unreachable(endpoint: str, seconds: float = 2) -> str | None:
    """None if something accepts connections there. ZeroMQ itself would retry in silence for ever."""
    try:
        scheme, _, address = usable(endpoint).partition("://")
        if scheme == "tcp":
            socket.create_connection(host_and_port(address), seconds).close()
            return None
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(seconds)
            probe.connect("\0" + address[1:] if address.startswith("@") else address)
    except PermissionError:
        return "permission denied: join the group that owns the socket"
    except (FileNotFoundError, ConnectionRefusedError):
        return "nothing is listening there"
    except (TimeoutError, BlockingIOError):
        return NO_ANSWER
    except OSError as error:
        return error.strerror or str(error)
    return None
