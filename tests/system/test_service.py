import itertools
import signal
import sys
import threading
import urllib.request

import pytest
import zmq
from prometheus_client.parser import text_string_to_metric_families

from beamsched_daemon import Scheduler
from beamsched_offline.replay.export import entries
from beamsched_offline.replay.journals import Verdict, verify
from beamsched_protocol import Measurement, Refused
from beamsched_protocol.messages.wire import pack
from tests.support.models import range_tables
from tests.support.processes import DAEMON, PATIENCE, drive, free_endpoint, free_port, receive, run, until


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_the_daemon_decides_as_the_scheduler_does_and_stops_cleanly(daemon, number):
    running, scheduler = (
        daemon("--listen", free_endpoint(), "--publish", free_endpoint()),
        Scheduler(range_tables(3)),
    )
    for decision in drive(running.client(), 100):
        assert decision == scheduler.decision
        scheduler.handle(Measurement(decision.target, decision.cycle * 7 // 5 % 3))
    assert running.stop(number) == 0
    assert [line["event"] for line in running.logs()] == ["ready", "stopped"]
    assert not list(running.state.glob("*.sock"))
    assert verify(running.state) == Verdict(101)


def test_the_open_decision_is_repeated_unchanged(daemon):
    subscriber = daemon().subscriber()
    first, *others = (receive(subscriber, b"decision") for _ in range(4))
    assert others == [first] * 3


def test_bad_messages_are_counted_logged_sparingly_and_change_nothing(daemon):
    running = daemon()
    drive(running.client(), 1)
    before, sender = running.targets(), running.sender()
    answered = next(name for name, row in before.items() if row["last_look"] == 0)
    bad = {
        "malformed": [
            [b"measurement"],
            [b"measurement", b"\xc1"],
            [b"track", b"", b""],
            [b"reinit", b"\x91" * 5000],
        ],
        "unknown_topic": [[b"measurements\x1b[2J", pack({"target": "t0", "symbol": 0})]],
        "oversized": [[b"measurement", pack({"target": "x" * 200, "symbol": 0})]],
        "invalid": [[b"measurement", pack({"target": "t0", "symbol": 9})]],
        "unknown_target": [[b"track", pack({"target": "x", "action": "drop"})]],
        "duplicate": [[b"measurement", pack({"target": answered, "symbol": 0, "cycle": 0})]],
        "failed": [],
        "future_cycle": [[b"measurement", pack({"target": "t0", "symbol": 0, "cycle": 5})]],
    }
    sender.send_multipart([b"measurement", bytes(2**23 + 1)])
    for frames in [*itertools.chain(*bad.values())] * 100:
        sender.send_multipart(frames)
    expected = {cause: 100 * len(messages) + (cause == "oversized") for cause, messages in bad.items()}
    until(lambda: running.status()["refused"] == expected)
    assert [row["belief"] for row in running.targets().values()] == [row["belief"] for row in before.values()]
    assert len(running.logs()) < 50
    assert drive(running.client(), 2)[-1].cycle == 2


def test_the_client_refuses_a_mistake_where_it_is_made(daemon):
    with pytest.raises(Refused, match="exactly one of"):
        daemon().client().measure("t0", symbl=1)


def test_the_client_adds_and_drops_tracks(daemon):
    client = (running := daemon()).client()
    client.add_track("new", belief=[0, 1, 0], offset=2)
    client.drop_track("t1")
    client.flush()
    targets = running.targets()
    assert sorted(targets) == ["new", "t0", "t2"]
    assert (targets["new"]["belief"], targets["new"]["offset"]) == ([0, 1, 0], 2)


def test_a_client_carries_on_through_a_restart(daemon):
    running = daemon()
    drive(client := running.client(), 5)
    running.stop(9)
    running.start()
    assert [decision.cycle for decision in drive(client, 5)] == [5, 6, 7, 8, 9]


def test_a_second_daemon_on_the_same_folder_or_socket_is_refused(daemon, tmp_path):
    running = daemon()
    assert "in use by another daemon" in run(running.command, code=1).stderr
    other = [*DAEMON, "--tables", str(running.tables), "--state-dir", str(tmp_path / "other")]
    assert "in use" in run(other, "--publish", running.endpoint("publish"), code=1).stderr
    assert "not a socket" in run(other, "--listen", f"ipc://{running.tables}", code=1).stderr
    assert drive(running.client(), 2)[-1].cycle == 1


def test_a_clock_keeps_to_its_grid_counts_overruns_and_replays(daemon):
    running = daemon("--period", 0.02)
    subscriber = running.subscriber(b"decision")
    running.client().measure("t1", symbol=2)
    until(lambda: receive(subscriber, b"decision")["updates"])
    running.process.send_signal(signal.SIGSTOP)
    until(lambda: not subscriber.poll(200) or not subscriber.recv_multipart())
    running.process.send_signal(signal.SIGCONT)
    until(lambda: (status := running.status())["counters"]["overruns"] >= 5 and status["cycle"] > 40)
    running.stop()
    ticks = [(time, fields["periods"]) for time, topic, fields in entries(running.state) if topic == "tick"]
    passed = itertools.accumulate(periods for _, periods in ticks)
    phases = [time - 0.02 * count for (time, _), count in zip(ticks, passed, strict=True)]
    assert abs(min(phases[-15:]) - min(phases[:15])) < 0.02
    assert verify(running.state) == Verdict(len(ticks) + 1)


def test_sources_may_come_and_go_and_a_silent_one_shows(daemon):
    endpoints = [free_endpoint(), free_endpoint()]
    running = daemon("--connect", endpoints[0], "--connect", endpoints[1], "--silence-seconds", 0.2)
    until(lambda: len(running.status()["faults"]) == 2)

    def publish_until_heard(source):
        cycle = running.status()["cycle"]
        message = [b"measurement", pack({"target": "t0", "symbol": 0})]
        until(lambda: source.send_multipart(message) or running.status()["cycle"] > cycle)

    for endpoint in (endpoints[1], endpoints[0], endpoints[1]):
        source = running.socket(zmq.PUB)
        source.bind(endpoint)
        publish_until_heard(source)
        if endpoint == endpoints[0]:
            # libzmq hangs up for good on a frame this large.
            source.send_multipart([b"measurement", bytes(2**24 + 1)])
            until(lambda: running.status()["sources"][1]["silent"])
            publish_until_heard(source)
        source.close()
    until(lambda: f"the source {endpoints[1]} is silent" in running.status()["faults"])


def test_a_dead_radar_is_a_fault_and_a_slow_one_skips_to_the_newest_decision(daemon):
    running = daemon("--period", 0.005, "--silence-seconds", 0.05)
    decisions = running.client().decisions()
    first = next(decisions).cycle
    until(
        lambda: (
            (status := running.status())["cycle"] > first + 40 and "no input is arriving" in status["faults"]
        )
    )
    assert next(decisions).cycle > first + 20


def test_gaps_in_sequence_numbers_are_counted(daemon):
    sender = (running := daemon()).sender()
    for number in (1, 2, 5, 0):
        sender.send_multipart(
            [b"measurement", pack({"target": "t0", "symbol": 0, "source": "a", "seq": number})]
        )
    until(lambda: running.status()["senders"] == {"a": {"last": 0, "lost": 2, "restarts": 1}})


def test_a_silent_track_is_dropped_through_the_journal(daemon):
    running = daemon("--drop-after-seconds", 0.1)
    until(lambda: running.status()["counters"]["drops_for_silence"] == 3)
    assert running.status()["beam"] == []
    assert verify(running.state) == Verdict(2)


def test_a_lost_answer_does_not_stall_several_beams(daemon):
    client = (running := daemon("--beams", 2, "--answer-timeout", 0.1)).client()
    client.measure(client.next_decision(PATIENCE).target, symbol=0, cycle=0)
    assert client.next_decision(PATIENCE).cycle == 1
    assert running.status()["counters"]["answer_timeouts"] == 1
    assert verify(running.state) == Verdict(2)


def test_missed_revisits_show_in_the_status(daemon):
    running = daemon(tables=range_tables(6, model={"max_revisit": 2}))
    drive(running.client(), 20)
    status = running.status()
    assert status["counters"]["revisit_misses"] > 0
    assert "overdue" in status["faults"][0]


def test_a_flood_and_a_stalled_subscriber_neither_block_nor_swell_the_daemon(daemon):
    running = daemon("--picture-seconds", 0.01, tables=range_tables(1000))
    running.subscriber(rcvhwm=1)
    sender, before = running.sender(), running.memory()
    until(lambda: any("pictures are paused" in fault for fault in running.status()["faults"]))
    good, bad = pack({"target": "t0", "symbol": 0}), bytes(2**17)
    flood = threading.Thread(
        target=lambda: [
            sender.send_multipart([b"measurement", good if at % 20 else bad]) for at in range(20_000)
        ]
    )
    flood.start()
    seen = set()
    until(lambda: seen.add(running.status()["cycle"]) or 19_000 in seen)
    flood.join()
    assert len(seen) > 3
    assert running.memory() - before < 80e6
    assert running.stop() == 0


def test_status_pictures_and_metrics_are_published(daemon):
    port = free_port()
    running = daemon("--metrics", f"127.0.0.1:{port}", "--picture-seconds", 0.05)
    drive(running.client(), 3)
    subscriber = running.subscriber()
    picture = receive(subscriber, b"picture")
    assert {row["target"]: row["belief"] for row in picture["targets"]} == {
        name: row["belief"] for name, row in running.targets().items()
    }
    assert receive(subscriber, b"status")["accepted"]["measurement"] == 3
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    text = direct.open(f"http://127.0.0.1:{port}/metrics").read().decode()
    families = {family.name: family.samples for family in text_string_to_metric_families(text)}
    assert families["beamsched_cycle"][0].value == 3


def test_the_daemon_imports_nothing_of_the_workstation():
    code = "import sys, beamsched_daemon.service.main; print(*sys.modules)"
    loaded = {name.split(".")[0] for name in run([sys.executable, "-c", code]).stdout.split()}
    assert not loaded & {"scipy", "beamsched_offline", "typer", "rich"}
