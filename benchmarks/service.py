"""The daemon and replay, beside a bare echo over the same kind of sockets."""

import dataclasses
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from beamsched_offline import Settings, solve
from beamsched_protocol import Tables, save_tables
from beamsched_protocol.scenario import StartingTarget

from .common import command, heading, row, scenario
from .servers import Case, memory, round_trips, serving

# The way of ranking moving targets changes after 256.
_MOVING = (10, 50, 200, 256, 257, 1000)


def listed_targets(tables: Tables, count: int) -> Case:
    """So many targets at different beliefs."""
    model, rng = tables.scenario.models["aircraft"], np.random.default_rng(0)
    powers = [np.linalg.matrix_power(model.transition, steps) for steps in range(50)]
    beliefs = [model.observation[1 + at % 6] @ powers[rng.integers(50)] for at in range(count)]
    targets = [StartingTarget(f"t{at}", "aircraft", belief.tolist()) for at, belief in enumerate(beliefs)]
    return Case(dataclasses.replace(tables, scenario=dataclasses.replace(tables.scenario, targets=targets)))


def latency(folder: Path, frozen: Tables, moving: Tables) -> float:
    """Returns the echo's round trips a second."""
    cases = {
        "10 targets": listed_targets(frozen, 10),
        "1,000 targets": listed_targets(frozen, 1000),
        "10,000 targets": listed_targets(frozen, 10_000),
        **{f"{count:,} moving targets": listed_targets(moving, count) for count in _MOVING},
    }
    return round_trips(folder, cases)


def start(folder: Path, tables: Tables) -> None:
    ours, imports = [], []
    for at in range(11):
        with serving(folder / f"s{at}", listed_targets(tables, 1000)) as server:
            ours.append(server.first_decision())
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", "import zmq, msgpack, numpy, structlog"], check=True)
        imports.append(time.perf_counter() - began)
    heading("Start to first decision, 1,000 targets", "Daemon, ms", "Imports, ms", "Ratio")
    row(
        f"{np.median(ours) * 1e3:.0f}",
        f"{np.median(imports) * 1e3:.0f}",
        f"{np.median(ours) / np.median(imports):.2f}",
    )


def replay(folder: Path, tables: Tables, echo_rate: float) -> None:
    heading("Replay, the whole command", "Log", "Rows a second", "Over the echo's round trips", "Peak MB")
    save_tables(tables, folder / "t")
    for count in (100_000, 1_000_000):
        lines = (f"{at / 100},t{at % 1000},{10 + at % 1000 / 4 + at % 7}\n" for at in range(count))
        (folder / "log.csv").write_text("time,target,range\n" + "".join(lines))
        seconds, megabytes = command("replay", folder / "log.csv", "--tables", folder / "t")
        row(
            f"CSV, {count:,}",
            f"{count / seconds:,.0f}",
            f"{count / seconds / echo_rate:.1f}",
            f"{megabytes:.0f}",
        )
    seconds, megabytes = command("replay", folder / "m", "--verify")
    row(
        "journal, 1,000,000, verified",
        f"{1e6 / seconds:,.0f}",
        f"{1e6 / seconds / echo_rate:.1f}",
        f"{megabytes:.0f}",
    )


def run(folder: Path) -> None:
    frozen, moving = (
        solve(scenario("air-range-8"), Settings(index, bound=False)) for index in ("gittins", "whittle")
    )
    echo_rate = latency(folder, frozen, moving)
    start(folder, frozen)
    memory(folder / "m", listed_targets(frozen, 1000))
    replay(folder, frozen, echo_rate)
