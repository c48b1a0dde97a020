"""A plan view in the browser: scope."""

import contextlib
import functools
import signal
import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from beamsched_protocol import BeamschedError
from beamsched_protocol.transport.endpoints import is_loopback

from ..live.daemons import Daemon
from .options import daemon_options, with_options

USUAL_ADDRESS = "127.0.0.1:9551"
Http = Annotated[str, Option(metavar="HOST:PORT", help="Serve the page here.")]


def check_address(address: str, insecure: bool = False) -> None:
    if not (is_loopback(address) or insecure):
        raise BeamschedError(
            f"anyone on the network could see the picture at {address}: that needs --insecure"
        )


@with_options("daemon", daemon_options)
def scope(
    daemon: Daemon,
    journal: Annotated[
        Path | None, Argument(metavar="JOURNAL", help="A state folder to go through. [default: watch live]")
    ] = None,
    http: Http = USUAL_ADDRESS,
    publish: Annotated[
        str | None, Option(metavar="EP", help="The daemon's --publish socket. [default: as it says]")
    ] = None,
    insecure: Annotated[bool, Option("--insecure", help="Allow serving beyond loopback.")] = False,
    operate: Annotated[
        bool, Option("--operate", help="Let the page change a track's priority, or drop it.")
    ] = False,
) -> None:
    """Show tracks and beam in a browser, live or recorded."""
    from ..scope.actions import carry_out
    from ..scope.live import LiveSource
    from ..scope.recorded import JournalSource
    from ..scope.server import serving

    check_address(http, insecure)
    if operate and journal is not None:
        raise BeamschedError("--operate needs a live daemon, and a journal cannot be changed")
    if operate and not is_loopback(http):
        raise BeamschedError(
            "--operate is for loopback alone, since HTTP would show its key: use an SSH tunnel"
        )
    if journal is not None and not journal.exists():
        raise BeamschedError(f"cannot read {journal}: there is no such file or folder")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    source = LiveSource(daemon, publish) if journal is None else JournalSource(journal)
    act = functools.partial(carry_out, daemon) if operate else None
    with serving(source, http, act) as url, contextlib.suppress(KeyboardInterrupt):
        print(f"The scope is at {url} until Ctrl-C.", flush=True)
        # Not signal.pause(), which sleeps on if another thread takes the signal.
        while True:
            time.sleep(0.2)
