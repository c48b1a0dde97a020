"""Live ASTERIX over UDP, into a daemon."""

import contextlib
import dataclasses
import errno
import ipaddress
import math
import select
import signal
import socket
import time
from collections import Counter, deque
from typing import Any, NamedTuple

import zmq

from beamsched_daemon.service.host.logs import LimitedLog
from beamsched_daemon.service.host.notify import Notifier
from beamsched_daemon.service.host.timers import Timers
from beamsched_protocol import BeamschedError
from beamsched_protocol.transport.control import NoDaemon
from beamsched_protocol.transport.endpoints import host_and_port
from beamsched_protocol.transport.feed import Feed
from beamsched_protocol.transport.sockets import Credentials

from ..recordings.asterix.decoder import Decoder
from ..recordings.model import Ended, Reading, Repeats, Sighting, Tally
from ..replay.logs import wire_form
from .sectors import Sectors

# Reports wait this long for a daemon that is restarting. Older ones would mislead it.
_FRESH_SECONDS = 10.0
_MOST_WAITING = 20_000
_SEND_SECONDS = 0.5
# A feed that gives nothing usable is reported after this long. Once it has worked, a whole scan may be empty.
_FIRST_SECONDS, _SCAN_SECONDS = 2.0, 15.0
# A sweep of this many is well within the limit on a message.
_MOST_PLOTS = 50_000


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


class Role(NamedTuple):
    """By default each report goes as a measurement."""

    # Send the latest report of each target in a reinit, this often.
    spi_seconds: float | None = None
    # Send detections, whose plots each have these fields too.
    plot_errors: dict[str, float] | None = None


class Bridge:
    def __init__(self, feed: Feed, role: Role, reading: Reading, log: Any) -> None:
        self._feed, self._spi_seconds, self._log = feed, role.spi_seconds, log
        self._limited = limited = LimitedLog(log)
        self._tally = Tally(
            on_bad_row=lambda text: limited.warning("bad", "undecodable data", why=text),
            on_warning=log.warning,
        )
        self._reading = reading = dataclasses.replace(
            reading, directions=True, named=role.plot_errors is None
        )
        self._sectors = None if role.plot_errors is None else Sectors(role.plot_errors, self._tally)
        self._decoder, self._repeats = Decoder(reading, self._tally), Repeats(self._tally)
        # Since the last usable report: when the first datagram came, and what had been left out by then.
        self._useless_since: float | None = None
        self._left_out_before: Counter[str] = Counter()
        self._has_said_useless = False
        self._waiting: deque[tuple[float, bytes, dict[str, Any]]] = deque()
        self._latest: dict[str, dict[str, float | None]] = {}
        self._counts = Counter(datagrams=0, messages=0, sent=0, lost=0, refused=0)
        # The radar's clock less our monotonic one, by the reports of this sweep that were least delayed.
        self._clock_gap = -math.inf
        self._denial: str | None = None
        self._running = True

    def _queue(self, topic: bytes, fields: dict[str, Any]) -> None:
        self._counts["messages"] += 1
        self._waiting.append((time.monotonic(), topic, fields))

    def _take(self, datagram: bytes) -> None:
        self._counts["datagrams"] += 1
        if self._useless_since is None:
            self._useless_since, self._left_out_before = time.monotonic(), self._tally.left_out.copy()
        for entry in self._decoder.sightings(self._decoder.datagram(datagram)):
            if self._sectors is not None:
                if isinstance(entry, Sighting) and not self._repeats.is_repeat(entry):
                    self._sectors.add(entry)
                continue
            self._useless_since, self._has_said_useless = None, False
            if isinstance(entry, Ended):
                self._latest.pop(entry.target, None)
                self._queue(*wire_form(entry))
            elif self._repeats.is_repeat(entry):
                continue
            elif self._spi_seconds is None:
                self._queue(*wire_form(entry))
            else:
                self._keep_for_sweep(entry)
        self._send_sectors()

    def _send_sectors(self, is_last: bool = False) -> None:
        if self._sectors is not None:
            for fields in self._sectors.swept(self._decoder.antenna, is_last):
                self._useless_since, self._has_said_useless = None, False
                self._queue(b"detections", fields | {"clock_time": self._sectors.now})

    def _keep_for_sweep(self, sighting: Sighting) -> None:
        self._latest[sighting.target] = {
            "range": sighting.range,
            "azimuth": sighting.azimuth,
            "time": sighting.time,
        }
        for key in ("elevation", "ground_range"):
            if (value := getattr(sighting, key)) is not None:
                self._latest[sighting.target][key] = value
        if sighting.time is not None:
            self._clock_gap = max(self._clock_gap, sighting.time - time.monotonic())
        if len(self._latest) == _MOST_PLOTS:
            self._sweep()

    def _check_feed(self, periods: int) -> None:
        self._decoder.warn_of_doubts()
        if self._counts["messages"]:
            self._tally.warn_of_unused(self._reading)
        patience = _SCAN_SECONDS if self._counts["messages"] or self._sectors else _FIRST_SECONDS
        since, left_out = self._useless_since, self._tally.left_out - self._left_out_before
        if since is not None and time.monotonic() > since + patience and not self._has_said_useless:
            self._has_said_useless = True
            text = "datagrams are arriving, but none has a report that can be used"
            hint = ": detections need plots, and north or sector messages" if self._sectors else ""
            self._log.warning(text + hint, left_out=dict(left_out))

    def _sweep(self, periods: int = 1) -> None:
        if self._latest:
            clock = {"clock_time": time.monotonic() + self._clock_gap} if self._clock_gap > -math.inf else {}
            self._queue(b"reinit", {"targets": self._latest, **clock})
            self._latest, self._clock_gap = {}, -math.inf

    def _lose(self, why: str) -> None:
        self._counts["lost"] += 1
        self._limited.warning("lost", "reports are lost", why=why, lost=self._counts["lost"])

    def _flush(self) -> None:
        feed, waiting, stale = self._feed, self._waiting, time.monotonic() - _FRESH_SECONDS
        feed.tend()
        self._hear_from_daemon()
        while waiting and (waiting[0][0] < stale or len(waiting) > _MOST_WAITING):
            waiting.popleft()
            feed.dropped += 1
            self._lose(self._denial or "no daemon takes them")
        with contextlib.suppress(NoDaemon):
            while waiting and feed.is_ready:
                queued_at, topic, fields = waiting[0]
                # A stalled daemon would otherwise find them in its socket, however old.
                expiry = (
                    {} if feed.clock_gap is None else {"expires": queued_at + feed.clock_gap + _FRESH_SECONDS}
                )
                feed.send(topic, fields | expiry, check=False)
                waiting.popleft()
                self._counts["sent"] += 1

    def _hear_from_daemon(self) -> None:
        feed = self._feed
        if feed.subscribers.denial not in (None, self._denial):
            self._log.error("cannot connect to the daemon, and will keep trying", why=feed.subscribers.denial)
        self._denial = feed.subscribers.denial
        while feed.refusals:
            refusal = feed.refusals.popleft()
            if refusal.cause == "expired":
                self._lose("the daemon was stalled")
            elif refusal.topic != "track":
                # A track that ends may never have reached the daemon, or have been dropped there already.
                self._counts["refused"] += 1
                self._limited.warning(refusal.cause, "the daemon refused a report", why=refusal.why)

    def _report(self, event: str) -> None:
        self._log.info(event, **self._counts, left_out=dict(self._tally.left_out))

    def _stop(self, *signal_and_frame: object) -> None:
        self._running = False

    def run(self, receiver: socket.socket) -> None:
        notifier, timers = Notifier(), Timers()
        timers.every(600, lambda _: self._report("running"))
        timers.every(1, self._check_feed)
        if self._spi_seconds:
            timers.every(self._spi_seconds, self._sweep)
        if notifier.watchdog_seconds:
            timers.every(notifier.watchdog_seconds, lambda _: notifier.send("WATCHDOG=1"))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        self._log.info("ready", udp="{}:{}".format(*receiver.getsockname()))
        notifier.send("READY=1")
        while self._running:
            if select.select([receiver], [], [], min(max(timers.due - time.monotonic(), 0), 0.1))[0]:
                self._take(receiver.recv(2**16))
            timers.run()
            self._flush()
        notifier.send("STOPPING=1")
        self._sweep()
        self._send_sectors(is_last=True)
        self._flush()
        try:
            self._feed.flush()
        except BeamschedError as error:
            self._log.warning("the last reports may be lost", why=str(error))
        self._hear_from_daemon()
        self._counts["lost"] += len(self._waiting)
        self._report("stopped")


def run_bridge(
    receiver: socket.socket,
    endpoint: str,
    keys: Credentials,
    source: str,
    role: Role,
    reading: Reading,
    log: Any,
) -> None:
    with (
        receiver,
        zmq.Context() as context,
        contextlib.closing(Feed(context, endpoint, keys, _SEND_SECONDS, source=source, passive=True)) as feed,
    ):
        Bridge(feed, role, reading, log).run(receiver)
