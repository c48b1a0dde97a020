"""The poll loop. Each turn handles one message from each ready socket, and one step of one job."""

import os
import select
import signal
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec
import zmq

from beamsched_protocol.transport.sockets import Socket

from .config import Config
from .duties import Duties
from .engine import Engine
from .handlers.control import Control
from .handlers.intake import Intake, readable
from .handlers.messages import Messages
from .host.logs import LimitedLog
from .host.notify import Notifier
from .host.pauses import Pauses
from .host.timers import Timers
from .jobs import Job
from .reloading import Reloader
from .reports.picture import publish_picture
from .reports.status import Reporter
from .sockets.wiring import Wiring

_REPEAT_SECONDS = 0.1
# At a stop, messages that have already come are still taken for up to this long.
_LAST_CALL_SECONDS = 0.2
# Handles at most one thing, and returns whether there may be more.
Handler = Callable[[], bool]


class Loop:
    def __init__(self, config: Config, wiring: Wiring, engine: Engine, damage: list[str], log: Any) -> None:
        self._config, self._wiring, self._engine, self._log = config, wiring, engine, log
        self._notifier, self._timers, self._pauses = Notifier(), Timers(), Pauses(time.monotonic())
        self._messages = Messages(config, engine, wiring.output, LimitedLog(log))
        self._intake = Intake(engine, self._messages, self._pauses)
        self.duties = Duties(config, engine, self._timers)
        self._reloader = Reloader(config, engine, wiring, damage, log)
        self.reporter = Reporter(
            config, engine, wiring, self._messages, self.duties, self._reloader, self._pauses, damage, log
        )
        self._control = Control(
            wiring, engine, self.reporter.status, self._messages.take, self._reloader.start
        )
        engine.has_listener = wiring.output.wants_alerts
        self._running = True
        self._ready: list[Handler] = []
        self._last_seen: dict[str | None, bytes] = {}
        self._signals, wakeup = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
        self._register()
        self._timers.every(_REPEAT_SECONDS, self._repeat)
        self._timers.every(1.0, self._report)
        if config.picture_seconds:
            self._timers.every(max(config.picture_seconds, 0.01), self._start_picture)
        if self._notifier.watchdog_seconds:
            self._timers.every(self._notifier.watchdog_seconds, lambda _: self._notifier.send("WATCHDOG=1"))

    def _register(self) -> None:
        wiring = self._wiring
        served: list[tuple[Socket, Handler]] = [
            *((source.socket, partial(self._intake.serve, source)) for source in wiring.sources),
            (wiring.output.socket, self._subscription),
            (wiring.control, self._request),
            (wiring.authenticator.socket, wiring.authenticator.serve),
        ]
        self._handlers: dict[Any, Handler] = {socket.get(zmq.FD): handler for socket, handler in served}
        self._handlers[self._signals] = self._signal
        self._poller = select.poll()
        for descriptor in self._handlers:
            self._poller.register(descriptor, select.POLLIN)
        self._ready = list(self._handlers.values())

    def run(self) -> None:
        self._notifier.send("READY=1")
        timers, jobs, note_wait = self._timers, self._engine.jobs, self._pauses.note_wait
        now = time.monotonic()
        self._pauses.begin(now)
        while self._running:
            waiting = self._ready
            wait = 0.0 if waiting or jobs else max(timers.due - now, 0.0)
            for descriptor, _ in self._wait(wait):
                if self._handlers[descriptor] not in waiting:
                    waiting.append(self._handlers[descriptor])
            note_wait(now, wait, time.monotonic())
            try:
                self._ready = [handler for handler in waiting if handler()]
                if jobs:
                    jobs.step()
                if time.monotonic() >= timers.due:
                    self._run_timers()
            except Exception as error:
                # The engine guards the state itself, so this was a report or the like. The beam goes on.
                cycle = self._engine.scheduler.decision.cycle
                self._engine.failures.note("a report or a check was left out", error, cycle=cycle)
                self._ready = list(self._handlers.values())
            now = time.monotonic()
        self._notifier.send("STOPPING=1")
        self._finish()

    def _wait(self, seconds: float) -> list[tuple[int, int]]:
        if 0 < seconds < 1e-3:
            # poll counts in whole milliseconds, which is too coarse for the last stretch to a tick.
            time.sleep(min(seconds, 1e-4))
        return self._poller.poll(int(seconds * 1000))

    def _run_timers(self) -> None:
        backlogs = (source.empty_at for source in self._wiring.sources if source.has_backlog)
        self.duties.heard_until = min([self._pauses.clear_at, *backlogs])
        self._timers.run()
        # A send can swallow the signal of a new subscription. A decision that does so reaches it.
        if self._subscription not in self._ready:
            self._ready.append(self._subscription)

    def _finish(self) -> None:
        deadline = time.monotonic() + _LAST_CALL_SECONDS
        for source in self._wiring.sources:
            while self._intake.serve(source) and time.monotonic() < deadline:
                pass
        self._messages.deliveries.tell_all()
        self._engine.stop()

    def _subscription(self) -> bool:
        if not readable(self._wiring.output.socket):
            return False
        if self._wiring.output.hear():
            self._engine.repeat(self._engine.answers)
        self._engine.send_alerts()
        return True

    def _request(self) -> bool:
        # One question at a time bounds the memory that questions can take.
        if readable(self._control.socket):
            self._engine.jobs.start("answer", self._answer())
        return False

    def _answer(self) -> Job:
        yield from self._control.answer()
        self._ready.append(self._request)

    def _signal(self) -> bool:
        try:
            numbers = os.read(self._signals, 64)
        except BlockingIOError:
            return False
        if signal.SIGTERM in numbers or signal.SIGINT in numbers:
            self._running = False
        elif signal.SIGHUP in numbers:
            self._reloader.start()
        return False

    def _repeat(self, periods: int) -> None:
        """A decision is repeated once it has stood for a whole interval."""
        before, self._last_seen = (
            self._last_seen,
            {name: one.payload for name, one in self._engine.answers.items()},
        )
        self._engine.repeat(
            [name for name, payload in self._last_seen.items() if payload is before.get(name)]
        )

    def _report(self, periods: int) -> None:
        self._engine.tend_journal()
        self._wiring.restore_files(self._log)
        for source in self._wiring.sources:
            if source.connecting:
                source.revive()
        # Binding and reviving can swallow a socket's signal, so each is asked again.
        self._register()
        self._wiring.output.publish(b"status", msgspec.msgpack.encode(self.reporter.refresh()))
        self._pauses.end_second()

    def _start_picture(self, periods: int) -> None:
        output = self._wiring.output
        self.reporter.pictures_paused = output.is_clogged
        if output.wants_pictures and not self.reporter.pictures_paused:
            self._engine.jobs.start("picture", publish_picture(self._engine, output))
