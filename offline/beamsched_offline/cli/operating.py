"""Working with a running daemon: status, targets, watch and send."""

import contextlib
import json
import sys
import time
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option

from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show as quoted
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.messages import INPUTS
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.transport.control import NoDaemon
from beamsched_protocol.values import identifier

from ..live.daemons import Daemon
from ..terminal import plain, show
from .options import Json, daemon_options, print_json, with_options

if TYPE_CHECKING:
    Topic = str
else:
    Topic = Literal[*(topic.decode() for topic in INPUTS)]
_TEXT_FIELDS = ("target", "model", "action", "source")
_SHOWN = 50
_SECONDS_A_TARGET = 1e-3


def _ranking(daemon: Daemon, limit: int, status: dict[str, Any]) -> Any:
    """A busy daemon goes through its targets between looks, so the wait is allowed to grow with them."""
    seconds = 5 + status["targets"] * _SECONDS_A_TARGET
    reply = more = daemon.ask("targets", seconds, limit=limit)
    while rest := more.pop("rest", None):
        more = daemon.ask("targets", seconds, only=dict.fromkeys(rest))
        reply["targets"] += more["targets"]
    return reply


@with_options("daemon", daemon_options)
def status(daemon: Daemon, as_json: Json = False) -> None:
    """Show the daemon's health.

    It exits 0 if healthy, 1 if there is a fault, and 3 if no daemon answers.
    """
    reply = daemon.ask("status")
    if as_json:
        print_json(reply)
    else:
        from ..live.views import status_view

        show(status_view(reply))
    if not reply["healthy"]:
        raise Exit(1)


@with_options("daemon", daemon_options)
def targets(
    daemon: Daemon,
    limit: Annotated[
        int | None, Option(min=1, metavar="N", help="Show the first N. [default: 50; with --json, all]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show the daemon's ranking of targets, and why."""
    reply = _ranking(daemon, limit or (MAX_TARGETS if as_json else _SHOWN), daemon.ask("status"))
    if as_json:
        print_json(reply)
    else:
        from ..live.views import targets_view

        show(targets_view(reply))


@with_options("daemon", daemon_options)
def watch(
    daemon: Daemon,
    interval: Annotated[
        float, Option(min=0.05, max=3600, metavar="SECONDS", help="The time between views.")
    ] = 0.5,
    count: Annotated[int | None, Option(min=1, metavar="N", help="Stop after N views.")] = None,
) -> None:
    """Watch the beam, ranking, rates and faults until Ctrl-C."""
    from rich.console import Console, Group, RenderableType
    from rich.live import Live

    from ..live.views import status_view, targets_view

    console = Console()

    def view() -> RenderableType:
        head = status_view(reply := daemon.ask("status"))
        room = max(console.height - len(console.render_lines(head)) - 3, 3) if sys.stdout.isatty() else _SHOWN
        return Group(head, "", targets_view(_ranking(daemon, room, reply)))

    shown, current = 0, view()
    live = Live(console=console, screen=True, auto_refresh=False) if sys.stdout.isatty() else None
    with contextlib.suppress(KeyboardInterrupt), live or contextlib.nullcontext():
        while True:
            if live:
                live.update(current, refresh=True)
            else:
                show(current)
                print(flush=True)
            if (shown := shown + 1) == count:
                return
            time.sleep(interval)
            try:
                current = view()
            except NoDaemon as error:
                current = plain(f"{error}. Waiting for it to come back.", "red")


def _fields(parts: list[str]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for part in parts:
        key, equals, text = part.partition("=")
        if part.lstrip().startswith("{"):
            try:
                fields |= json.loads(part)
            except (ValueError, RecursionError) as error:
                raise BeamschedError(f"{quoted(part)} is not JSON: {error}") from None
        elif not equals:
            raise BeamschedError(f"{quoted(part)} is neither KEY=VALUE nor a JSON object")
        else:
            fields[key] = text
            with contextlib.suppress(ValueError, RecursionError):
                if key not in _TEXT_FIELDS:
                    fields[key] = json.loads(
                        f"[{text.strip('[]')}]" if key in ("belief", "likelihood", "velocity") else text
                    )
    return fields


@with_options("daemon", daemon_options)
def send(
    topic: Annotated[Topic, Argument(help="The kind of message.")],
    daemon: Daemon,
    fields: Annotated[
        list[str] | None, Argument(metavar="FIELD", help="KEY=VALUE pairs, or a JSON object.")
    ] = None,
) -> None:
    """Send one message by hand, and print the open decision.

    \b
    beamsched send measurement target=t1 symbol=0
    beamsched send track target=t4 action=add model=m1
    beamsched send reinit target=t1 belief=0.2,0.8 offset=-1
    beamsched send reinit target=t1 range=80 azimuth=45 velocity=200,-30
    beamsched send tick time=12.5
    beamsched send detections 'plots=[{"range": 80, "azimuth": 45}]' 'beam={"azimuth": 45}'
    beamsched send reinit '{"targets": {"t1": {"state": 0}, "t2": {"offset": 3}}}'
    """
    message = _fields(fields or [])
    if topic == "reinit" and "target" in message:
        message = {"targets": {identifier(message.pop("target"), "target"): message}}
    try:
        payload = pack(message)
    except (ValueError, OverflowError) as error:
        raise BeamschedError(f"that message cannot be packed: {error}") from None
    print(json.dumps(daemon.ask("send", topic=topic, payload=payload)["decision"]))
