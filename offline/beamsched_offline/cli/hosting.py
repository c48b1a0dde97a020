"""Running things on a sensor host: reload, reset, keygen and bridge."""

import contextlib
import functools
import os
import signal
import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from beamsched_daemon.service.host.logs import journal_prefix, make_logger
from beamsched_protocol import BeamschedError
from beamsched_protocol.errors import printable
from beamsched_protocol.transport.control import NoDaemon
from beamsched_protocol.transport.endpoints import find_state_dir, socket_in
from beamsched_protocol.transport.sockets import Credentials
from beamsched_protocol.values import identifier

from ..live.daemons import Daemon
from ..terminal import say
from .options import ConfigFile, SecretKey, ServerKey, StateDir, daemon_options, with_options
from .reading import Category, Keep, Radar, Site, asterix_options

BAD_CONFIGURATION = 78
_POLL_SECONDS, _PATIENCE = 0.05, 30


@with_options("daemon", daemon_options)
def reload(daemon: Daemon) -> None:
    """Have the daemon read its tables and keys again.

    It waits, and fails if the daemon had to keep the old ones.
    """
    try:
        daemon.ask("reload", _PATIENCE)
    except NoDaemon as error:
        # systemd sets this for a unit's reload command.
        if not (process := os.environ.get("MAINPID", "")).isdecimal():
            raise
        os.kill(int(process), signal.SIGHUP)
        say(f"warning: sent SIGHUP, and cannot tell whether the reload worked, since {error}")
        return
    while (outcome := daemon.ask("status", _PATIENCE)["reload"])["running"]:
        time.sleep(_POLL_SECONDS)
    if outcome["error"]:
        raise BeamschedError(f"the reload failed, and the old tables stay: {outcome['error']}")
    print(f"{journal_prefix('info')}reloaded")


def reset(state_dir: StateDir = None, config: ConfigFile = None) -> None:
    """Have a stopped daemon start afresh, once.

    It then begins with its tables' targets. The journal is kept.
    """
    from beamsched_daemon.journal.recovery import RESET_REQUEST
    from beamsched_daemon.service.sockets.wiring import claimed
    from beamsched_protocol.files import hand_over

    daemon = daemon_options(state_dir=state_dir, config=config)
    if daemon.config is not None:
        raise BeamschedError(f"{daemon.config} names no state_dir: give --state-dir")
    if not (daemon.folder / "journal").is_dir():
        raise BeamschedError(f"{daemon.folder} holds no journal, so there is no state to leave behind")
    try:
        with claimed(daemon.folder):
            (daemon.folder / RESET_REQUEST).touch()
            hand_over(daemon.folder / RESET_REQUEST)
    except BeamschedError as error:
        raise BeamschedError(f"{error}: stop it first") from None
    print(printable(f"The next start in {daemon.folder} will be afresh."))


def keygen(
    name: Annotated[Path, Argument(metavar="NAME", help="Write NAME.key and NAME.key_secret.")],
) -> None:
    """Make a CURVE key pair for a daemon or a client."""
    from beamsched_protocol.transport.keys import create_pair

    public, secret = create_pair(name)
    print(printable(f"{public}: the public key, for the other side"))
    print(printable(f"{secret}: the secret key, which stays on this host"))


def bridge(
    udp: Annotated[
        list[str],
        Option(
            metavar="HOST:PORT",
            help="Listen here. A multicast group is joined. With --sensor or --platform it may be repeated.",
        ),
    ],
    to: Annotated[
        str | None, Option(metavar="EP", help="The daemon's --listen socket. [default: the one in DIR]")
    ] = None,
    state_dir: StateDir = None,
    interface: Annotated[
        str | None, Option(metavar="ADDRESS", help="Join the group on the interface with this IPv4 address.")
    ] = None,
    spi: Annotated[
        float | None,
        Option(
            min=0.01,
            max=1e6,
            metavar="SECONDS",
            help="Be the slow position identifier: send a reinit this often instead.",
        ),
    ] = None,
    detections: Annotated[
        bool,
        Option("--detections", help="Send plots with no names, sector by sector, to a daemon with search."),
    ] = False,
    range_error: Annotated[
        float | None,
        Option(
            min=1e-6, max=1e3, metavar="KM", help="With --detections: this radar's. [default: the scenario's]"
        ),
    ] = None,
    azimuth_error: Annotated[
        float | None, Option(min=1e-6, max=30, metavar="DEGREES", help="Likewise.")
    ] = None,
    sensor: Annotated[
        list[str] | None,
        Option(
            metavar="[SOURCE=]NAME",
            help="Send a source to this sensor: SAC/SIC, adsb or ais. Repeat it, or give one NAME alone.",
        ),
    ] = None,
    platform: Annotated[
        str | None, Option(metavar="NAME", help="Send this platform's poses, from NMEA 0183.")
    ] = None,
    height: Annotated[
        list[str] | None,
        Option(metavar="NAME=METRES", help="That radar's, above the ellipsoid. [default: ask the daemon]"),
    ] = None,
    control: Annotated[
        str | None,
        Option(metavar="EP", help="The daemon's control socket, for its sensors. [default: the one in DIR]"),
    ] = None,
    source: Annotated[str, Option(metavar="NAME", help="Our name in the daemon's status.")] = "bridge",
    secret_key: SecretKey = None,
    server_key: ServerKey = None,
    site: Site = None,
    radar: Radar = None,
    category: Category = None,
    keep: Keep = None,
) -> None:
    """Feed a daemon with live ASTERIX and NMEA from UDP.

    It reads CAT048, CAT001 and CAT010, and with --site, CAT062 and CAT021. For a daemon with several sensors,
    --sensor sends each radar's plots as --detections does, and CAT021 and AIS as positions. Options that
    cannot work make it exit 78.
    """
    from ..live.bridge import MakeIntake, run_bridge
    from ..live.intake.network import NetworkIntake
    from ..live.intake.routes import parse_routes
    from ..live.intake.single import Role, SingleIntake
    from ..live.udp import PortInUse, open_udp

    endpoint, log = to or socket_in(state_dir or find_state_dir(), "listen"), make_logger()
    daemon = None
    try:
        keys, name = Credentials(secret_key, server_key), identifier(source, "--source")
        reading = asterix_options(site, radar, category, keep)
        stated = {"range_error": range_error, "azimuth_error": azimuth_error}
        errors = {key: value for key, value in stated.items() if value is not None}
        routes = parse_routes(sensor or [], platform, height or [])
        if spi and detections:
            raise BeamschedError("give --spi or --detections, not both")
        if errors and not (detections or sensor):
            raise BeamschedError("--range-error and --azimuth-error need --detections")
        make_intake: MakeIntake
        if sensor or routes.platform:
            if spi:
                raise BeamschedError("--spi cannot go with --sensor or --platform")
            if detections and not sensor:
                raise BeamschedError("with --platform, --detections needs the radar's name: give --sensor")
            if (errors or site) and len(routes.coded_sensors) > 1:
                raise BeamschedError(
                    "--site, --range-error and --azimuth-error are one radar's. "
                    "For several, the scenario's [sensors.NAME] tables state them"
                )
            make_intake = functools.partial(NetworkIntake, routes, errors, reading)
            # With --to alone, a daemon in the default folder may well be another one.
            if control or state_dir or not to:
                daemon = daemon_options(control, state_dir, None, secret_key, server_key)
        else:
            if control:
                raise BeamschedError("--control needs --sensor or --platform")
            if len(udp) > 1:
                log.warning("only the last --udp is used, since several need --sensor or --platform")
            udp = udp[-1:]
            make_intake = functools.partial(SingleIntake, Role(spi, errors if detections else None), reading)
        with contextlib.ExitStack() as stack:
            receivers = [stack.enter_context(open_udp(one, interface)) for one in dict.fromkeys(udp)]
            run_bridge(receivers, endpoint, keys, name, make_intake, daemon, log)
    except BeamschedError as error:
        say(f"{journal_prefix('error')}beamsched: {error}")
        raise Exit(1 if isinstance(error, PortInUse) else BAD_CONFIGURATION) from None
