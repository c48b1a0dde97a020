"""A message that the client took is applied exactly once, or the caller gets an error."""

import logging
import os
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
import zmq

from beamsched_protocol import BeamschedError
from beamsched_protocol.journal import Segment, segments
from beamsched_protocol.messages.wire import pack
from tests.stress.deliveries import deliver_through_kills
from tests.support.kinematic import pencil_tables
from tests.support.models import solved
from tests.support.processes import drive, until

each_kind = pytest.mark.parametrize(
    "tables", [lambda: solved("ranges"), pencil_tables], ids=["markov", "kinematic"]
)


@each_kind
def test_nothing_is_lost_at_close(daemon, tables):
    running = daemon(tables=tables())
    with running.client() as client:
        for at in range(3000):
            client.add_track(f"a{at}")
    assert running.status()["targets"] == 3000


@each_kind
def test_a_restart_in_the_middle_loses_and_doubles_nothing(daemon, tables):
    running = daemon(tables=tables())
    client = running.client(source="tracker")
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(lambda: [client.add_track(f"a{at}") for at in range(30_000)])
        until(lambda: running.status()["targets"] > 3000)
        running.restart()
        sending.result()
    client.flush()
    status = running.status()
    assert (status["targets"], status["counters"]["lost_messages"]) == (30_000, 0)
    assert status["accepted"]["track"] > 0
    assert (client.refusals(), client.fresh_starts) == ([], 0)


def test_every_message_is_applied_once_through_random_kills(tmp_path):
    assert deliver_through_kills(tmp_path, kills=6) > 100


def test_many_clients_flush_at_once(daemon):
    running = daemon(tables=solved("ranges"))

    def add_and_flush(name):
        with running.client(timeout=5) as client:
            for at in range(100):
                client.add_track(f"{name}{at}")
                client.flush()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(add_and_flush, "abcdef"))
    assert running.status()["targets"] == 600


def test_a_client_hears_of_its_own_refusals_alone(daemon, caplog):
    running = daemon()
    one, other = running.client(), running.client()
    for at in range(100):
        one.drop_track(f"absent{at}")
    one.measure("t0", symbol=7)
    other.add_track("t0")
    one.flush()
    *drops, last = one.refusals()
    assert [(found.cause, found.fields["target"]) for found in drops] == [
        ("unknown_target", f"absent{at}") for at in range(100)
    ]
    assert (last.topic, last.fields, last.cause) == ("measurement", {"target": "t0", "symbol": 7}, "invalid")
    assert "7" in last.why
    assert one.refusals() == []
    with caplog.at_level(logging.WARNING):
        other.close()
    assert "refused 1 of our messages" in caplog.text


def test_a_client_learns_that_the_daemon_started_afresh(daemon):
    client = (running := daemon()).client()
    client.add_track("before")
    client.flush()
    running.flags.append("--reset")
    running.restart()
    client.add_track("after")
    client.flush()
    assert client.fresh_starts == 1
    assert {"before", "after"} & running.targets().keys() == {"after"}


def test_a_power_cut_that_loses_confirmed_messages_is_an_error(daemon):
    client = (running := daemon()).client()
    for at in range(10):
        client.add_track(f"a{at}")
    client.flush()
    running.stop(9)
    (path,) = segments(running.state / "journal")
    os.truncate(path, list(Segment(path))[-4].offset)
    running.start()
    client.add_track("after")
    with pytest.raises(BeamschedError, match="lost up to 4 messages"):
        client.flush()
    assert (running.counter("lost_messages"), running.status()["targets"]) == (4, 3 + 6 + 1)


def test_closing_with_messages_unconfirmed_is_an_error(daemon):
    client = (running := daemon()).client(timeout=0.3)
    drive(client, 1)
    with running.stalled():
        client.add_track("a")
        running.stop(9)
    with pytest.raises(BeamschedError, match="not confirmed the last message"):
        client.close()


def test_a_sender_that_follows_the_written_protocol_gets_its_receipts(daemon):
    """As a client in C would, with nothing but ZeroMQ and msgpack."""
    sender, session = (running := daemon()).sender(), b"12345678"

    def send(seq, target, **more):
        fields = {"target": target, "action": "add", "session": session, "seq": seq, **more}
        sender.send_multipart([b"track", pack(fields)])

    def receipt(first, sent, token):
        request = {"v": 1, "session": session, "first": first, "sent": sent, "token": token}
        sender.send_multipart([b"receipt", msgpack.packb(request)])
        while True:
            prefix, frame = b"\1receipt" + session, sender.recv()
            if (
                frame.startswith(prefix)
                and (found := msgpack.unpackb(frame[len(prefix) :]))["token"] == token
            ):
                return found

    for seq, target in ((0, "a"), (0, "a"), (1, "t0"), (3, "d")):
        send(seq, target)
    found = receipt(0, 4, token=1)
    assert (found["confirmed"], found["resend"], found["lost"]) == (2, True, 0)
    assert [(one["seq"], one["cause"]) for one in found["refusals"]] == [(1, "duplicate")]
    running.restart()
    sender.close()
    sender = running.sender()
    assert receipt(0, 4, token=2) | {"time": 0} == found | {"time": 0, "token": 2}
    send(2, "c", expires=found["time"] - 1)
    send(3, "d")
    found = receipt(2, 4, token=3)
    assert (found["confirmed"], found["resend"]) == (4, False)
    assert [(one["seq"], one["cause"]) for one in found["refusals"]] == [(2, "expired")]
    assert sorted(running.targets()) == ["a", "d", "t0", "t1", "t2"]


def test_a_plain_publisher_is_not_disturbed_by_receipts_for_others(daemon):
    running = daemon()
    plain = running.socket(zmq.PUB)
    plain.connect(running.endpoint("listen"))
    drive(running.client(), 20)
    message = [b"track", pack({"target": "plain", "action": "add"})]
    assert until(lambda: plain.send_multipart(message) or running.targets().get("plain"))
