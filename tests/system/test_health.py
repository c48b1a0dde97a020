"""The daemon never calls itself healthy when it is not, and a lost answer never stops it."""

import socket
from pathlib import Path

import pytest

from beamsched_offline.replay.export import entries
from beamsched_offline.replay.journals import verify
from beamsched_protocol import save_tables
from beamsched_protocol.messages.wire import pack
from tests.support.kinematic import pencil_tables, polar, ring
from tests.support.models import one_model, quick_solve, random_model, range_tables, with_keys
from tests.support.processes import DAEMON, PATIENCE, drive, let_pass, run, until


@pytest.fixture(params=["markov", "kinematic"])
def tracking(request, daemon):
    """Starts a daemon that has the targets t0, t1 and t2."""

    def start(*flags):
        if request.param == "markov":
            return daemon(*flags, tables=range_tables(3, "whittle"))
        with (running := daemon(*flags, tables=pencil_tables())).client() as client:
            client.reinit({one.name: polar(*one.start) | {"velocity": one.velocity} for one in ring(3)})
        return running

    return start


def test_a_silent_radar_is_a_fault_although_the_spi_still_sends(tracking):
    running = tracking("--silence-seconds", 0.5)
    spi, radar = running.client(), running.client()
    until(lambda: spi.reinit({"t0": {"offset": 1}}) or "the radar has answered no look" in running.faults())
    until(lambda: radar.measure(running.status()["beam"][0], missed=True) or running.status()["healthy"])


def test_the_daemons_own_misses_do_not_hide_a_silent_radar(tracking):
    running = tracking("--silence-seconds", 0.5, "--miss-after", 0.05)
    spi = running.client()
    until(lambda: spi.reinit({"t0": {"offset": 1}}) or "the radar has answered no look" in running.faults())
    assert running.counter("unanswered_looks") > 0


def test_a_radar_that_answers_for_other_targets_is_a_fault_until_it_stops(tracking):
    client = (running := tracking()).client()

    def answer(count, choose):
        for _ in range(count):
            decision = client.next_decision(PATIENCE)
            client.measure(choose(decision.target), missed=True, cycle=decision.cycle)
        client.flush()

    answer(20, lambda named: "t1" if named == "t0" else "t0")
    assert "answers for other targets than those named: 20 of" in running.faults()
    assert running.counter("unasked_measurements") == 20
    answer(30, lambda named: named)
    assert running.status()["healthy"]


@pytest.mark.parametrize("name", ["listen", "publish", "control"])
def test_a_deleted_socket_file_is_bound_again(daemon, name):
    running = daemon()
    (path := running.state / f"{name}.sock").unlink()
    until(path.exists)
    assert running.counter("rebound_sockets") == 1
    assert drive(running.client(), 2)[-1].cycle == 1


def test_a_socket_file_that_another_program_holds_is_a_fault_until_it_lets_go(daemon):
    running = daemon()
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(str(running.state / "other"))
        other.listen()
        Path(running.state / "other").replace(running.state / "listen.sock")
        until(lambda: "deleted or taken over" in running.faults())
    until(lambda: running.status()["healthy"])
    assert drive(running.client(), 2)[-1].cycle == 1


@pytest.mark.parametrize("flags", [[], ["--period", 0.02]], ids=["at each answer", "on a period"])
def test_an_unanswered_look_becomes_a_journaled_miss(tracking, flags):
    running = tracking("--miss-after", 0.05, *flags)
    until(lambda: running.counter("unanswered_looks") >= 4)
    running.stop()
    misses = [fields for _, topic, fields in entries(running.state) if topic == "measurement"]
    assert len(misses) >= 4
    assert all(miss["missed"] for miss in misses)
    assert verify(running.state).decisions > 4


def test_on_a_period_a_target_that_never_answers_does_not_keep_the_beam(daemon):
    running = daemon("--period", 0.02, "--miss-after", 0.1, "--drop-after-misses", 3)
    dead, client = running.status()["beam"][0], running.client()

    def answer_the_living():
        if (decision := client.next_decision(PATIENCE)).target != dead:
            client.measure(decision.target, symbol=0, cycle=decision.cycle)
            return True
        return False

    until(answer_the_living)
    assert dead not in running.targets()


def test_latency_counts_the_wait_of_a_message_and_the_pause_is_published(daemon):
    sender = (running := daemon()).sender()
    with running.stalled():
        sender.send_multipart([b"measurement", pack({"target": "t0", "symbol": 0})])
        let_pass(1.5)
    status = until(lambda: (status := running.status())["cycle"] and status)
    assert status["latency_seconds"]["max"] >= 1.4
    assert status["pause_seconds"]["longest"] >= status["pause_seconds"]["last_minute"] >= 1.3


@pytest.mark.parametrize(("count", "warns"), [(1000, False), (100_000, True)])
def test_check_warns_when_the_targets_would_pass_the_memory_cap(tmp_path, count, warns):
    tables = quick_solve(one_model(random_model(256, 2, 0)), "cm")
    targets = [{"id": f"t{at}", "model": "m"} for at in range(count)]
    save_tables(with_keys(tables, targets=targets), tmp_path / "t")
    done = run(DAEMON, "--tables", tmp_path / "t", "--state-dir", tmp_path, "--check")
    assert ("MemoryMax" in done.stderr) == warns
