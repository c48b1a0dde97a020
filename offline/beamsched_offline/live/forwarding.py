"""A live daemon's tracks, handed on. It only subscribes, so nothing here can hold up the beam."""

import contextlib
import signal
import time
from pathlib import Path
from typing import Any

import zmq

from beamsched_daemon.service.host.logs import LimitedLog
from beamsched_daemon.service.host.notify import Notifier
from beamsched_protocol import BeamschedError
from beamsched_protocol.earth import Site
from beamsched_protocol.files import atomic_write
from beamsched_protocol.transport.sockets import Socket

from ..outputs import geojson
from ..outputs.outlet import Datagrams, Encode, Outlet
from ..outputs.report import Changes, TrackReport
from .daemons import Daemon
from .following import RETRY_SECONDS, Picture, Subscription

# A picture may come this share of the interval early.
_EARLY = 0.05
_NO_PICTURE_SECONDS = 30.0


class Unsuited(BeamschedError):
    """The daemon's tables do not suit the output, which waiting will not mend."""


class Forwarder:
    def __init__(self, outlet: Outlet, site: Site | None, every: float, log: Any) -> None:
        self._outlet, self._given_site, self._every, self._log = outlet, site, every, log
        self._limited, self._notifier, self._changes = LimitedLog(log), Notifier(), Changes()
        self._datagrams = Datagrams(outlet.address) if outlet.address else None
        self._site: Site | None = None
        self._encode: Encode | None = None
        self._due, self._running = 0.0, True

    def _fit(self, models: dict[str, Any]) -> None:
        if "beamwidth" not in models:
            raise Unsuited("the daemon has Markov targets, which have no place to report")
        site = self._given_site or (Site(**models["site"]) if "site" in models else None)
        if self._encode is None or site != self._site:
            try:
                self._site, self._encode = site, self._outlet.encoder(site)
            except BeamschedError as error:
                raise Unsuited(str(error)) from None

    def _write(self, reports: list[TrackReport]) -> None:
        assert self._encode is not None
        if self._outlet.form == "geojson":
            with atomic_write(Path(self._outlet.output)) as file:
                geojson.write_features(
                    file, geojson.points(self._changes.latest.values(), self._outlet.earth(self._site))
                )
        elif self._datagrams is not None:
            for message in list(self._encode(reports)):
                self._datagrams.write(message)
        elif data := b"".join(self._encode(reports)):
            # Opened each time, so that the file can be moved away while we run.
            with open(self._outlet.output, "ab") as file:
                file.write(data)

    def _take(self, picture: Picture) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + self._every * (1 - _EARLY)
        try:
            self._write(self._changes.of_picture(picture.targets, picture.time))
        except (OSError, BeamschedError) as error:
            self._limited.warning("lost", "reports are lost", why=str(error))

    def _follow(self, context: zmq.Context[Socket], subscription: Subscription) -> None:
        self._fit(subscription.models)
        self._log.info("following", output=self._outlet.output, format=self._outlet.form)
        pictured_at = time.monotonic()
        for topic, content in subscription.messages(context, b"picture"):
            if not self._running:
                return
            if topic == b"status":
                self._notifier.send("WATCHDOG=1")
            elif topic == b"picture":
                pictured_at = time.monotonic()
                self._take(content)
            if time.monotonic() > pictured_at + _NO_PICTURE_SECONDS:
                self._limited.warning("silent", "the daemon publishes no picture: see its --picture-seconds")

    def _stop(self, *signal_and_frame: object) -> None:
        self._running = False

    def run(self, daemon: Daemon, publish: str | None) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        self._notifier.send("READY=1")
        with zmq.Context() as context, contextlib.ExitStack() as stack:
            if self._datagrams is not None:
                stack.callback(self._datagrams.close)
            while self._running:
                try:
                    self._follow(context, Subscription(daemon, publish))
                except Unsuited:
                    raise
                except BeamschedError as error:
                    self._limited.warning("absent", "waiting for the daemon", why=str(error))
                    self._notifier.send("WATCHDOG=1")
                    time.sleep(RETRY_SECONDS)
