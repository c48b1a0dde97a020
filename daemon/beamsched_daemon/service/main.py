"""The `beamschedd` command."""

import argparse
import contextlib
import gc
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import msgspec

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.errors import printable
from beamsched_protocol.tables import read_tables
from beamsched_protocol.transport.installed import unit_state_dir

from ..journal.ledger import Ledger
from ..journal.losses import loss_in_words
from ..journal.recovery import RESET_REQUEST, Recovery, recover
from ..kernels import KERNELS
from .checking import check_access, socket_folders
from .config import BOUND, Config, add_flags, make_config
from .engine import Engine
from .host.footprint import memory_warnings
from .host.logs import journal_prefix, make_logger
from .host.memory import release_free_memory
from .host.notify import Notifier
from .loop import Loop
from .reloading import Misfit, act_on_new_tables, first_scheduler
from .sockets.authenticator import Keys, load_keys
from .sockets.wiring import claimed, wired

BAD_CONFIGURATION = 78
_SWITCH_SECONDS = 1e-5
_Loaded = list[tuple[Tables, bytes]]
_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_CONFIGURATION, f"beamschedd: {printable(message)} (see --help)\n")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="beamschedd",
        usage="%(prog)s --tables FILE [options]",
        description="Filter radar measurements and publish the target to look at in each cycle.",
        epilog="An EP is tcp://HOST:PORT or ipc://PATH. Every flag from --tables on is also a key of the "
        "config file, with _ for -. A bad configuration exits 78.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--config", type=Path, metavar="FILE", help="a TOML file of settings; a flag wins over it")
    add("--check", action="store_true", help="check the settings, tables, keys and state, and exit")
    add("--version", action="store_true", help="print the version, and exit")
    add_flags(parser)
    return parser


def _recover(
    config: Config, tables: Tables, file: bytes, repair: bool, progress: Callable[[], None]
) -> Recovery:
    try:
        recovery = recover(config.folder / "journal", repair, {file: tables}, progress)
    except OSError as error:
        raise BeamschedError(f"cannot read the journal at {error.filename}: {error.strerror}") from None
    if config.reset or (config.folder / RESET_REQUEST).exists():
        recovery.scheduler, recovery.ledger = None, Ledger()
    return recovery


def _check(config: Config, config_file: Path | None, tables: Tables, file: bytes) -> None:
    """Damage does not stop a start, and systemd may yet make a socket's folder, so those only warn."""
    unit_folder = unit_state_dir(config_file) if config_file else None
    if unit_folder is not None and not config.state_dir:
        config = msgspec.structs.replace(config, state_dir=str(unit_folder))
    warnings = check_access(config, config_file, unit_folder)
    recovery = _recover(config, tables, file, False, lambda: None)
    scheduler = first_scheduler(config, tables, recovery, lambda: None)
    made_by_systemd = (config.folder, Path("/run") / unit_folder.name) if unit_folder else (config.folder,)
    folders = socket_folders(config) - {folder.absolute() for folder in made_by_systemd}
    warnings += [f"the socket folder {folder} does not exist" for folder in folders if not folder.is_dir()]
    warnings += recovery.damage + memory_warnings(scheduler)
    warnings += [KERNELS.warning] if KERNELS.warning and tables.scenario.kind == "kinematic" else []
    for warning in warnings:
        print(f"beamschedd: warning: {printable(warning)}", file=sys.stderr)
    print("The configuration is good" + (", but for the warnings." if warnings else "."))


def _start(config: Config, stack: contextlib.ExitStack, keys: Keys | None, loaded: _Loaded, log: Any) -> Loop:
    """It empties `loaded`, so that nothing holds on to the first tables after a reload."""
    (tables, file), progress = loaded.pop(), Notifier().extend_start
    stack.enter_context(claimed(config.folder))
    recovery = _recover(config, tables, file, True, progress)
    for damage in recovery.damage:
        log.error("journal damage", error=damage)
    if loss := loss_in_words(
        config.folder, recovery.scheduler.decision.cycle if recovery.scheduler else None
    ):
        log.error("journal loss", error=loss)
        recovery.damage.append(loss)
    scheduler = first_scheduler(config, tables, recovery, progress)
    old, recovery.scheduler = recovery.scheduler, None
    old_tables, old_period = (old.tables, old.options.period) if old else (tables, None)
    if old is not None:
        log.info("recovered", records=recovery.records, torn_bytes=recovery.torn_bytes)
    del old
    wiring = stack.enter_context(wired(config, keys, log))
    engine = Engine(config, scheduler, file, recovery.ledger, wiring.output.publish, log)
    stack.callback(engine.journal.close)
    if config.period is not None and old_period is None:
        engine.ledger.ticked_at = time.time()
    for _ in engine.renew("start"):
        progress()
    if engine.journal.error is None:
        with contextlib.suppress(OSError):
            (config.folder / RESET_REQUEST).unlink()
    for _ in act_on_new_tables(engine, old_tables, log) if old_tables is not tables else ():
        progress()
    engine.jobs.start("catch up", engine.catch_up())
    loop = Loop(config, wiring, engine, recovery.damage, log)
    loop.duties.cover_outage(old_period)
    loop.reporter.refresh()
    if config.metrics:
        from .reports.web import serve

        serve(config.metrics, lambda: loop.reporter.latest)
    if KERNELS.warning and tables.scenario.kind == "kinematic":
        log.warning(KERNELS.warning)
    sockets = {name: config.endpoint(name) for name in BOUND}
    log.info("ready", cycle=scheduler.decision.cycle, targets=len(scheduler.view.ids), **sockets)
    return loop


def _serve(config: Config, keys: Keys | None, loaded: _Loaded, log: Any) -> None:
    with contextlib.ExitStack() as stack:
        loop = _start(config, stack, keys, loaded, log)
        # What exists now lives for long, and the collector need not pause to look at it again.
        gc.collect()
        gc.freeze()
        release_free_memory()
        # While a thread reads new tables, the loop gets the interpreter back this soon.
        # NumPy lets go of it in each call, so a decision may pay that wait a thousand times.
        sys.setswitchinterval(_SWITCH_SECONDS)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
        loop.run()
    log.info("stopped", cycle=loop.reporter.engine.scheduler.decision.cycle)


def run(arguments: list[str] | None = None) -> int:
    flags = make_parser().parse_args(arguments)
    if flags.version:
        from importlib.metadata import version

        print("beamschedd", version("beamsched"))
        return 0
    try:
        config = make_config(vars(flags), flags.config)
        loaded, keys = [read_tables(config.tables or "")], load_keys(config)
        if flags.check:
            _check(config, flags.config, *loaded[0])
            return 0
    except BeamschedError as error:
        print(f"{journal_prefix('error')}beamschedd: {printable(str(error))}", file=sys.stderr)
        return BAD_CONFIGURATION
    # The loop reads signals from a pipe, so these handlers need do nothing.
    for number in _SIGNALS:
        signal.signal(number, lambda number, frame: None)
    log = make_logger(config.log_level, config.log_format)
    try:
        _serve(config, keys, loaded, log)
    except BeamschedError as error:
        log.error("cannot start", error=str(error))
        return BAD_CONFIGURATION if isinstance(error, Misfit) else 1
    return 0
