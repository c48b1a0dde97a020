"""Kill the daemon at random moments under two numbered senders and a radar, and count what was applied.

The journal is the witness. It must hold every message once, and each sender's in their order.
"""

import contextlib
import itertools
import random
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from beamsched_offline.replay.export import entries
from beamsched_offline.replay.journals import verify
from tests.support.models import range_tables
from tests.support.processes import PATIENCE, Daemon

# A sender sends bursts of up to this many messages, and waits this long between them.
BURST, REST_SECONDS = 40, 0.02
REFUSED_EVERY = 50


def _tracker(client, done):
    """Adds and drops tracks, and now and then drops one that is not there. Returns what must be applied."""
    rng, applied, bad = random.Random(1), [], []
    while not done.wait(REST_SECONDS):
        for _ in range(rng.randrange(BURST // 2)):
            name = f"guest{len(applied)}"
            # The offset keeps the beam away, so that the radar's answers do not depend on these.
            client.add_track(name, offset=1e6)
            client.drop_track(name)
            applied += [(name, "add"), (name, "drop")]
            if len(applied) % REFUSED_EVERY == 0:
                client.drop_track(name)
                bad.append(name)
    client.flush()
    assert [refusal.fields["target"] for refusal in client.refusals()] == bad
    return applied


def _spi(client, done):
    rng, numbers = random.Random(2), itertools.count()
    while not done.wait(REST_SECONDS):
        for _ in range(rng.randrange(BURST)):
            client.reinit({"t0": {"offset": next(numbers)}})
    client.flush()
    assert not client.refusals()
    return list(range(next(numbers)))


def _radar(client, done):
    cycles = []
    while not done.is_set():
        if decision := client.next_decision(0.1):
            client.measure(decision.target, symbol=decision.cycle % 3, cycle=decision.cycle)
            cycles.append(decision.cycle)
    client.flush()
    assert not client.refusals()
    return cycles


def _applied(state):
    found = {"track": [], "reinit": [], "measurement": []}
    for _, topic, fields in entries(state):
        if topic == "track":
            found[topic].append((fields["target"], fields["action"]))
        elif topic == "reinit":
            found[topic].append(fields["targets"]["t0"]["offset"])
        elif topic == "measurement":
            found[topic].append(fields["cycle"])
    return list(found.values())


def deliver_through_kills(folder, kills):
    """One kill in four comes during the start. Returns the number of messages."""
    rng, done = random.Random(0), threading.Event()
    with contextlib.closing(Daemon(folder, range_tables(20))) as daemon, ThreadPoolExecutor() as pool:
        daemon.start()
        clients = [daemon.client(source=name, timeout=PATIENCE) for name in ("tracker", "spi", "radar")]
        work = [
            pool.submit(job, client, done)
            for job, client in zip((_tracker, _spi, _radar), clients, strict=True)
        ]
        try:
            for kill in range(kills):
                time.sleep(rng.uniform(0, 0.4))
                assert daemon.stop(9) == -9
                daemon.start(wait=kill % 4 != 1)
        finally:
            done.set()
        sent = [job.result() for job in work]
        assert not any(client.fresh_starts for client in clients)
        daemon.stop()
        with warnings.catch_warnings(action="ignore"):
            assert _applied(daemon.state) == sent
            assert verify(daemon.state).rounded == 0
    return sum(map(len, sent))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        count = deliver_through_kills(Path(scratch), int(sys.argv[1]))
    print(f"{count:,} messages of three senders were each applied once through {int(sys.argv[1]):,} kills")
