"""The options that several commands share."""

import functools
import inspect
import json
import math
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show
from beamsched_protocol.transport.endpoints import find_state_dir, socket_in
from beamsched_protocol.transport.installed import unit_state_dir
from beamsched_protocol.transport.sockets import Credentials

from ..live.daemons import Daemon, config_keys

Command = Callable[..., None]
TablesFile = Annotated[Path, Argument(metavar="TABLES", help="A tables file from `beamsched solve`.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Seed = Annotated[int, Option(min=0, metavar="S", help="The seed of the random numbers.")]
Beams = Annotated[int, Option(min=1, metavar="K", help="Look at K targets in each cycle.")]
Predict = Annotated[bool, Option("--predict", help="Advance idle beliefs too. Whittle tables imply it.")]
SpiEvery = Annotated[
    int | None,
    Option(min=1, metavar="T", help="A slow position identifier reveals all states every T cycles."),
]
ConfigFile = Annotated[Path | None, Option(metavar="FILE", help="The daemon that runs on this config file.")]
StateDir = Annotated[
    Path | None,
    Option(
        metavar="DIR", help="The daemon's state folder. [default: your own daemon's, or /var/lib/beamsched]"
    ),
]
SecretKey = Annotated[Path | None, Option(metavar="FILE", help="For CURVE: your .key_secret file.")]
ServerKey = Annotated[Path | None, Option(metavar="FILE", help="For CURVE: the daemon's .key file.")]


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def numbers(text: str, flag: str) -> list[float]:
    try:
        found = [float(part) for part in text.strip("[]() ").split(",")]
    except ValueError:
        found = [math.nan]
    if not all(map(math.isfinite, found)):
        raise BeamschedError(f"{flag} takes numbers between commas, not {show(text)}")
    return found


def is_given(context: Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name == "COMMANDLINE"


def refuse_unused(context: Context, names: Iterable[str], why: str) -> None:
    """Refuse any of these options that the user gave, since it would change nothing."""
    for name in names:
        if is_given(context, name):
            raise BeamschedError(f"--{name.replace('_', '-')} {why}")


def check_output(output: Path, *inputs: Path) -> None:
    """Refuse, before any time is spent, an output that cannot be written or would replace an input."""
    if output.is_dir() or not output.resolve().parent.is_dir():
        raise BeamschedError(
            f"cannot write {output}: {'it is a' if output.is_dir() else 'there is no such'} folder"
        )
    if output.is_file() and any(path.exists() and output.samefile(path) for path in inputs):
        raise BeamschedError(f"{output} is the input too: give another name for the output")


def with_options(name: str, group: Callable[..., object]) -> Callable[[Command], Command]:
    """Give a command the options of `group`, whose result it gets as the argument `name`."""
    shared = inspect.signature(group).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            made = group(**{key: arguments.pop(key) for key in shared})
            command(**arguments, **{name: made})

        own = [part for key, part in inspect.signature(command).parameters.items() if key != name]
        parts = [part.replace(kind=part.KEYWORD_ONLY) for part in (*own, *shared.values())]
        run.__signature__ = inspect.Signature(parts)  # type: ignore[attr-defined]
        run.__annotations__ = {part.name: part.annotation for part in parts}
        return run

    return decorate


def daemon_options(
    control: Annotated[str | None, Option(metavar="EP", help="The daemon's control socket.")] = None,
    state_dir: StateDir = None,
    config: ConfigFile = None,
    secret_key: SecretKey = None,
    server_key: ServerKey = None,
) -> Daemon:
    if config is not None:
        keys = config_keys(config)
        control = control or re.sub(r"//(\*|0\.0\.0\.0):", "//127.0.0.1:", keys.get("control", ""))
        state_dir = state_dir or (Path(keys["state_dir"]) if "state_dir" in keys else unit_state_dir(config))
        if not (secret_key or server_key) and os.access(own := keys.get("secret_key", ""), os.R_OK):
            secret_key = server_key = Path(own)
    folder, guessed = state_dir or find_state_dir(), None if control or state_dir else config
    return Daemon(
        control or socket_in(folder, "control"), Credentials(secret_key, server_key), folder, guessed
    )
