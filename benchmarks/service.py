"""The daemon and replay, beside a bare echo over the same kind of sockets."""

import contextlib
import dataclasses
import gc
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import msgpack
import numpy as np
import zmq

from beamsched_offline import Settings, solve
from beamsched_protocol import Tables, save_tables
from beamsched_protocol.scenario import StartingTarget

from .common import command, heading, row, scenario

_ROUNDS, _EACH = 40, 1000


class Server:
    """A process, and a radar that answers it as fast as it can. Status and pictures have a reader too."""

    def __init__(self, context: zmq.Context[zmq.Socket[bytes]], folder: Path, arguments: list[str]) -> None:
        self._out, self._in, self._reports = map(context.socket, (zmq.PUB, zmq.SUB, zmq.SUB))
        for socket, name in ((self._out, "listen"), (self._in, "publish"), (self._reports, "publish")):
            socket.reconnect_ivl, socket.rcvtimeo = 1, 30_000
            socket.connect(f"ipc://{folder}/{name}.sock")
        self._in.subscribe(b"decision")
        self._reports.subscribe(b"status")
        self._symbols = np.random.default_rng(0).integers(-1, 2, 2**16).tolist()
        self._open = {"cycle": 0, "target": "t0"}
        self._launched = time.perf_counter()
        self.process = subprocess.Popen([sys.executable, *arguments])

    def first_decision(self) -> float:
        self._in.recv_multipart()
        return time.perf_counter() - self._launched

    def _answer(self) -> None:
        cycle, target = self._open["cycle"], self._open["target"]
        symbol = 1 + int(target[1:]) % 6 + self._symbols[cycle % 2**16]
        fields = {"v": 1, "target": target, "symbol": symbol, "cycle": cycle}
        self._out.send_multipart([b"measurement", msgpack.packb(fields)])

    def join(self) -> None:
        for _ in range(600):
            self._answer()
            while self._in.poll(50):
                self._open = msgpack.unpackb(self._in.recv_multipart()[1])
            if self._open["cycle"]:
                return
        raise TimeoutError("the server never answered")

    def round_trips(self, count: int) -> list[float]:
        while self._reports.poll(0):
            self._reports.recv_multipart()
        while self._in.poll(0):
            self._in.recv_multipart()
        # Only the server under test makes pictures, or the others' would take a core from it.
        self._reports.subscribe(b"picture")
        times = []
        for _ in range(count):
            cycle, start = self._open["cycle"], time.perf_counter()
            self._answer()
            while self._open["cycle"] == cycle:
                self._open = msgpack.unpackb(self._in.recv_multipart()[1])
            times.append(time.perf_counter() - start)
        self._reports.unsubscribe(b"picture")
        return times

    def megabytes(self) -> float:
        return (
            int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1])
            * os.sysconf("SC_PAGE_SIZE")
            / 1e6
        )


@contextlib.contextmanager
def serving(folder: Path, tables: Tables | None = None, count: int = 0) -> Iterator[Server]:
    """The daemon with so many targets at different beliefs, or the echo if there are no tables."""
    folder.mkdir()
    arguments = [str(Path(__file__).with_name("echo.py")), str(folder)]
    if tables is not None:
        model, rng = tables.scenario.models["aircraft"], np.random.default_rng(0)
        beliefs = [
            (
                model.observation[1 + at % 6] @ np.linalg.matrix_power(model.transition, rng.integers(50))
            ).tolist()
            for at in range(count)
        ]
        targets = [StartingTarget(f"t{at}", "aircraft", belief) for at, belief in enumerate(beliefs)]
        save_tables(
            dataclasses.replace(tables, scenario=dataclasses.replace(tables.scenario, targets=targets)),
            folder / "t",
        )
        arguments = [
            "-m",
            "beamsched_daemon",
            "--tables",
            f"{folder}/t",
            "--state-dir",
            str(folder),
            "--log-level",
            "error",
        ]
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
    server = Server(context, folder, arguments)
    try:
        yield server
    finally:
        server.process.kill()
        server.process.wait()
        context.destroy(0)


def latency(folder: Path, frozen: Tables, moving: Tables) -> float:
    """The servers take turns, so that all meet the same machine. Returns the echo's round trips a second."""
    cases = {
        "echo": (None, 0),
        "10 targets": (frozen, 10),
        "1,000 targets": (frozen, 1000),
        "10,000 targets": (frozen, 10_000),
        "1,000 moving targets, Whittle": (moving, 1000),
    }
    times: dict[str, list[float]] = {name: [] for name in cases}
    with contextlib.ExitStack() as stack:
        servers = {
            name: stack.enter_context(serving(folder / f"l{at}", *cases[name]))
            for at, name in enumerate(cases)
        }
        for server in servers.values():
            server.join()
            server.round_trips(2 * _EACH)
        gc.disable()
        for _ in range(_ROUNDS):
            for name, server in servers.items():
                times[name] += server.round_trips(_EACH + 50)[50:]
        gc.enable()
    heading("Measurement to decision", "Server", "p50, µs", "p99, µs", "p50 over echo", "p99 over echo")
    base = np.percentile(times["echo"], [50, 99])
    for name, found in times.items():
        own = np.percentile(found, [50, 99])
        row(name, *(f"{seconds * 1e6:.0f}" for seconds in own), *(f"{ratio:.2f}" for ratio in own / base))
    return float(1 / np.mean(times["echo"]))


def memory(folder: Path, tables: Tables) -> None:
    heading("Resident memory at 1,000 targets", "Cycles", "MB")
    with serving(folder / "m", tables, 1000) as server:
        server.join()
        for done in range(1, 101):
            server.round_trips(10_000)
            if done in (1, 10, 50, 100):
                row(f"{done * 10_000:,}", f"{server.megabytes():.1f}")


def start(folder: Path, tables: Tables) -> None:
    ours, imports = [], []
    for at in range(11):
        with serving(folder / f"s{at}", tables, 1000) as server:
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
    memory(folder, frozen)
    replay(folder, frozen, echo_rate)
