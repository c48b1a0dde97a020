"""The poll loop. Each turn handles one message from each ready socket, so that none can starve another."""

import os
import select
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import msgspec
import zmq

from beamsched_protocol import BeamschedError
from beamsched_protocol.transport.sockets import Socket

from .config import Config
from .engine import Engine
from .handlers.control import Control
from .handlers.messages import Intake, readable
from .host.logs import LimitedLog
from .host.notify import Notifier
from .host.timers import Timers
from .reports.picture import publish_picture
from .reports.status import Reporter
from .sockets.authenticator import load_keys
from .sockets.wiring import Wiring

_REPEAT_SECONDS = 0.1
# Handles at most one thing, and returns whether there may be more.
Handler = Callable[[], bool]


class Loop:
    def __init__(self, config: Config, wiring: Wiring, engine: Engine, damage: list[str], log: Any) -> None:
        self._config, self._wiring, self._engine, self._log = config, wiring, engine, log
        self._intake = Intake(engine, LimitedLog(log))
        self.reporter = Reporter(config, engine, self._intake, wiring.sources, wiring.authenticator, damage)
        self._control = Control(wiring.control, engine, self.reporter.status, self._intake.accept)
        self._notifier = Notifier()
        self._running = True
        self._jobs: deque[Iterator[None]] = deque()
        self._picture: Iterator[None] | None = None
        self._question: Iterator[None] | None = None
        self._ready: list[Handler] = []
        self._last_seen = b""
        self._partial_since: tuple[int, float] = (-1, 0.0)
        self._clock_gap, self._steady_since = time.time() - time.monotonic(), time.monotonic()
        self._signals, wakeup = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
        self._register()
        self._timers = self._make_timers()

    def _register(self) -> None:
        wiring = self._wiring
        served: list[tuple[Socket, Handler]] = [
            (s.socket, partial(self._intake.serve, s)) for s in wiring.sources
        ]
        served += [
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

    def _make_timers(self) -> Timers:
        config, timers = self._config, Timers()
        if config.period is not None:
            timers.every(config.period, self._tick)
        elif config.beams > 1:
            timers.every(min(config.answer_timeout / 4, _REPEAT_SECONDS), self._end_stalled_cycle)
        timers.every(_REPEAT_SECONDS, self._repeat)
        timers.every(1.0, self._report)
        if config.picture_seconds:
            timers.every(max(config.picture_seconds, 0.01), self._start_picture)
        if config.drop_after_seconds:
            timers.every(min(max(config.drop_after_seconds / 4, 0.01), 1), self._drop_silent)
        if self._notifier.watchdog_seconds:
            timers.every(self._notifier.watchdog_seconds, lambda _: self._notifier.send("WATCHDOG=1"))
        return timers

    def run(self) -> None:
        self._notifier.send("READY=1")
        timers, jobs = self._timers, self._jobs
        while self._running:
            waiting = self._ready
            wait = 0.0 if waiting or jobs else timers.due - time.monotonic()
            if 0 < wait < 1e-3:
                # poll counts in whole milliseconds, which is too coarse for the last stretch to a tick.
                time.sleep(min(wait, 1e-4))
            for descriptor, _ in self._poller.poll(int(wait * 1000) if wait > 0 else 0):
                if self._handlers[descriptor] not in waiting:
                    waiting.append(self._handlers[descriptor])
            self._ready = [handler for handler in waiting if handler()]
            if jobs:
                self._step(jobs.popleft())
            if time.monotonic() >= timers.due:
                timers.run()
                # A send can swallow the signal of a new subscription. A decision that does so reaches it.
                if self._subscription not in self._ready:
                    self._ready.append(self._subscription)
        self._notifier.send("STOPPING=1")

    def _step(self, job: Iterator[None]) -> None:
        if next(job, True) is None:
            self._jobs.append(job)
        elif job is self._picture:
            self._picture = None
        else:
            self._question = None
            self._ready.append(self._request)

    def _subscription(self) -> bool:
        if not readable(self._wiring.output.socket):
            return False
        if self._wiring.output.hear():
            self._engine.repeat()
        return True

    def _request(self) -> bool:
        # One question at a time bounds the memory that questions can take.
        if readable(self._control.socket) and self._question is None:
            self._question = self._control.answer()
            self._jobs.append(self._question)
        return False

    def _signal(self) -> bool:
        try:
            numbers = os.read(self._signals, 64)
        except BlockingIOError:
            return False
        if signal.SIGTERM in numbers or signal.SIGINT in numbers:
            self._running = False
        elif signal.SIGHUP in numbers:
            self._reload()
        return False

    def _reload(self) -> None:
        self._notifier.send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            self._wiring.authenticator.keys = load_keys(self._config)
            self._engine.reload()
        except BeamschedError as error:
            self._engine.reload_error = str(error)
            self._log.error("reload failed, the old tables stay", error=str(error))
        else:
            self._engine.reload_error = None
            self.reporter.damage.clear()
            self._log.info("reloaded", tables=self._config.tables, index=self._engine.scheduler.tables.kind)
        self._notifier.send("READY=1")

    def _tick(self, periods: int) -> None:
        self.reporter.overruns += periods - 1
        self._engine.tick(periods)

    def _end_stalled_cycle(self, periods: int) -> None:
        scheduler = self._engine.scheduler
        if not scheduler.view.partly_answered:
            return
        if self._partial_since[0] != scheduler.decision.cycle:
            self._partial_since = scheduler.decision.cycle, time.monotonic()
        elif time.monotonic() - self._partial_since[1] >= self._config.answer_timeout:
            self.reporter.answer_timeouts += 1
            self._engine.tick()

    def _repeat(self, periods: int) -> None:
        """A decision is repeated once it has stood for a whole interval."""
        if self._engine.open_decision is self._last_seen:
            self._engine.repeat()
        self._last_seen = self._engine.open_decision

    def _report(self, periods: int) -> None:
        self._engine.tend_journal()
        connecting = [source for source in self._wiring.sources if source.connecting]
        if connecting:
            for source in connecting:
                source.revive()
            self._register()
        self._wiring.output.publish(b"status", msgspec.msgpack.encode(self.reporter.refresh()))

    def _start_picture(self, periods: int) -> None:
        output = self._wiring.output
        self.reporter.pictures_paused = output.is_clogged
        if output.wants_pictures and not self.reporter.pictures_paused and self._picture is None:
            self._picture = publish_picture(self._engine, output)
            self._jobs.append(self._picture)

    def _drop_silent(self, periods: int) -> None:
        """No track is dropped in the first interval after a start, or after the host's clock is set."""
        limit, gap = self._config.drop_after_seconds or 0, time.time() - time.monotonic()
        if abs(gap - self._clock_gap) > 0.5:
            self._steady_since = time.monotonic()
        self._clock_gap = gap
        if time.monotonic() - self._steady_since > limit:
            self._engine.drop_silent(time.time() - limit)
