"""Where tracks go, and in what format. Nothing is sent unless an address is given."""

import contextlib
import socket
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beamsched_protocol import BeamschedError
from beamsched_protocol.earth import Earth, Site
from beamsched_protocol.files import atomic_write
from beamsched_protocol.transport.endpoints import host_and_port

from . import geojson
from .cat062 import Cat062
from .cot import CursorOnTarget
from .report import TrackReport

ENDINGS = {".ast": "cat062", ".cot": "cot", ".geojson": "geojson"}
UDP = "udp://"
# A recording is sent no faster than this, or a receiver's buffer would overflow.
_DATAGRAMS_A_SECOND = 1000
Encode = Callable[[Iterable[TrackReport]], Iterator[bytes]]


def format_of(output: str) -> str | None:
    return None if output.startswith(UDP) else ENDINGS.get(Path(output).suffix.lower())


class Datagrams:
    """The socket never waits, so a slow or absent receiver costs nothing."""

    def __init__(self, address: str) -> None:
        try:
            family, kind, _, _, to = socket.getaddrinfo(*host_and_port(address), type=socket.SOCK_DGRAM)[0]
        except (OSError, UnicodeError) as error:
            raise BeamschedError(
                f"cannot send to {address}: {getattr(error, 'strerror', None) or error}"
            ) from None
        self._to: tuple[Any, ...] = to
        self._socket = socket.socket(family, kind)
        self._socket.setblocking(False)

    def write(self, data: bytes) -> None:
        self._socket.sendto(data, self._to)

    def close(self) -> None:
        self._socket.close()


@dataclass(frozen=True)
class Outlet:
    """`output` is a file or udp://HOST:PORT. `source` is the SAC and the SIC that we send as."""

    output: str
    form: str
    source: tuple[int, int] = (0, 1)
    stale_seconds: float = 30.0

    def __post_init__(self) -> None:
        if self.form == "geojson" and self.address:
            raise BeamschedError("GeoJSON goes to a file, and not over UDP")
        if self.address:
            host_and_port(self.address)

    @property
    def address(self) -> str | None:
        return self.output.removeprefix(UDP) if self.output.startswith(UDP) else None

    def earth(self, site: Site | None) -> Earth:
        if site is None:
            raise BeamschedError(
                f"the format {self.form} needs the sensor's position: "
                "give --site LAT,LON, or [site] in the scenario"
            )
        return Earth(site)

    def encoder(self, site: Site | None) -> Encode:
        if self.form == "cat062":
            return Cat062(Earth(site) if site else None, self.source).messages
        return CursorOnTarget(
            self.earth(site), "beamsched.{}-{}".format(*self.source), self.stale_seconds
        ).messages

    def write_all(self, batches: Iterable[list[TrackReport]], site: Site | None) -> None:
        """All the reports of a recording, in order of time."""
        if self.form == "geojson":
            with atomic_write(Path(self.output)) as file:
                geojson.write_features(file, geojson.lines(batches, self.earth(site)))
            return
        encode = self.encoder(site)
        messages = (message for batch in batches for message in encode(batch))
        if self.address is None:
            with atomic_write(Path(self.output)) as file:
                file.writelines(messages)
            return
        with contextlib.closing(Datagrams(self.address)) as datagrams:
            for message in messages:
                datagrams.write(message)
                time.sleep(1 / _DATAGRAMS_A_SECOND)
