"""The list of commands, and the one place where errors become messages and exit codes."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

from beamsched_daemon.kernels import KERNELS
from beamsched_protocol import BeamschedError
from beamsched_protocol.transport.control import NoDaemon

from ..terminal import say
from . import (
    evaluating,
    fitting,
    hosting,
    logs,
    operating,
    outputs,
    recordings,
    scoping,
    studying,
    tables,
    tracking,
)

NO_DAEMON = 3

app = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    add_completion=False,
    no_args_is_help=True,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 100,
        "token_normalize_func": str.lower,
    },
)
for _command in (
    studying.demo,
    *(tables.solve, tables.inspect, tables.index),
    *(studying.simulate, studying.plot, studying.reproduce),
    *(recordings.convert, tracking.track, fitting.fit, evaluating.evaluate),
    *(logs.replay, logs.export),
    *(operating.status, operating.targets, operating.explain, operating.watch),
    *(scoping.scope, operating.send),
    *(hosting.reload, hosting.reset, hosting.keygen, hosting.bridge, outputs.forward),
):
    app.command()(_command)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("beamsched", version("beamsched"))
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Make index tables for the radar beam scheduler beamschedd, test them, and question it.

    Begin with `beamsched demo`. With a recording, run track to see its targets, or fit, solve and evaluate to
    steer a beam after them.
    """
    if KERNELS.warning and not KERNELS.is_chosen:
        say(f"warning: {KERNELS.warning}")


def main() -> None:
    said: set[str] = set()

    def warn(message: object, *where: object, **more: object) -> None:
        if str(message) not in said and len(said) < 50:
            said.add(str(message))
            say(f"warning: {message}")

    warnings.showwarning = warn
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="beamsched")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except BeamschedError as error:
        say(f"beamsched: {error}")
        sys.exit(NO_DAEMON if isinstance(error, NoDaemon) else 1)
    except OSError as error:
        say(f"beamsched: {error.filename or 'input or output'}: {error.strerror or error}")
        sys.exit(1)
    except MemoryError:
        say("beamsched: out of memory")
        sys.exit(1)
