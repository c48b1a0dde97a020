"""Kill the daemon at random moments under load, and compare with a scheduler that never stopped."""

import contextlib
import random
import sys
import tempfile
import threading
import warnings
from pathlib import Path

import msgspec
import zmq

from beamsched_daemon import Options, Scheduler
from beamsched_offline.replay.journals import verify
from beamsched_protocol import Refused
from beamsched_protocol.messages import parse
from beamsched_protocol.messages.wire import pack, pack_decision, unpack_decision
from beamsched_protocol.transport.endpoints import usable
from tests.support.kinematic import pencil_tables, ring
from tests.support.models import range_tables
from tests.support.processes import Daemon

# The kind of index, the beams, the targets and the keys of the model.
MODES = {
    "frozen": ("gittins", 1, 50, {}),
    "moving": ("whittle", 3, 20, {"max_revisit": 12}),
    "crowded": ("whittle", 1, 300, {}),
    "kinematic": ("kinematic", 1, 20, {}),
}


def answers(decision):
    """All that is sent in a cycle. Sending it twice does no more than sending it once."""
    cycle = decision.cycle
    rng = random.Random(cycle)
    if decision.looks is not None:
        yield from _plots(decision, rng)
        return
    if (other := f"t{rng.randrange(20)}") not in decision.targets and cycle % 5 == 0:
        yield b"reinit", {"targets": {other: {"state": rng.randrange(3), "offset": rng.uniform(-0.1, 0.1)}}}
    if (guest := f"guest{rng.randrange(4)}") not in decision.targets and cycle % 7 == 0:
        yield b"track", {"target": guest, "action": rng.choice(["add", "drop"])}
    for target in decision.targets:
        yield b"measurement", {"target": target, "symbol": rng.randrange(3), "cycle": cycle}


def _plots(decision, rng):
    for look in decision.looks:
        plot = {"range": look.range + rng.gauss(0, 0.05), "azimuth": look.azimuth + rng.gauss(0, 0.1)}
        answer = {"missed": True} if rng.random() < 0.2 else plot
        yield b"measurement", {"target": look.target, "cycle": decision.cycle, "time": look.time, **answer}


def _cue(daemon, steady, count):
    fields = {
        "targets": {flight.name: msgspec.to_builtins(flight.cue()) for flight in ring(count)},
        "time": 0,
    }
    steady.handle(parse(b"reinit", fields))
    with daemon.start().client() as client:
        client.reinit(**fields)
    daemon.stop(9)


def _one_life(daemon, steady, seconds, from_launch):
    daemon.start(wait=not from_launch)
    killer = threading.Timer(seconds, daemon.process.kill)
    subscriber, sender = (
        daemon.subscriber(b"decision", reconnect_ivl=5),
        daemon.socket(zmq.PUB, reconnect_ivl=5),
    )
    sender.connect(usable(daemon.endpoint("listen")))
    if from_launch:
        killer.start()
    while daemon.process.poll() is None:
        if not subscriber.poll(10):
            continue
        payload = subscriber.recv_multipart()[1]
        if unpack_decision(payload).cycle > steady.decision.cycle:
            for topic, fields in answers(steady.decision):
                with contextlib.suppress(Refused):
                    steady.handle(parse(topic, fields))
            if killer.ident is None:
                killer.start()
        assert payload == pack_decision(steady.decision)
        for topic, fields in answers(steady.decision):
            sender.send_multipart([topic, pack(fields)])
    assert daemon.process.returncode == -9
    subscriber.close()
    sender.close()


def survive_kills(folder, mode, kills):
    """One kill in four comes during the start. Returns the number of cycles."""
    kind, beams, count, keys = MODES[mode]
    tables = pencil_tables() if kind == "kinematic" else range_tables(count, kind, keys)
    rng = random.Random(0)
    steady = Scheduler(tables, Options(beams=beams))
    flags = ("--beams", beams, "--journal-megabytes", 0.5, "--answer-timeout", 1000)
    with contextlib.closing(Daemon(folder, tables, *flags)) as daemon:
        if kind == "kinematic":
            _cue(daemon, steady, count)
        for kill in range(kills):
            early = kill % 4 == 1
            _one_life(daemon, steady, rng.uniform(0, 0.5 if early else 0.15), early)
        with warnings.catch_warnings(action="ignore"):
            assert verify(daemon.state).rounded == 0
    return steady.decision.cycle


if __name__ == "__main__":
    for name in MODES:
        with tempfile.TemporaryDirectory() as scratch:
            cycles = survive_kills(Path(scratch), name, int(sys.argv[1]))
        print(f"{name}: {cycles:,} decisions through {sys.argv[1]} kills equal those of an unbroken run")
