"""The `beamschedd` command."""

import argparse
import contextlib
import gc
import signal
import sys
from pathlib import Path
from typing import Any, NoReturn

from beamsched_protocol import BeamschedError, Tables, load_tables
from beamsched_protocol.errors import printable
from beamsched_protocol.transport.endpoints import ipc_path

from ..journal.recovery import Recovery, recover
from .config import BOUND, Config, add_flags, make_config
from .engine import Engine, first_scheduler
from .host.logs import make_logger
from .loop import Loop
from .sockets.authenticator import Keys, load_keys
from .sockets.wiring import claimed, wired

BAD_CONFIGURATION = 78
_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


class _Misfit(BeamschedError):
    """A fault of the configuration that shows only once the state has been read."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_CONFIGURATION, f"beamschedd: {printable(message)} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="beamschedd",
        usage="%(prog)s --tables FILE [options]",
        description="Filter radar measurements and publish the target to look at in each cycle.",
        epilog="An EP is tcp://HOST:PORT or ipc://PATH. Every flag from --tables on is also a key of the "
        "config file, with _ for -. A bad configuration exits 78.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="a TOML file of settings; a flag wins over it"
    )
    parser.add_argument(
        "--check", action="store_true", help="check the settings, tables, keys and state, and exit"
    )
    parser.add_argument("--version", action="store_true", help="print the version, and exit")
    add_flags(parser)
    return parser


def _recover(config: Config, repair: bool) -> Recovery:
    try:
        recovery = recover(config.folder / "journal", repair)
    except OSError as error:
        raise BeamschedError(f"cannot read the journal at {error.filename}: {error.strerror}") from None
    if config.reset:
        recovery.scheduler = None
    return recovery


def _check(config: Config, tables: Tables) -> None:
    """Damage does not stop a start, and systemd may yet make a socket's folder, so those only warn."""
    recovery = _recover(config, repair=False)
    first_scheduler(config, tables, recovery)
    paths = (ipc_path(getattr(config, name) or "") for name in BOUND)
    folders = {path.parent for path in paths if path and path.parent.resolve() != config.folder.resolve()}
    absent = [f"the socket folder {folder} does not exist" for folder in folders if not folder.is_dir()]
    for warning in recovery.damage + absent:
        print(f"beamschedd: warning: {printable(warning)}", file=sys.stderr)
    print("The configuration is good" + (", but for the warnings." if recovery.damage or absent else "."))


def _serve(config: Config, tables: Tables, keys: Keys | None, log: Any) -> None:
    with claimed(config.folder):
        recovery = _recover(config, repair=True)
        for damage in recovery.damage:
            log.error("journal damage", error=damage)
        try:
            scheduler = first_scheduler(config, tables, recovery)
        except BeamschedError as error:
            raise _Misfit(error) from None
        with wired(config, keys, log) as wiring:
            engine = Engine(config, scheduler, wiring.output.publish, log)
            with contextlib.closing(engine.journal):
                if recovery.scheduler is not None:
                    log.info("recovered", records=recovery.records, torn_bytes=recovery.torn_bytes)
                    engine.catch_up(recovery.scheduler.tables)
                    recovery.scheduler = None
                loop = Loop(config, wiring, engine, recovery.damage, log)
                loop.reporter.refresh()
                if config.metrics:
                    from .reports.metrics import serve_metrics

                    serve_metrics(config.metrics, lambda: loop.reporter.latest)
                sockets = {name: config.endpoint(name) for name in BOUND}
                log.info("ready", cycle=scheduler.decision.cycle, targets=len(scheduler.view.ids), **sockets)
                del scheduler
                # What exists now lives for ever, and the collector need not pause to look at it again.
                gc.collect()
                gc.freeze()
                signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
                loop.run()
    log.info("stopped", cycle=engine.scheduler.decision.cycle)


def run(arguments: list[str] | None = None) -> int:
    parser = _parser()
    flags = parser.parse_args(arguments)
    if flags.version:
        from importlib.metadata import version

        print("beamschedd", version("beamsched"))
        return 0
    try:
        config = make_config(vars(flags), flags.config)
        tables, keys = load_tables(config.tables or ""), load_keys(config)
        if flags.check:
            _check(config, tables)
            return 0
    except BeamschedError as error:
        print(f"beamschedd: {printable(str(error))}", file=sys.stderr)
        return BAD_CONFIGURATION
    # The loop reads signals from a pipe, so these handlers need do nothing.
    for number in _SIGNALS:
        signal.signal(number, lambda number, frame: None)
    log = make_logger(config.log_level, config.log_format)
    try:
        _serve(config, tables, keys, log)
    except BeamschedError as error:
        log.error("cannot start", error=str(error))
        return BAD_CONFIGURATION if isinstance(error, _Misfit) else 1
    return 0
