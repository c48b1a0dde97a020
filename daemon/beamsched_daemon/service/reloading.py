"""Going on under other tables: at a start, and at SIGHUP."""

import time
from collections.abc import Callable
from typing import Any

import msgspec

from beamsched_protocol import BeamschedError, Tables, Track
from beamsched_protocol.scenario import to_fields
from beamsched_protocol.tables import read_tables

from ..journal.recovery import Recovery
from ..scheduler.core import Scheduler
from .config import Config
from .engine import Engine
from .host.memory import release_free_memory
from .host.notify import Notifier
from .jobs import Job, in_thread
from .sockets.authenticator import load_keys
from .sockets.wiring import Wiring

_SLICE = 32


class Misfit(BeamschedError):
    """A fault of the configuration that shows only once the state has been read."""


def first_scheduler(
    config: Config, tables: Tables, recovery: Recovery, progress: Callable[[], None]
) -> Scheduler:
    old = recovery.scheduler
    if old is None:
        return Scheduler(tables, config.options)
    old.clear_counters()
    if old.tables is tables and old.options == config.options:
        return old
    try:
        return old.under(tables, config.options, progress)
    except BeamschedError as error:
        raise Misfit(
            f"the state in {config.folder} does not fit {config.tables}: {error}. "
            f"To leave that state behind, run `beamsched reset --state-dir {config.folder}`, "
            "or start once with --reset"
        ) from None


def act_on_new_tables(engine: Engine, before: Tables, log: Any) -> Job:
    """Add the targets that were not listed before, and see whether there is now a reason to end a rest."""
    scenario = engine.scheduler.tables.scenario
    for name, model in scenario.models.items():
        if before.scenario.models.get(name, model).meaning != model.meaning and engine.scheduler.view.ids:
            log.warning("edges or states have changed, and beliefs were kept as they were", model=name)
    listed = {target.id for target in before.scenario.targets}
    for at, t in enumerate([target for target in scenario.targets if target.id not in listed], 1):
        if t.id not in engine.scheduler.view.ids:
            track = Track(t.id, "add", t.model, t.belief, t.offset, t.max_revisit)
            try:
                engine.originate(b"track", to_fields(msgspec.structs.asdict(track)))
            except BeamschedError as error:
                log.error("the rest of the tables' new targets were not added", error=str(error))
                break
        if at % _SLICE == 0:
            yield
    scheduler = engine.scheduler
    if scheduler.view.has_several:
        engine.wake()
    elif (
        scheduler.view.resting
        and scheduler.options.period is None
        and (scheduler.view.ids or scenario.search)
    ):
        engine.tick()


class Reloader:
    """The old tables go on deciding until the new ones are ready, and stay if those are bad."""

    def __init__(self, config: Config, engine: Engine, wiring: Wiring, damage: list[str], log: Any) -> None:
        self.reloads = 0
        self.error: str | None = None
        self._config, self._engine, self._wiring = config, engine, wiring
        self._damage, self._log, self._notifier = damage, log, Notifier()
        self._is_wanted = self.is_running = False

    def start(self) -> None:
        self._is_wanted = True
        if not self.is_running:
            self.is_running = True
            self._notifier.send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
            self._engine.jobs.start("reload", self._run())

    def _run(self) -> Job:
        while self._is_wanted:
            self._is_wanted = False
            try:
                yield from self._reload()
            except BeamschedError as error:
                self.error = str(error)
                self._log.error("reload failed, the old tables stay", error=self.error)
            except Exception as error:
                self.error = "the daemon failed on it"
                self._engine.failures.note("a reload was given up", error)
            else:
                self.error, self.reloads = None, self.reloads + 1
                self._damage.clear()
                kind = self._engine.scheduler.tables.kind
                self._log.info("reloaded", tables=self._config.tables, index=kind)
            yield
            release_free_memory()
        self.is_running = False
        self._notifier.send("READY=1")

    def _reload(self) -> Job:
        engine, before = self._engine, self._engine.scheduler.tables
        self._wiring.renew_keys(load_keys(self._config))
        known = {engine.tables_file: before}
        tables, file = yield from in_thread(lambda: read_tables(self._config.tables or "", known))
        yield from engine.renew("reload", None if tables is before else tables, file)
        if tables is not before:
            yield
            yield from act_on_new_tables(engine, before, self._log)
