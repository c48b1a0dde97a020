"""Seeded mutations of valid input. Checksums are mended, so that the mutations reach the parsers."""

import contextlib
import copy
import math
import random
import resource
import struct
import sys
import time
import warnings
import zlib
from pathlib import Path

import msgpack
import msgspec
import numpy as np

from beamsched_daemon import Options, Scheduler
from beamsched_daemon.journal.notes import Amended, Amendment, Declined, Shifted
from beamsched_daemon.journal.playback import Head, apply_record, read_head
from beamsched_daemon.scheduler.rules import RULES_VERSION
from beamsched_daemon.scheduler.state import Part
from beamsched_protocol import BeamschedError
from beamsched_protocol.journal import PREAMBLE, Segment, encode_record
from beamsched_protocol.messages import parse
from beamsched_protocol.messages.receipt import Receipt, RefusedNumber, Request, read_receipt, read_request
from beamsched_protocol.messages.wire import pack, pack_decision, read_message, unpack
from beamsched_protocol.tables import decode_tables, encode_tables
from tests.support.kinematic import cued, pencil_tables, ring
from tests.support.models import MARKOV_INDICES, range_tables

ODD_VALUES = [
    *(None, True, False, 0, 1, -1, 2, 255, 2**31, 2**53, 2**63 - 1, 2**64 - 1, -(2**63)),
    *(0.5, -0.0, 1e-320, 1e99, -1e99, 1e308, math.nan, math.inf),
    *("", "t0", "m", "near", "\x1b[2J", "x" * 200, b"", b"\xff", b"t1", bytes(24)),
    *([], {}, [[]], [1, 0, 0], [1e99, 1e-320, 0], [0.5] * 300, {"t0": {}}, {1: 2}, msgpack.ExtType(5, b"x")),
]
MESSAGES = [
    (b"measurement", {"target": "t0", "symbol": 1, "cycle": 0, "time": 5.0}),
    (b"measurement", {"target": "t1", "range": 40.0, "time": 9.0}),
    (b"measurement", {"target": "new", "likelihood": [0.2, 0.3, 0.1]}),
    (b"measurement", {"target": "t2", "missed": True}),
    (
        b"reinit",
        {"targets": {"t0": {"belief": [0.2, 0.3, 0.5], "offset": 1}, "t1": {"state": "far"}}, "time": 1},
    ),
    (b"track", {"target": "new", "action": "add", "model": "m", "belief": [1, 0, 0], "max_revisit": 4}),
    (b"track", {"target": "new", "action": "drop"}),
    (b"measurement", {"target": "t0", "range": 20.0, "azimuth": 0.5, "elevation": 3.0, "time": 7.0}),
    (b"measurement", {"target": "t1", "range": 70.0, "azimuth": 57.0}),
    (
        b"reinit",
        {"targets": {"t2": {"range": 9, "azimuth": 1, "elevation": 2, "velocity": [3, 4], "time": 6}}},
    ),
    (b"tick", {"time": 8.0}),
]


def mutate_bytes(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 1, 4, 999])] = rng.choice(
            [
                b"",
                rng.randbytes(1),
                rng.randbytes(4),
                b"\xdd\xff\xff\xff\xff",
                b"\xdc\xff\xff" * 200,
                b"\x91" * 2000,
            ]
        )
    return bytes(data)


def mutate_value(value, rng):
    if isinstance(value, dict | list) and value and rng.random() < 0.9:
        value = copy.copy(value)
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.1:
            del value[key]
        else:
            value[key] = mutate_value(value[key], rng)
        return value
    return (
        mutate_bytes(value, rng)
        if isinstance(value, bytes) and rng.random() < 0.7
        else rng.choice(ODD_VALUES)
    )


def mutate(payload, rng):
    if rng.random() < 0.3:
        return mutate_bytes(payload, rng)
    return msgpack.packb(mutate_value(msgpack.unpackb(payload, strict_map_key=False), rng))


def assert_sound(scheduler):
    pack_decision(scheduler.decision)
    assert all(
        np.isfinite([found.index, found.position, found.error or 0, *found.belief]).all()
        for found in scheduler.estimates()
    )


def outcome(read, *arguments):
    try:
        return read(*arguments)
    except BeamschedError as error:
        return str(error)


def messages(rng):
    schedulers = [
        Scheduler(range_tables(3)),
        Scheduler(range_tables(3, "whittle", step_seconds=2), Options(beams=2)),
        cued(*ring(3)),
    ]

    def attempt():
        (topic, fields), scheduler = rng.choice(MESSAGES), rng.choice(schedulers)
        payload = mutate(pack(fields), rng)
        quick, careful = outcome(read_message, topic, payload), outcome(lambda: parse(topic, unpack(payload)))
        assert repr(quick) == repr(careful)
        scheduler.handle(read_message(topic, payload))
        if len(scheduler.view.ids) > 8:
            scheduler.handle(parse(b"track", {"target": next(iter(scheduler.view.ids)), "action": "drop"}))
        assert_sound(scheduler)

    return attempt


def tables(rng):
    files = [encode_tables(range_tables(2, kind)) for kind in MARKOV_INDICES] + [
        encode_tables(pencil_tables())
    ]

    def attempt():
        data = rng.choice(files)
        body = mutate(data[14:], rng)
        mended = data[:10] + struct.pack("<I", zlib.crc32(body)) + body
        assert_sound(Scheduler(decode_tables(mended if rng.random() < 0.95 else mutate_bytes(data, rng))))

    return attempt


def journals(rng):
    heads = []
    for options in (Options(), Options(predict=True, period=1.0, beams=2)):
        scheduler = Scheduler(range_tables(3, "cm", {"max_revisit": 3}, step_seconds=2), options)
        heads.append(Head("start", 0.0, options, scheduler.snapshot(), encode_tables(scheduler.tables)))
    scheduler = cued(*ring(3))
    heads.append(Head("start", 0.0, Options(), scheduler.snapshot(), encode_tables(scheduler.tables)))
    tail = [
        (topic, pack(fields)) for topic, fields in [*rng.sample(MESSAGES[:5], 3), (b"tick", {"periods": 1})]
    ]
    notes = [
        Amended(b"reinit", pack(MESSAGES[4][1]), Amendment(300.0, ["t0"], 2.0)),
        Shifted(-300.0),
        Declined("spi", bytes(8), 3, "invalid", "why"),
    ]
    tail += [(b"note", msgspec.msgpack.encode(note)) for note in notes]

    def attempt():
        head = rng.choice(heads)
        part = (b"part", msgspec.msgpack.encode(Part(head.snapshot.targets[:1], ["gone"])))
        parts = [part, (b"head", msgspec.msgpack.encode(head)), *tail]
        at = rng.choice([1, rng.randrange(len(parts))])
        parts[at] = parts[at][0], mutate(parts[at][1], rng)
        data = PREAMBLE + b"".join(encode_record(kind, 1.0, payload, b"x") for kind, payload in parts)
        segment = Segment(Path("fuzzed"), data if rng.random() < 0.8 else mutate_bytes(data, rng))
        if head := read_head(segment, records := iter(segment)):
            scheduler = head.scheduler()
            for record in records:
                apply_record(scheduler, record, RULES_VERSION)
                scheduler.decide()
            assert_sound(scheduler)

    return attempt


def receipts(rng):
    request = msgspec.msgpack.encode(Request(v=1, session=bytes(8), first=2, sent=5, token=1, dropped=1))
    fields = {"confirmed": 3, "token": 1, "resend": False, "lost": 0, "state_id": "a", "time": 1.0}
    answer = msgspec.msgpack.encode(Receipt(refusals=[RefusedNumber(2, "invalid", "why")], **fields))

    def attempt():
        found = read_receipt(b"receipt" + bytes(8) + mutate(answer, rng))
        assert found is None or found.confirmed >= 0
        asked = read_request(mutate(request, rng))
        assert 0 <= asked.first <= asked.sent

    return attempt


PARSERS = {"messages": messages, "receipts": receipts, "tables": tables, "journals": journals}


def fuzz(name, count, seed=0):
    """Returns how many inputs were accepted, and the seconds that the slowest took."""
    attempt, accepted, slowest = PARSERS[name](random.Random(seed)), 0, 0.0
    with warnings.catch_warnings(action="error"):
        for _ in range(count):
            start = time.perf_counter()
            with contextlib.suppress(BeamschedError):
                attempt()
                accepted += 1
            slowest = max(slowest, time.perf_counter() - start)
    return accepted, slowest


if __name__ == "__main__":
    for parser in sys.argv[2:] or PARSERS:
        taken, seconds = fuzz(parser, int(sys.argv[1]), seed=1)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        print(
            f"{parser}: {taken:,} of {int(sys.argv[1]):,} taken, slowest {seconds:.3f} s, peak {peak:.0f} MB"
        )
