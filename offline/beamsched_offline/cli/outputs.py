"""The options of the commands that write tracks, and the one that does so live: forward."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Exit, Option

from beamsched_daemon.service.host.logs import journal_prefix, make_logger
from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import show

from ..live.daemons import Daemon
from ..terminal import say
from .hosting import BAD_CONFIGURATION
from .options import check_output, daemon_options, with_options
from .reading import Site, asterix_options

if TYPE_CHECKING:
    from ..outputs.outlet import Outlet

SendAs = Annotated[
    str, Option(metavar="SAC/SIC", help="Our own source in CAT062, and in Cursor on Target's ids.")
]
Stale = Annotated[
    float, Option(min=0.1, max=1e6, metavar="SECONDS", help="A Cursor on Target event is stale after this.")
]
Every = Annotated[float, Option(min=0.01, max=1e6, metavar="SECONDS", help="Report each track this often.")]


def outlet_of(output: str, form: str | None, send_as: str, stale: float, *inputs: Path) -> "Outlet":
    from ..outputs.outlet import Outlet, format_of

    if (chosen := form or format_of(output)) is None:
        raise BeamschedError("give --format, or an output that ends in .ast, .cot or .geojson")
    codes = re.fullmatch(r"([0-9]{1,3})/([0-9]{1,3})", send_as)
    if not codes or max(map(int, codes.groups())) > 255:
        raise BeamschedError(f"--send-as takes two numbers up to 255, as in 25/13, not {show(send_as)}")
    outlet = Outlet(output, chosen, (int(codes[1]), int(codes[2])), stale)
    if outlet.address is None:
        check_output(Path(output), *inputs)
    return outlet


@with_options("daemon", daemon_options)
def forward(
    daemon: Daemon,
    output: Annotated[
        str, Option("--output", "-o", metavar="FILE|udp://HOST:PORT", help="Where the tracks go.")
    ],
    form: Annotated[
        Literal["cat062", "cot", "geojson"] | None, Option("--format", help="[default: by FILE's ending]")
    ] = None,
    every: Every = 1.0,
    site: Site = None,
    send_as: SendAs = "0/1",
    stale: Stale = 30.0,
    publish: Annotated[
        str | None, Option(metavar="EP", help="The daemon's --publish socket. [default: as it says]")
    ] = None,
) -> None:
    """Hand on a live daemon's tracks as ASTERIX CAT062, Cursor on Target or GeoJSON.

    It waits for a daemon that is down. Options that cannot work make it exit 78.
    """
    from ..live.forwarding import Forwarder

    try:
        outlet = outlet_of(output, form, send_as, stale)
        Forwarder(outlet, asterix_options(site).site, every, make_logger()).run(daemon, publish)
    except BeamschedError as error:
        say(f"{journal_prefix('error')}beamsched: {error}")
        raise Exit(BAD_CONFIGURATION) from None
