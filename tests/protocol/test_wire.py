import tracemalloc

import msgpack
import numpy as np
import pytest

from beamsched_protocol import Decision, Measurement, Refused, Update
from beamsched_protocol.messages import INPUTS, parse
from beamsched_protocol.messages.wire import pack, pack_decision, unpack


def read(topic, **fields):
    return parse(topic, unpack(pack(fields)))


def test_values_are_taken_as_cpp_and_matlab_pack_them():
    payload = msgpack.packb({b"v": 1.0, b"target": b"t1", b"symbol": 2.0, b"cycle": 7.0, b"time": 3})
    assert parse(b"measurement", unpack(payload)) == Measurement("t1", 2, cycle=7, time=3.0)


def test_an_integer_id_is_its_digits_and_unknown_fields_are_ignored():
    assert read(b"measurement", target=17, range=4, colour="red") == Measurement("17", range=4.0)


@pytest.mark.parametrize("definition", INPUTS.values(), ids=lambda definition: definition.topic.decode())
def test_no_field_vanishes_from_a_large_message(definition):
    fields = dict.fromkeys(definition.struct.__struct_fields__, 1)
    assert unpack(pack(fields | {"padding": bytes(1000)})) == fields | {"v": 1}


def test_each_message_has_its_own_journal_code():
    codes = [definition.journal_code for definition in INPUTS.values()]
    assert len({0, *codes}) == len(codes) + 1


def test_numpy_values_can_be_sent():
    message = read(b"measurement", target="a", likelihood=np.array([1, 0.5]), cycle=np.int64(3))
    assert message == Measurement("a", likelihood=[1, 0.5], cycle=3)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"symbol": 0, "range": 1},
        {"symbol": True},
        {"symbol": -1},
        {"symbol": 0.5},
        {"range": float("nan")},
        {"range": float("inf")},
        {"likelihood": [0, 0]},
        {"likelihood": [1, -1]},
        {"missed": 1},
        {"missed": False},
        {"symbol": 0, "cycle": -1},
        {"symbol": 0, "v": 2},
        {"symbol": 0, "v": True},
        {"symbol": 0, "target": b"\xff"},
    ],
    ids=str,
)
def test_a_bad_measurement_is_refused(fields):
    with pytest.raises(Refused):
        read(b"measurement", **{"target": "a", **fields})


@pytest.mark.parametrize(
    ("fields", "limit"),
    [
        ({"target": "é" * 65, "symbol": 0}, "128 bytes"),
        ({"target": "a", "likelihood": [1] * 257}, "256 states"),
        ({"target": "a", "likelihood": [0.5] * 257}, "256 states"),
        ({"target": "a", "symbol": 0, "padding": bytes(2**23)}, "8 MiB"),
    ],
    ids=["id", "small list", "large list", "message"],
)
def test_each_limit_is_named(fields, limit):
    with pytest.raises(Refused, match=limit) as caught:
        read(b"measurement", **fields)
    assert caught.value.cause == "oversized"


@pytest.mark.parametrize("header", [b"\xdc\xff\xff", b"\xdc\x01\x00", b"\x91", b"\xde\xff\xff"])
def test_nested_headers_allocate_little(header):
    payload = b"\x82\xa1v\x01\xa6target" + header * 22_000
    tracemalloc.start()
    with pytest.raises(Refused):
        unpack(payload)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6


def test_a_decision_is_a_plain_map_to_any_msgpack_library():
    decision = Decision(3, "a", ["a"], -1.5, [Update("b", [1.0], 2.0, 0.0)])
    assert msgpack.unpackb(pack_decision(decision)) == {
        "v": 1,
        "cycle": 3,
        "target": "a",
        "targets": ["a"],
        "index": -1.5,
        "reason": "index",
        "updates": [{"target": "b", "belief": [1.0], "index": 2.0, "position": 0.0}],
    }
