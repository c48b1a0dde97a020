"""Live ASTERIX and NMEA over UDP, into a daemon."""

import contextlib
import select
import signal
import socket
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import zmq

from beamsched_daemon.service.host.logs import LimitedLog
from beamsched_daemon.service.host.notify import Notifier
from beamsched_daemon.service.host.timers import Timers
from beamsched_protocol.transport.control import NoDaemon
from beamsched_protocol.transport.feed import Feed
from beamsched_protocol.transport.sockets import Credentials

from ..recordings.model import Tally
from .daemons import Daemon
from .intake.base import Intake, Send
from .outbox import Outbox

_SEND_SECONDS = 0.5
# A feed that gives nothing usable is reported after this long. Once it has worked, a whole scan may be empty.
_FIRST_SECONDS, _SCAN_SECONDS = 2.0, 15.0
# Datagrams wait while the daemon is asked for its sensors. So it gets this long, and then a pause.
_ASK_SECONDS, _ASK_AGAIN_SECONDS = 2.0, 30.0

MakeIntake = Callable[[Tally, Send], Intake]


class Bridge:
    """`daemon` is given if the intake is to be told of its sensors."""

    def __init__(self, feed: Feed, make_intake: MakeIntake, daemon: Daemon | None, log: Any) -> None:
        self._outbox, self._log, limited = Outbox(feed, log), log, LimitedLog(log)
        self._tally = Tally(
            on_bad_row=lambda text: limited.warning("bad", "undecodable data", why=text),
            on_warning=log.warning,
        )
        self._intake = make_intake(self._tally, self._outbox.queue)
        self._unasked, self._ask_at = daemon, 0.0
        # Since the last usable report: when the first datagram came, and what had been left out by then.
        self._useless_since: float | None = None
        self._left_out_before: Counter[str] = Counter()
        self._has_said_useless, self._usable = False, 0
        self._datagrams, self._running = 0, True

    def _meet_daemon(self) -> None:
        """Once. If later tables lack a sensor, the daemon refuses its reports and the others go on."""
        if self._unasked is None or time.monotonic() < self._ask_at:
            return
        try:
            models, status = [self._unasked.ask(what, _ASK_SECONDS) for what in ("models", "status")]
        except NoDaemon as error:
            if self._outbox.has_daemon:
                self._ask_at = time.monotonic() + _ASK_AGAIN_SECONDS
                self._tally.warn(f"cannot check the names of sensors yet, since {error}")
            return
        self._unasked = None
        self._intake.meet(models, status)

    def _take(self, receiver: socket.socket) -> None:
        datagram, sender = receiver.recvfrom(2**16)
        self._datagrams += 1
        self._note_usable()
        if self._useless_since is None:
            self._useless_since, self._left_out_before = time.monotonic(), self._tally.left_out.copy()
        self._intake.take(datagram, (receiver.fileno(), sender), time.monotonic())

    def _note_usable(self) -> None:
        if self._intake.usable > self._usable:
            self._usable, self._useless_since, self._has_said_useless = self._intake.usable, None, False

    def _check_feed(self, periods: int) -> None:
        self._intake.warn_of_doubts(time.monotonic())
        self._note_usable()
        needs = self._intake.needs
        patience = _SCAN_SECONDS if self._outbox.counts["messages"] or needs else _FIRST_SECONDS
        since, left_out = self._useless_since, self._tally.left_out - self._left_out_before
        if since is not None and time.monotonic() > since + patience and not self._has_said_useless:
            self._has_said_useless = True
            text = "datagrams are arriving, but none has a report that can be used"
            self._log.warning(f"{text}: {needs}" if needs else text, left_out=dict(left_out))

    def _report(self, event: str) -> None:
        counts = {"datagrams": self._datagrams, **self._outbox.counts}
        self._log.info(event, **counts, left_out=dict(self._tally.left_out))

    def _stop(self, *signal_and_frame: object) -> None:
        self._running = False

    def run(self, receivers: list[socket.socket]) -> None:
        self._meet_daemon()
        notifier, timers = Notifier(), Timers()
        timers.every(600, lambda _: self._report("running"))
        timers.every(1, self._check_feed)
        if self._intake.period:
            timers.every(self._intake.period, lambda _: self._intake.send_due(time.monotonic()))
        if notifier.watchdog_seconds:
            timers.every(notifier.watchdog_seconds, lambda _: notifier.send("WATCHDOG=1"))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        self._log.info("ready", udp=", ".join("{}:{}".format(*one.getsockname()) for one in receivers))
        notifier.send("READY=1")
        while self._running:
            wait = min(max(timers.due - time.monotonic(), 0), 0.1)
            for receiver in select.select(receivers, [], [], wait)[0]:
                self._take(receiver)
            timers.run()
            if self._outbox.has_daemon:
                self._meet_daemon()
            self._outbox.flush()
        notifier.send("STOPPING=1")
        self._intake.send_rest(time.monotonic())
        self._outbox.finish()
        self._report("stopped")


def run_bridge(
    receivers: list[socket.socket],
    endpoint: str,
    keys: Credentials,
    source: str,
    make_intake: MakeIntake,
    daemon: Daemon | None,
    log: Any,
) -> None:
    with (
        zmq.Context() as context,
        contextlib.closing(Feed(context, endpoint, keys, _SEND_SECONDS, source=source, passive=True)) as feed,
    ):
        Bridge(feed, make_intake, daemon, log).run(receivers)
