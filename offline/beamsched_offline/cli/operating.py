"""Working with a running daemon: status, targets, explain, watch and send."""

import contextlib
import json
import sys
import time
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option

from beamsched_protocol import Beam, BeamschedError, Detection, Reset
from beamsched_protocol.errors import show as quoted
from beamsched_protocol.files import check_keys
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.messages import INPUTS
from beamsched_protocol.messages.envelope import Envelope
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.transport.control import NoDaemon
from beamsched_protocol.values import identifier

from ..live.daemons import Daemon
from ..terminal import plain, say, show
from .options import Json, daemon_options, print_json, with_options

if TYPE_CHECKING:
    Topic = str
else:
    Topic = Literal[*(topic.decode() for topic in INPUTS)]
_TEXT_FIELDS = ("target", "model", "action", "source", "sensor", "platform")
_SHOWN, _MOST_WARNINGS = 50, 20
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
def explain(
    target: Annotated[str, Argument(metavar="TARGET", help="Its id, as `beamsched targets` shows it.")],
    daemon: Daemon,
    as_json: Json = False,
) -> None:
    """Say why a track has its class, and what its index is made of."""
    reply = daemon.ask("explain", target=target)
    if as_json:
        print_json(reply)
    else:
        from ..live.classes import explanation_view

        show(explanation_view(reply))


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


def _check_names(topic: str, message: dict[str, Any]) -> None:
    """The daemon ignores a field that it does not know, but by hand that is a slip."""
    check_keys(message, ["v", *INPUTS[topic.encode()].struct.__struct_fields__, *Envelope.__struct_fields__])
    targets, plots = message.get("targets"), message.get("plots")
    for kind, parts in (
        (Reset, list(targets.values()) if isinstance(targets, dict) else []),
        (Detection, plots if isinstance(plots, list) else []),
        (Beam, [message.get("beam")]),
    ):
        for part in parts:
            check_keys(part if isinstance(part, dict) else {}, kind.__struct_fields__)


def _strangers(daemon: Daemon, message: dict[str, Any]) -> list[str]:
    """The ids that the message names, apart from one that it is meant to add, and that the daemon lacks."""
    targets = message.get("targets")
    names = (
        list(targets) if isinstance(targets, dict) else [message.get("target")] * ("action" not in message)
    )
    ids = [identifier(name, "target") for name in names if name is not None]
    reply = daemon.ask("targets", only=dict.fromkeys(ids)) if ids else {"targets": []}
    known = {name for row in reply["targets"] for name in (row["target"], row.get("alias"))}
    return [name for name in ids if name not in known][:_MOST_WARNINGS]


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
    beamsched send reinit target=t1 weight=5 revisit=2
    beamsched send reinit target=auto-7 model=drone
    beamsched send tick time=12.5
    beamsched send pose platform=ship east=2 north=-1 heading=90 velocity=8,0
    beamsched send detections 'plots=[{"range": 80, "azimuth": 45}]' 'beam={"azimuth": 45}'
    beamsched send reinit '{"targets": {"t1": {"state": 0}, "t2": {"offset": 3}}}'
    """
    message = _fields(fields or [])
    if topic == "reinit" and "target" in message:
        sender = {key: message.pop(key) for key in Envelope.__struct_fields__ if key in message}
        message = {"targets": {identifier(message.pop("target"), "target"): message}, **sender}
    _check_names(topic, message)
    try:
        payload = pack(message)
    except (ValueError, OverflowError) as error:
        raise BeamschedError(f"that message cannot be packed: {error}") from None
    strangers = _strangers(daemon, message)
    print(json.dumps(daemon.ask("send", topic=topic, payload=payload)["decision"]))
    for name in strangers:
        say(f"warning: the daemon had no target {quoted(name)}, so this has added one")
