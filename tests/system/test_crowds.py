"""Work that is done in slices, between looks, must come out as if it were done at once."""

import contextlib
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from beamsched_daemon.journal.recovery import recover
from beamsched_offline.replay.journals import Verdict, verify
from beamsched_protocol import save_tables
from beamsched_protocol.journal import Segment, segments
from tests.support.kinematic import pencil_tables, polar, ring
from tests.support.models import range_tables, solved
from tests.support.processes import PATIENCE, Daemon, beamsched, let_pass, until

COUNT = 600


def markov_sweep(turn):
    return {f"t{at}": {"range": (at * 7 + turn * 31) % 150} for at in range(COUNT)}


def kinematic_sweep(turn):
    return {flight.name: polar(*flight.at(turn)) for flight in ring(COUNT)}


@pytest.mark.parametrize(
    ("tables", "others", "sweep"),
    [
        (lambda: solved("ranges", "whittle"), lambda: solved("ranges", "cm"), markov_sweep),
        (pencil_tables, lambda: pencil_tables(sensor={"beamwidth": 3}), kinematic_sweep),
    ],
    ids=["markov", "kinematic"],
)
def test_sweeps_and_reloads_under_a_busy_radar_replay_exactly(daemon, tables, others, sweep):
    running = daemon("--predict", tables=tables())
    spi, radar = running.client(), running.client()

    spi.reinit(sweep(0), time=0)
    spi.flush()

    def sweep_and_reload():
        for turn in range(6):
            spi.reinit(sweep(turn), time=turn)
            spi.drop_track(f"t{turn}")
            if turn % 2:
                save_tables((tables if turn == 3 else others)(), running.tables)
                running.process.send_signal(signal.SIGHUP)
                until(lambda turn=turn: running.counter("reloads") > turn // 2)
        spi.flush()

    with ThreadPoolExecutor() as pool:
        work = pool.submit(sweep_and_reload)
        while not work.done():
            if (decision := radar.next_decision(0.1)) and decision.target:
                radar.measure(decision.target, missed=True, cycle=decision.cycle, time=0)
        work.result()
    radar.flush()
    assert spi.refusals() == []
    rows, cycle = running.targets(), running.status()["cycle"]
    assert (len(rows), "t5" in rows) == (COUNT - 1, False)
    running.stop(9)
    assert verify(running.state) == Verdict(cycle + 1)
    assert any(record.kind == b"part" for record in Segment(segments(running.state / "journal")[-1]))
    for found in recover(running.state / "journal").scheduler.estimates():
        assert found.belief == pytest.approx(rows[found.target]["belief"])


@pytest.mark.long
def test_a_hundred_thousand_targets_are_listed_and_a_slow_start_is_extended(tmp_path):
    slow = Daemon(tmp_path, range_tables(100_000), env={"NOTIFY_SOCKET": str(tmp_path / "n")})
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, contextlib.closing(slow):
        manager.bind(str(tmp_path / "n"))
        manager.settimeout(PATIENCE)
        until(slow.start(wait=False).state.exists)
        with slow.stalled():
            let_pass(1.1)
        assert manager.recv(99).startswith(b"EXTEND_TIMEOUT_USEC=")
        until(lambda: manager.recv(99) == b"READY=1")
        assert beamsched("targets", "--state-dir", slow.state, "--json").stdout.count('"target"') == 100_000
