"""A daemon or the echo in a process of its own, and a radar that answers it as fast as it can."""

import contextlib
import gc
import json
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import msgpack
import numpy as np
import zmq

from beamsched_protocol import Tables, save_tables
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.scenario import to_fields
from beamsched_protocol.transport.control import ask

from .common import heading, row

_WARMING, _ROUNDS, _EACH = 2000, 40, 500
_DWELL = 1e-3
_PATIENCE = 300
_SYMBOL_NOISE = np.random.default_rng(0).integers(-1, 2, 2**16).tolist()
_SOLVE = """
import json, sys
from beamsched_offline import solve
from beamsched_protocol import save_tables
from beamsched_protocol.scenario import parse_scenario
save_tables(solve(parse_scenario(json.load(sys.stdin))), sys.argv[1])
"""
Fields = dict[str, Any]
Name = TypeVar("Name")


def _symbol(decision: Fields) -> Fields:
    return {"symbol": 1 + int(decision["target"][1:]) % 6 + _SYMBOL_NOISE[decision["cycle"] % 2**16]}


class Case(NamedTuple):
    """With no tables, the echo. `cue` is a reinit that comes before the first look.

    An `environment` holds other code than ours, which solves the tables' scenario for itself.
    """

    tables: Tables | None = None
    answer: Callable[[Fields], Fields] = _symbol
    cue: Fields | None = None
    flags: tuple[str, ...] = ()
    topic: bytes = b"measurement"
    environment: dict[str, str] | None = None


class Server:
    """Status and pictures have a reader too, as they would in service."""

    def __init__(
        self, context: zmq.Context[zmq.Socket[bytes]], folder: Path, arguments: list[str], case: Case
    ) -> None:
        self._out, self._in, self._reports = map(context.socket, (zmq.PUB, zmq.SUB, zmq.SUB))
        for socket, name in ((self._out, "listen"), (self._in, "publish"), (self._reports, "publish")):
            socket.reconnect_ivl, socket.rcvtimeo = 1, _PATIENCE * 1000
            socket.connect(f"ipc://{folder}/{name}.sock")
        self._in.subscribe(b"decision")
        self._reports.subscribe(b"status")
        self._case, self._control = case, f"ipc://{folder}/control.sock"
        self._open = {"cycle": 0, "target": "t0"}
        self.folder, self._arguments = folder, arguments
        self.start()

    def start(self) -> None:
        while self._in.poll(0):
            self._in.recv_multipart()
        self._launched = time.perf_counter()
        self.process = subprocess.Popen([sys.executable, *self._arguments], env=self._case.environment)

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait(_PATIENCE)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def ask(self, command: str, **fields: object) -> Any:
        return ask(self._control, {"command": command, **fields}, seconds=_PATIENCE)

    def first_decision(self) -> float:
        self._open = msgpack.unpackb(self._in.recv_multipart()[1])
        return time.perf_counter() - self._launched

    def _fields(self) -> Fields:
        return {
            "v": 1,
            "target": self._open["target"],
            "cycle": self._open["cycle"],
            **self._case.answer(self._open),
        }

    def _answer(self, fields: Fields) -> None:
        self._out.send_multipart([self._case.topic, msgpack.packb(fields)])

    def join(self) -> None:
        if self._case.cue:
            self.first_decision()
            self._open = self.ask("send", topic="reinit", payload=pack(self._case.cue))["decision"]
        first = self._open["cycle"]
        for _ in range(600):
            self._answer(self._fields())
            while self._in.poll(50):
                self._open = msgpack.unpackb(self._in.recv_multipart()[1])
            if self._open["cycle"] > first:
                return
        raise TimeoutError("the server never answered")

    def round_trips(self, count: int, dwell: float = 0.0) -> list[float]:
        """The radar takes `dwell` seconds for each look, which are not counted."""
        while self._reports.poll(0):
            self._reports.recv_multipart()
        while self._in.poll(0):
            self._in.recv_multipart()
        # Only the server under test makes pictures, or the others' would take a core from it.
        self._reports.subscribe(b"picture")
        times = []
        for _ in range(count):
            if dwell:
                time.sleep(dwell)
            times.append(self.round_trip())
        self._reports.unsubscribe(b"picture")
        return times

    def round_trip(self) -> float:
        cycle, fields, start = self._open["cycle"], self._fields(), time.perf_counter()
        self._answer(fields)
        while self._open["cycle"] <= cycle:
            self._open = msgpack.unpackb(self._in.recv_multipart()[1])
        return time.perf_counter() - start

    def targets(self) -> list[Fields]:
        return self.ask("targets")["targets"]

    def megabytes(self, key: str = "VmRSS") -> float:
        """`VmHWM` is the peak."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(key)) * 1024 / 1e6


def _save(tables: Tables, path: Path, environment: dict[str, str] | None) -> None:
    if environment is None:
        save_tables(tables, path)
    else:
        fields = json.dumps(to_fields(tables.scenario))
        subprocess.run(
            [sys.executable, "-c", _SOLVE, path], input=fields, text=True, env=environment, check=True
        )


@contextlib.contextmanager
def serving(folder: Path, case: Case, kind: type[Server] = Server) -> Iterator[Server]:
    folder.mkdir()
    arguments = [str(Path(__file__).with_name("echo.py")), str(folder)]
    if case.tables is not None:
        _save(case.tables, folder / "t", case.environment)
        flags = f"--tables={folder}/t", f"--state-dir={folder}", "--log-level=error"
        arguments = ["-m", "beamsched_daemon", *flags, *case.flags]
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
    server = kind(context, folder, arguments, case)
    try:
        yield server
    finally:
        server.kill()
        context.destroy(0)


@contextlib.contextmanager
def serving_all(folder: Path, cases: dict[Name, Case]) -> Iterator[dict[Name, Server]]:
    with contextlib.ExitStack() as stack:
        yield {
            name: stack.enter_context(serving(folder / f"l{at}", cases[name]))
            for at, name in enumerate(cases)
        }


def in_turns(
    servers: dict[Name, Server], rounds: int, dwells: tuple[float, ...] = (0, _DWELL)
) -> dict[tuple[Name, float], list[float]]:
    """The round trips of each server at each dwell. They take turns, so that all meet the same machine."""
    times: dict[tuple[Name, float], list[float]] = defaultdict(list)
    for server in servers.values():
        server.join()
        server.round_trips(_WARMING)
    gc.disable()
    for _ in range(rounds):
        for name, server in servers.items():
            for dwell in dwells:
                times[name, dwell] += (
                    server.round_trips(_EACH // 5, dwell) if dwell else server.round_trips(_EACH + 50)[50:]
                )
    gc.enable()
    return times


def round_trips(folder: Path, cases: dict[str, Case], rounds: int = _ROUNDS) -> float:
    """Returns the echo's round trips a second."""
    cases = {"echo": Case(), **cases}
    with serving_all(folder, cases) as servers:
        times = in_turns(servers, rounds)
    columns = ("p50, µs", "p99, µs", "p50 over echo", "p99 over echo")
    for dwell, title in ((0, "at once"), (_DWELL, f"after {_DWELL * 1e3:g} ms")):
        heading(f"Measurement to decision, for a radar that answers {title}", "Server", *columns)
        base = np.percentile(times["echo", dwell], [50, 99])
        for name in cases:
            own = np.percentile(times[name, dwell], [50, 99])
            row(name, *(f"{seconds * 1e6:.0f}" for seconds in own), *(f"{ratio:.2f}" for ratio in own / base))
    return float(1 / np.mean(times["echo", 0]))


def memory(folder: Path, case: Case, count: int = 1000, rounds: int = 100) -> list[Fields]:
    """Returns the targets at the end."""
    heading(f"Resident memory at {count:,} targets", "Cycles", "MB")
    with serving(folder, case) as server:
        server.join()
        for done in range(1, rounds + 1):
            server.round_trips(10_000)
            if done == 1 or done % 10 == 0 or done == rounds:
                row(f"{done * 10_000:,}", f"{server.megabytes():.1f}")
        return server.targets()
