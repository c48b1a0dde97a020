"""Memory by targets and states: while running, and at the peak of a reload and of a restart."""

import dataclasses
from pathlib import Path

import numpy as np

from beamsched_offline import Settings, solve
from beamsched_protocol import Client, Tables
from beamsched_protocol.scenario import StartingTarget, parse_scenario

from .common import heading, row
from .pauses import reload
from .servers import Case, Server, serving
from .steering import Circles

_KINEMATIC_SWEEPS = 16


def _band(size: int, count: int) -> Tables:
    near = np.eye(size) + 0.1 * (np.eye(size, k=1) + np.eye(size, k=-1))
    near = (near / near.sum(axis=1, keepdims=True)).tolist()
    model = {"transition": near, "observation": near, "cost": list(range(size))}
    tables = solve(parse_scenario({"discount": 0.9, "models": {"m": model}}), Settings("cm"))
    targets = [StartingTarget(f"t{at}", "m") for at in range(count)]
    return dataclasses.replace(tables, scenario=dataclasses.replace(tables.scenario, targets=targets))


def _measure(server: Server, tables: Tables, *labels: str) -> None:
    server.ask("status")
    running = server.megabytes()
    # This sets the peak back to the present size.
    Path(f"/proc/{server.process.pid}/clear_refs").write_text("5")
    reload(server, tables)()
    reloading = server.megabytes("VmHWM")
    server.kill()
    server.start()
    server.first_decision()
    row(*labels, f"{running:.0f}", f"{reloading / running:.2f}", f"{server.megabytes('VmHWM') / running:.2f}")


def _markov(folder: Path, size: int, count: int, own_beliefs: bool) -> None:
    tables, rng = _band(size, count), np.random.default_rng(0)
    with serving(folder, Case(tables, flags=("--predict",))) as server:
        server.first_decision()
        with Client(state_dir=folder, timeout=300) as client:
            for start in range(0, count * own_beliefs, 500):
                beliefs = enumerate(rng.dirichlet(np.ones(size), 500), start)
                client.reinit({f"t{at}": {"belief": belief} for at, belief in beliefs})
        _measure(
            server, tables, f"{count:,}", f"{size} states" + ("" if own_beliefs else ", all at the prior")
        )


def _kinematic(folder: Path, count: int) -> None:
    circles = Circles(count)
    case = circles.case()
    with serving(folder, case) as server:
        server.join()
        with Client(state_dir=folder, timeout=300) as client:
            for _ in range(_KINEMATIC_SWEEPS):
                server.round_trips(count // 50)
                client.reinit(**circles.sweep())
                client.flush()
        assert case.tables is not None
        _measure(server, case.tables, f"{count:,}", "kinematic, 5 modes")


def run(folder: Path) -> None:
    heading(
        "Memory with moving targets",
        "Targets",
        "Model",
        "Running, MB",
        "Peak of a reload",
        "Peak of a restart",
    )
    for size in (8, 256):
        for count in (1000, 10_000, 100_000):
            _markov(folder / f"{size}-{count}", size, count, True)
    _markov(folder / "prior", 256, 100_000, False)
    for count in (1000, 10_000):
        _kinematic(folder / f"k{count}", count)
