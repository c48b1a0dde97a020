"""The longest that a radar waits while the daemon does something large, and the time of a recovery."""

import contextlib
import dataclasses
import gc
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import msgpack
import numpy as np

from beamsched_offline import Settings, solve
from beamsched_protocol import Tables, save_tables
from beamsched_protocol.messages.wire import pack

from .common import heading, row, scenario
from .servers import Case, Fields, Server, serving
from .service import listed_targets
from .steering import Circles

_SWEEPS = 18
_WATCHDOG_SECONDS = 15
_SETTLING_CYCLES = 50


def _unit(payload: bytes) -> float:
    times = []
    for _ in range(9):
        start = time.perf_counter()
        msgpack.unpackb(payload)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def _longest_wait(server: Server, action: Callable[[], object]) -> float:
    """The radar answers at once throughout the action, which another thread does, and a little longer."""
    thread = threading.Thread(target=action)
    gc.disable()
    thread.start()
    longest = 0.0
    while thread.is_alive():
        longest = max(longest, server.round_trip())
    longest = max(longest, *(server.round_trip() for _ in range(_SETTLING_CYCLES)))
    gc.enable()
    return longest


def wait_in_sweep(server: Server, sweep: Fields) -> float:
    payload = pack(sweep)
    return _longest_wait(server, lambda: server.ask("send", topic="reinit", payload=payload))


def await_counter(server: Server, name: str, least: int) -> None:
    deadline = time.monotonic() + 600
    while server.ask("status")["counters"][name] < least:
        if time.monotonic() > deadline:
            raise TimeoutError(f"the counter {name} never reached {least}")
        time.sleep(0.2)


def reload(server: Server, tables: Tables) -> Callable[[], None]:
    """Saves other tables, and gives the action that reloads them."""
    reports = {name: type(report)(note="changed") for name, report in tables.reports.items()}
    save_tables(dataclasses.replace(tables, reports=reports), server.folder / "t")

    def act() -> None:
        server.process.send_signal(signal.SIGHUP)
        await_counter(server, "reloads", 1)

    return act


@contextlib.contextmanager
def _watchdog(path: Path) -> Iterator[list[float]]:
    """Stands in for systemd, and gives the times of the daemon's signs of life."""
    times: list[float] = []
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as receiver:
        receiver.bind(str(path))

        def listen() -> None:
            while receiver.recv(256) != b"end":
                times.append(time.monotonic())

        (thread := threading.Thread(target=listen)).start()
        os.environ.update(NOTIFY_SOCKET=str(path), WATCHDOG_USEC=str(_WATCHDOG_SECONDS * 10**6))
        try:
            yield times
        finally:
            del os.environ["NOTIFY_SOCKET"], os.environ["WATCHDOG_USEC"]
            receiver.sendto(b"end", str(path))
            thread.join()


def _trial(folder: Path, name: str, count: int, case: Case, sweep: Callable[[], Fields], bare: float) -> None:
    assert case.tables is not None
    folder.mkdir()
    unit = _unit(pack(sweep()))
    with _watchdog(folder / "notify") as signs, serving(folder / "a", case) as server:
        server.first_decision()
        server.join()
        first = server.ask("status")["pause_seconds"]["longest"]
        waits = [max(first, _longest_wait(server, lambda: None)), 0.0]
        waits.append(_longest_wait(server, reload(server, case.tables)))
        for _ in range(_SWEEPS):
            waits[1] = max(waits[1], wait_in_sweep(server, sweep()))
        server.kill()
        server.start()
        recovery = server.first_decision()
        gap = max(np.diff(signs))
        server.kill()
    with serving(folder / "b", case._replace(flags=("--drop-after-seconds=2",))) as server:
        server.first_decision()
        server.join()
        # The radar keeps some alive, and stops when half of the rest have gone.
        waits.append(_longest_wait(server, lambda: await_counter(server, "drops_for_silence", count // 4)))
    pauses = (f"{wait * 1e3:.0f} ({wait / unit:.1f})" for wait in waits)
    row(name, f"{unit * 1e3:.1f}", *pauses, f"{recovery:.2f}", f"{recovery / bare:.1f}", f"{gap:.1f}")


def _sweeper(count: int, of_beliefs: bool) -> Callable[[], Fields]:
    rng = np.random.default_rng(0)

    def sweep() -> Fields:
        if of_beliefs:
            entries = [{"belief": belief} for belief in rng.dirichlet(np.ones(8), count).tolist()]
        else:
            entries = [{"range": km} for km in rng.uniform(0, 300, count).tolist()]
        return {"targets": {f"t{at}": entry for at, entry in enumerate(entries)}}

    return sweep


def run(folder: Path) -> None:
    frozen, moving = (
        solve(scenario("air-range-8"), Settings(index, bound=False)) for index in ("gittins", "whittle")
    )
    starts = []
    for at in range(5):
        with serving(folder / f"bare{at}", Case(moving)) as server:
            starts.append(server.first_decision())
    bare = float(np.median(starts))
    heading(
        f"The longest wait in ms (and over unpackb of the sweep), and recovery after {_SWEEPS} sweeps. "
        f"A bare start takes {bare:.2f} s.",
        *("Targets and sweep", "unpackb, ms", "First cycles", "Sweep", "Reload", "Mass drop"),
        *("Recovery, s", "Over a bare start", "Longest gap of the watchdog, s"),
    )
    for at, (kind, tables, count, of_beliefs) in enumerate(
        [
            ("moving", moving, 10_000, False),
            ("moving", moving, 10_000, True),
            ("moving", moving, 100_000, False),
            ("frozen", frozen, 10_000, False),
        ]
    ):
        name = f"{count:,} {kind}, {'beliefs' if of_beliefs else 'ranges'}"
        _trial(
            folder / str(at), name, count, listed_targets(tables, count), _sweeper(count, of_beliefs), bare
        )
    circles = Circles(10_000)
    _trial(folder / "k", "10,000 kinematic, plots", 10_000, circles.case(), circles.sweep, bare)
