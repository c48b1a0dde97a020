"""Senders with a flawed envelope, and senders behind a proxy."""

import math
import socket
import threading

import pytest
import zmq

from beamsched_protocol import BeamschedError, Client, Refused
from beamsched_protocol.messages import receipt
from beamsched_protocol.messages.wire import open_message, pack
from tests.support.processes import free_endpoint, until

SESSION = {"session": bytes(8), "seq": 7}


@pytest.mark.parametrize(
    "flaw", [{"source": [1]}, {"source": "x" * 200}, {"expires": math.nan}, {"expires": "soon"}]
)
def test_a_bad_field_of_the_envelope_refuses_the_message_and_spares_its_number(flaw):
    envelope, message = open_message(b"tick", pack(SESSION | flaw))
    assert (envelope.session, envelope.seq) == (bytes(8), 7)
    assert isinstance(message, Refused)
    assert next(iter(flaw)) in str(message)


def test_without_a_session_only_a_bad_number_in_expires_refuses():
    assert isinstance(open_message(b"tick", pack({"expires": math.nan}))[1], Refused)
    envelope, message = open_message(b"tick", pack({"source": [1], "session": "mine", "seq": 3}))
    assert (envelope.seq, isinstance(message, Refused)) == (3, False)


def test_a_client_with_an_empty_name_is_applied_once(daemon):
    running = daemon()
    with running.client(source="") as client:
        client.tick()
    assert running.status()["accepted"]["tick"] == 1


def test_no_receipt_has_a_length_that_libzmq_misframes():
    for size in range(300):
        refusals = [receipt.RefusedNumber(1, "invalid", "x" * size)]
        sent = receipt.Receipt(
            confirmed=2, refusals=refusals, token=1, resend=False, lost=0, state_id="a", time=1.0
        )
        packed = receipt.pack_receipt(bytes(8), sent)
        assert not 246 <= len(packed) <= 255
        assert receipt.read_receipt(packed).refusals == refusals


@pytest.fixture
def bus(tmp_path):
    """A proxy's two endpoints, with a logger that subscribes to everything."""
    with zmq.Context() as context:
        inward, outward, logger, steering, stopper = map(
            context.socket, (zmq.XSUB, zmq.XPUB, zmq.SUB, zmq.PAIR, zmq.PAIR)
        )
        for one, name in (
            (inward, f"ipc://{tmp_path}/in"),
            (outward, f"ipc://{tmp_path}/out"),
            (steering, "inproc://stop"),
        ):
            one.bind(name)
        logger.subscribe(b"")
        logger.connect(f"ipc://{tmp_path}/out")
        stopper.connect("inproc://stop")
        (
            thread := threading.Thread(target=zmq.proxy_steerable, args=(inward, outward, None, steering))
        ).start()
        yield f"ipc://{tmp_path}/in", f"ipc://{tmp_path}/out"
        stopper.send(b"TERMINATE")
        thread.join()
        context.destroy(0)


def test_behind_a_proxy_only_a_daemon_confirms(bus, daemon):
    client = Client(bus[0], bus[1], timeout=0.5)
    client.tick()
    with pytest.raises(BeamschedError, match="something subscribes there, but no daemon does"):
        client.flush()
    running = daemon("--connect", bus[1])
    until(lambda: client.fresh_starts or running.status()["accepted"]["tick"])
    running.restart()
    client.tick()
    until(lambda: client.fresh_starts or running.status()["accepted"]["tick"])
    client.close()
    assert running.status()["cycle"] == 2


def test_the_other_topics_of_a_bus_are_no_refusals(bus, daemon):
    running = daemon("--connect", bus[1])
    weather = running.socket(zmq.PUB)
    weather.connect(bus[0])
    until(lambda: weather.send(b"weather: fine") or running.counter("foreign_messages"))
    assert not any(running.status()["refused"].values())


def test_a_sender_of_the_older_wire_protocol_is_heard(daemon):
    running, payload = daemon("--listen", endpoint := free_endpoint()), pack({})
    with socket.create_connection(("127.0.0.1", int(endpoint.rpartition(":")[2]))) as sender:
        # The greeting of a ZMTP 2 publisher with no identity, and then two frames.
        sender.sendall(b"\xff" + bytes(7) + b"\x01\x7f\x01\x01\x00\x00")
        sender.sendall(b"\x01\x04tick\x00" + bytes([len(payload)]) + payload)
        until(lambda: running.status()["cycle"])
