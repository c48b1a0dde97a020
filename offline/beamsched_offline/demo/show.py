"""Solve, start the daemon, close the loop, and check the journal."""

import contextlib
import json
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from beamsched_protocol import BeamschedError, Client, save_tables
from beamsched_protocol.transport.endpoints import socket_in
from beamsched_protocol.transport.sockets import Credentials

from ..live.daemons import Daemon
from ..paper.examples import example
from ..replay.journals import verify
from ..solvers.pool import solve
from ..studies.simulate import simulate
from .sky import AIRLINERS, FIGHTERS, search, search_in_real_time, sky_tables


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


def _await_daemon(folder: Path) -> None:
    """It is ready once it has published a decision."""
    with Client(state_dir=folder) as client:
        if client.next_decision(timeout=20) is None:
            raise BeamschedError("the daemon gave no decision")


def _empty_sky(folder: Path) -> None:
    folder.mkdir()
    tables, path = sky_tables(), folder / "sky.tables"
    save_tables(tables, path)
    sensor, _, step = tables.scenario.radar()
    with _running(
        "beamsched_daemon", "--tables", path, "--state-dir", folder, "--log-level", "warning"
    ) as daemon:
        print(
            f"\n4. Started beamschedd (pid {daemon.pid}) with no targets. "
            f"Its {sensor.beamwidth:g} degree beam looks every {step:g} s.\n"
            f"   About {AIRLINERS} made-up airliners and {FIGHTERS} fighters "
            "fly among false plots. No plot has a name, and answers come late.\n",
            flush=True,
        )
        _await_daemon(folder)
        print(*search(tables, folder), sep="\n")
    print(f"\n5. Stopped it. This journal verifies too, with {verify(folder)[0]:,} decisions.")


def _with_scope(folder: Path, address: str) -> None:
    from ..scope.live import LiveSource
    from ..scope.server import serving

    tables, path = sky_tables(), folder / "sky.tables"
    save_tables(tables, path)
    flags = ("--tables", path, "--state-dir", folder, "--log-level", "warning", "--picture-seconds", 0.25)
    source = LiveSource(Daemon(socket_in(folder, "control"), Credentials(), folder), None)
    with (
        serving(source, address) as url,
        _running("beamsched_daemon", *flags),
        contextlib.suppress(KeyboardInterrupt),
    ):
        _await_daemon(folder)
        print(
            f"beamschedd is searching a sky of made-up aircraft. Open {url} and end with Ctrl-C.",
            flush=True,
        )
        search_in_real_time(tables, folder)


def run_demo(keep: Path | None, scope: str | None = None) -> None:
    """`scope` is the address at which to serve one."""
    # Being terminated must unwind like Ctrl-C, so that the children are stopped.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    if keep is not None and keep.exists() and any(keep.iterdir()):
        raise BeamschedError(f"{keep} is not empty: give a new folder")
    with tempfile.TemporaryDirectory(prefix="beamsched-") as temporary:
        folder = keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        if scope is None:
            _papers_example(folder)
            _empty_sky(folder / "sky")
            print("   To watch the beam at work, run `beamsched demo --scope`.")
        else:
            _with_scope(folder, scope)
        if keep:
            print(f"   The tables and the journals are in {keep}.")
