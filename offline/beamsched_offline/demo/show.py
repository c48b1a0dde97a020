"""Solve, start the daemon, close the loop, and check the journal."""

import contextlib
import functools
import json
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np

from beamsched_protocol import BeamschedError, Client, Tables, save_tables
from beamsched_protocol.transport.endpoints import socket_in
from beamsched_protocol.transport.sockets import Credentials

from ..live.daemons import Daemon
from ..paper.examples import example
from ..replay.journals import verify
from ..solvers.pool import solve
from ..studies.simulate import simulate
from . import drones, network, sky
from .link import in_real_time, linked

Name = Literal["sky", "network", "drones"]


@contextlib.contextmanager
def _running(module: str, *arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def _show_schedule(sweeps: list[dict[str, Any]]) -> None:
    print("\n   The schedule after each of the first reports of the slow position identifier (SPI):\n")
    print(f"   {'index policy':<37}{'cost':>6}   {'round robin':<37}{'cost':>6}")
    for sweep in sweeps[:6]:
        ours, turns = " ".join(look["target"] for look in sweep["looks"]), " ".join(sweep["turns"])
        print(f"   {ours:<37}{sweep['index']:6.2f}   {turns:<37}{sweep['periodic']:6.2f}")
    ours, turns = (
        f"{np.mean(costs):.2f} +- {np.std(costs, ddof=1) / len(costs) ** 0.5:.2f}"
        for costs in ([sweep[policy] for sweep in sweeps] for policy in ("index", "periodic"))
    )
    print(f"\n   Mean discounted cost after {len(sweeps)} reports: index {ours}, round robin {turns}\n")


def _papers_example(folder: Path) -> None:
    tables, path = solve(example("three-state")), folder / "demo.tables"
    save_tables(tables, path)
    vectors = sum(table.vectors for table in tables.indices.values())
    expected = simulate(tables, runs=5000, baselines=("periodic",))
    print(f"1. Solved the paper's three-state example: {vectors} vectors, {path.stat().st_size:,} bytes.")
    print(
        f"   From the paper's starting beliefs the index costs {expected['index']['cost']:.2f}, "
        f"and round robin {expected['periodic']['cost']:.2f}. Lower is better."
    )
    flags = ("--tables", path, "--state-dir", folder, "--log-level", "warning")
    with (
        _running("beamsched_daemon", *flags) as daemon,
        _running(f"{__package__}.radar", folder) as radar,
    ):
        print(
            f"2. Started beamschedd (pid {daemon.pid}), and a radar with an SPI (pid {radar.pid}).",
            flush=True,
        )
        output = radar.communicate()[0]
    if radar.returncode or daemon.returncode:
        raise BeamschedError(f"the radar exited {radar.returncode}, and the daemon {daemon.returncode}")
    _show_schedule(json.loads(output))
    print(f"3. Stopped both. The journal verifies: replay gives the same {verify(folder)[0]:,} decisions.")


@contextlib.contextmanager
def _serving(tables: Tables, path: Path, *flags: object) -> Iterator[subprocess.Popen[bytes]]:
    """A daemon whose state is beside its tables. It is ready once it has published a decision."""
    save_tables(tables, path)
    # A daemon warns of a platform that has sent no pose, and at the start none has.
    level = "error" if tables.scenario.sensors else "warning"
    flags = ("--tables", path, "--state-dir", path.parent, "--log-level", level, *flags)
    with _running("beamsched_daemon", *flags) as daemon:
        with Client(state_dir=path.parent) as client:
            if client.next_decision(timeout=20) is None:
                raise BeamschedError("the daemon gave no decision")
        yield daemon


def _empty_sky(folder: Path) -> None:
    folder.mkdir()
    sensor, _, step = (tables := sky.tables()).scenario.radar()
    with _serving(tables, folder / "sky.tables") as daemon, linked(folder) as link:
        print(
            f"\n4. Started beamschedd (pid {daemon.pid}) with no targets. "
            f"Its {sensor.beamwidth:g} degree beam looks every {step:g} s.\n"
            f"   About {sky.AIRLINERS} made-up airliners and {sky.FIGHTERS} fighters "
            "fly among false plots. No plot has a name, and answers come late.\n",
            flush=True,
        )
        print(*sky.search(tables.scenario, link), sep="\n")
    print(f"\n5. Stopped it. This journal verifies too, with {verify(folder)[0]:,} decisions.")


def _network(folder: Path) -> None:
    with _serving(tables := network.tables(), folder / "network.tables") as daemon, linked(folder) as link:
        print(
            f"1. Started beamschedd (pid {daemon.pid}) with three radars to steer: "
            "west and east on the ground, and patrol in the air.\n"
            f"   About {network.AIRLINERS} made-up airliners fly among false plots. "
            "No plot has a name, and answers come late.\n",
            flush=True,
        )
        print(*network.watch(tables.scenario, link), sep="\n", flush=True)
    print(f"\n5. Stopped it. The journal verifies: replay gives the same {verify(folder)[0]:,} decisions.")


def _drones(folder: Path) -> None:
    with _serving(tables := drones.tables(), folder / "drones.tables") as daemon, linked(folder) as link:
        print(
            f"1. Started beamschedd (pid {daemon.pid}) with a small radar and a camera to steer. "
            "Both are simulated.\n"
            f"   About {drones.FLIERS} made-up birds and drones fly among false plots. "
            "No plot has a name or a class.\n",
            flush=True,
        )
        print(*drones.watch(tables.scenario, link), sep="\n", flush=True)
    print(f"\n5. Stopped it. The journal verifies: replay gives the same {verify(folder)[0]:,} decisions.")


def _with_scope(folder: Path, address: str, name: Name) -> None:
    from ..scope.live import LiveSource
    from ..scope.server import serving

    make, suite = {
        "sky": (sky.tables, sky.suite),
        "network": (network.tables, network.suite),
        "drones": (drones.tables, drones.suite),
    }[name]
    tables, targets = make(), "birds and drones" if name == "drones" else "aircraft"
    source = LiveSource(Daemon(socket_in(folder, "control"), Credentials(), folder), None)
    with (
        serving(source, address) as url,
        contextlib.suppress(KeyboardInterrupt),
        _serving(tables, folder / f"{name}.tables", "--picture-seconds", 0.25),
    ):
        print(
            f"beamschedd is searching a sky of made-up {targets}. Open {url} and end with Ctrl-C.",
            flush=True,
        )
        in_real_time(functools.partial(suite, tables.scenario), tables.scenario, folder)


def run_demo(keep: Path | None, scope: str | None = None, name: Name = "sky") -> None:
    """`scope` is the address at which to serve one."""
    # Being terminated must unwind like Ctrl-C, so that the children are stopped.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    if keep is not None and keep.exists() and any(keep.iterdir()):
        raise BeamschedError(f"{keep} is not empty: give a new folder")
    with tempfile.TemporaryDirectory(prefix="beamsched-") as temporary:
        folder = keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        if scope is not None:
            _with_scope(folder, scope, name)
        elif name != "sky":
            (_network if name == "network" else _drones)(folder)
            print(f"   To watch the beams at work, run `beamsched demo --{name} --scope`.")
        else:
            _papers_example(folder)
            _empty_sky(folder / "sky")
            print("   To watch the beam at work, run `beamsched demo --scope`.")
        if keep:
            print(f"   The tables and the journals are in {keep}.")
