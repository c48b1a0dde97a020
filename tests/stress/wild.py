"""Messages that are well formed but make no sense, into a real daemon, which must take or refuse each.

python -m tests.stress.wild MESSAGES
"""

import random
import re
import sys
import tempfile
from pathlib import Path

import msgpack
import zmq

from beamsched_offline.replay.journals import verify
from beamsched_protocol.messages.wire import pack
from tests.support.garden import YARD, garden_fields, garden_tables
from tests.support.kinematic import pencil_tables
from tests.support.processes import Daemon
from tests.support.search import search_tables

LIMITED = {
    "sector": [300, 100],
    "blanked": [[10, 20]],
    "elevations": [0, 8],
    "delay": 1,
    "range_rate_error": 0.002,
}
KINDS = {
    "named": pencil_tables,
    "named, limited": lambda: pencil_tables(sensor=LIMITED),
    "search": search_tables,
    "search, limited": lambda: search_tables(
        LIMITED | {"boresight": 20, "sector": [320, 80]}, {"max_revisit": 30}
    ),
    "classes": lambda: garden_tables(
        garden_fields(
            {"dwells": [0.1, 0.4], "ranges": [0.1, 60], "snr": 110}, True, {"yard": YARD | {"radius": 45}}
        )
    ),
}


def some(rng, **fields):
    return {key: rng.choice(values) for key, values in fields.items() if rng.random() < 0.3}


def plot(rng, look):
    if rng.random() < 0.7:
        found = {"range": rng.choice([look.get("range", 50), 40]), "azimuth": look.get("azimuth", 0)}
    else:
        found = {
            "range": rng.choice([0, 1e-9, 0.01, 5, 250, 1e6]),
            "azimuth": rng.choice([0, 360, -360, 720, 45]),
        }
    return found | some(rng, elevation=[0, 2, 90, -90])


def message(rng, decision, time):
    look, name = rng.choice(decision.get("looks") or [{}]), rng.choice(["a", "b", "c", "auto-1", "auto-5"])
    common = {"time": time} | some(rng, source=["x", "y"])
    if rng.random() < 0.05:
        common["time"] = rng.choice([None, 0, -1e99, 1e99, time - 30, time + 30, time + 1e4, time * 1e3])
    cycle = some(rng, cycle=[decision["cycle"], max(decision["cycle"] - 2, 0)])
    priorities = some(rng, offset=[-1e100, 1e100, -3, 0], weight=[0, 1e6, 2], revisit=[0, 1e-9, 2, 1e9])
    errors = [1e-6, 0.03, 30]
    own = {
        "range_rate": [0, 0.2, 100],
        "range_error": errors,
        "azimuth_error": errors,
        "elevation_error": errors,
    }
    verdicts = [{"drone": 1e300}, {"drone": 0, "bird": 0}, {"bird": 1e-320}, {}, {"drone": 0.7}]
    own |= {"snr": [-1e99, 0, 20, 1e99], "classes": verdicts}
    plots = [
        plot(rng, look) | some(rng, **own, identity=["p", "q"], time=[time - 59, time + 59, time])
        for _ in range(rng.choice([0, 1, 1, 2, 5, 80]))
    ]
    beam = {"azimuth": look.get("azimuth", 0)} | some(rng, width=[1e-3, 360, 30], elevation=[-90, 1, 90])
    beam |= some(rng, dwell=[1e-6, 0.1, 1e3])
    beam |= rng.choice([{}, {}, {"range": 1e6, "range_window": 1e-6}, {"range": 40, "range_window": 9}])
    reset = rng.choice(
        [plot(rng, look) | some(rng, velocity=[[0, 0], [7e4, 7e4], [200, 0]], time=[time - 5, 0]), {}]
    )
    answer = rng.choice([plot(rng, look), {"missed": True}])
    if "sensor" in decision:
        reset |= some(rng, model=["drone", "bird", "unknown"])
        common["sensor"] = rng.choice(["panel", "panel", "camera"])
        if common["sensor"] == "camera":
            seen = rng.choice(
                [{"symbol": 0}, {"missed": True}, {"likelihood": [0, 1e-320]}, {"likelihood": [1e99, 0]}]
            )
            return rng.choice(
                [
                    ("tick", common),
                    ("measurement", common | cycle | seen | {"target": look.get("target", name)}),
                ]
            )
    return rng.choice(
        [
            *[("detections", common | cycle | {"plots": plots} | some(rng, beam=[beam]))] * 4,
            *[("measurement", common | cycle | {"target": look.get("target", name)} | answer)] * 2,
            ("reinit", common | {"targets": {name: reset | priorities, rng.choice("bd"): plot(rng, look)}}),
            ("track", common | priorities | {"target": name, "action": rng.choice(["add", "drop"])}),
            ("tick", common),
        ]
    )


def survive(folder, kind, count, seed=0):
    """Returns how many messages were taken."""
    flags = ("--beams", 1 + seed % 2, "--journal-megabytes", 20, "--drop-lost-after", 3)
    running, rng, taken = Daemon(folder, KINDS[kind](), *flags, forks=True).start(), random.Random(seed), 0
    socket = running.socket(zmq.REQ, rcvtimeo=10_000)
    socket.connect(running.endpoint("control"))

    def ask(command, **fields):
        socket.send(pack({"command": command, **fields}))
        assert socket.poll(3_000), running._log.read_text()[-3000:]
        reply = msgpack.unpackb(socket.recv())
        assert not re.search(r"[ \[-](nan|inf)[,}\]]", str(reply)), reply
        return reply

    try:
        first = {"time": 100} | ({"sensor": "panel"} if kind == "classes" else {})
        decision = ask("send", topic="tick", payload=pack(first))["decision"]
        for at in range(count):
            topic, fields = message(rng, decision, 100 + at / 10)
            reply = ask("send", topic=topic, payload=pack(fields))
            decision, taken = reply.get("decision", decision), taken + ("decision" in reply)
            if at % 20 == 0:
                ask("status")
                for row in ask("targets")["targets"][:3]:
                    ask("explain", target=row["target"])
        running.stop()
        assert running.logs()
        verify(running.state)
    finally:
        running.close()
    return taken


if __name__ == "__main__":
    for kind in KINDS:
        for seed in range(4):
            with tempfile.TemporaryDirectory() as scratch:
                print(kind, seed, survive(Path(scratch), kind, int(sys.argv[1]), seed), "taken", flush=True)
