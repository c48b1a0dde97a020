"""CURVE keys, in the certificate files that pyzmq and CZMQ both read."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.auth import certs

from ..errors import BeamschedError, show

_KEY = re.compile(rb"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")


class KeyPair(NamedTuple):
    public: bytes
    secret: bytes


def _load(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = certs.load_certificate(path)
    except OSError as error:
        raise BeamschedError(
            f"cannot read the key file {path}: {error.strerror or 'there is no such file'}"
        ) from None
    except (ValueError, IndexError):
        public = secret = b""
    if not _KEY.fullmatch(public) or not _KEY.fullmatch(secret or public):
        raise BeamschedError(f"{path} is not a key file: make one with `beamsched keygen`")
    return public, secret


def load_public(path: str | Path) -> bytes:
    return _load(Path(path))[0]


def load_pair(path: str | Path) -> KeyPair:
    public, secret = _load(Path(path))
    if secret is None:
        raise BeamschedError(f"{path} holds only a public key: give the .key_secret file")
    return KeyPair(public, secret)


def load_allowed(path: Path) -> frozenset[bytes]:
    """The public keys in a folder of .key files, or in one such file."""
    files = sorted(path.glob("*.key")) if path.is_dir() else [path]
    return frozenset(map(load_public, files))


def create_pair(stem: Path) -> tuple[Path, Path]:
    """Write STEM.key, and STEM.key_secret for its owner alone. A key is never overwritten."""
    if not stem.name or not stem.name.isprintable():
        raise BeamschedError(f"{show(str(stem))} cannot name a key")
    public, secret = (stem.with_name(stem.name + suffix) for suffix in (".key", ".key_secret"))
    for path in (public, secret):
        if os.path.lexists(path):
            raise BeamschedError(f"{path} exists: remove it first if you mean to replace the key")
    stem.parent.mkdir(parents=True, exist_ok=True)
    os.close(os.open(secret, os.O_CREAT | os.O_EXCL, 0o600))
    certs.create_certificates(stem.parent, stem.name)
    return public, secret


def become_client(socket: zmq.Socket[bytes], pair: KeyPair, server: bytes) -> None:
    socket.curve_publickey, socket.curve_secretkey = pair
    socket.curve_serverkey = server
