"""The releases wrote the files in data/released. They are never changed, and must work for ever."""

import base64
import contextlib
import io
import json
import math
import shutil
import sys
import zlib

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from beamsched_daemon.scheduler.rules import RULES_VERSION
from beamsched_offline.replay.export import WRITERS, entries
from beamsched_offline.replay.journals import read_journal, replay_journal, verify
from beamsched_offline.scope.recorded import JournalSource
from beamsched_protocol import load_tables
from beamsched_protocol.journal import PREAMBLE, Segment, encode_record, segments
from beamsched_protocol.messages.wire import pack_decision, unpack_decision
from beamsched_protocol.tables import decode_tables
from tests.support.models import DATA
from tests.support.processes import Daemon, beamsched, json_lines, run, until
from tests.support.releases import RELEASES, unpacked
from tests.support.search import search_tables
from tests.support.surface import surface

JOURNALS = sorted((DATA / "released" / "journals").iterdir())
each_journal = pytest.mark.parametrize("journal", JOURNALS, ids=lambda path: path.name)
# What a track is called and what stage it is at, which no change of arithmetic may alter.
LABELS = ("alias", "identity", "confirmed", "tentative", "lost", "misses")


def expected(journal):
    return json.loads((journal / "expected.json").read_text())


def is_searched_anew(was):
    """A search that was killed left no maps to expect, and today's rules go through its last looks again."""
    return "search" in was and "maps" not in was


def test_every_released_name_flag_and_key_is_still_there(tmp_path):
    released = {name for file in (DATA / "released").glob("*.json") for name in json.loads(file.read_text())}
    assert len(released) > 1400
    assert released - surface(tmp_path) == set()


def tables_of(journal):
    return decode_tables(next(read_journal(journal))[0].tables)


@each_journal
def test_a_released_journal_verifies(journal):
    verdict = verify(journal)
    is_of_other_rules = next(read_journal(journal))[0].rules != RULES_VERSION
    assert verdict.decisions == expected(journal)["decisions"]
    assert verdict.of_other_rules == verdict.decisions * is_of_other_rules
    assert (
        f"{'made' if is_of_other_rules else 'gives the'} {verdict.decisions} decisions" in verdict.in_words()
    )


@pytest.mark.parametrize(
    "journal", [j for j in JOURNALS if tables_of(j).kind == "gittins"], ids=lambda path: path.name
)
def test_decisions_by_the_gittins_index_recur(journal):
    for ours, published, _ in replay_journal(journal):
        theirs = unpack_decision(published)
        assert (ours.targets, ours.index or 0) == (theirs.targets, pytest.approx(theirs.index or 0, rel=1e-9))


@each_journal
def test_a_released_journal_exports_and_plays_in_the_scope(journal):
    was, source = expected(journal), JournalSource(journal)
    assert (
        len({fields["cycle"] for _, topic, fields in entries(journal) if topic == "decision"})
        == was["decisions"]
    )
    assert all(write(journal, io.BytesIO()) > was["decisions"] for write in WRITERS.values())
    frame = json.loads(msgspec.json.encode(source.frame(0, None, None)))
    assert (frame["trouble"], frame["cycle"]) == (None, was["cycle"])
    if is_searched_anew(was):
        assert frame["picture"]["count"] >= sum(one["confirmed"] for one in was["estimates"])
    else:
        assert frame["picture"]["count"] == was["targets"]


def test_verify_passes_other_rules_that_chose_otherwise_but_not_damage(tmp_path):
    (source,) = segments(DATA / "released" / "journals" / "0.2-frozen-killed")
    records = list(Segment(source))
    other = replace(unpack_decision(records[5].decision), target="t9", targets=["t9"])
    records[5] = records[5]._replace(decision=pack_decision(other))
    data = PREAMBLE + b"".join(encode_record(*record[:4]) for record in records)
    (tmp_path / source.name).write_bytes(data)
    assert (
        "made 41 decisions, and replay chooses the same targets in 40"
        in beamsched("replay", tmp_path, "--verify").stdout
    )
    assert json_lines(beamsched("replay", tmp_path).stdout)[5]["target"] == "t9"
    (tmp_path / source.name).write_bytes(data[:-500] + b"x" + data[-499:])
    assert "damaged" in beamsched("replay", tmp_path, "--verify", code=1).stderr


def assert_same_targets(rows, was):
    assert len(rows) == was["targets"]
    for estimate in was["estimates"]:
        row = rows[estimate["target"]]
        if "east" in estimate and row.get("misses") and "existence" not in estimate:
            # Release 0.2 left these misses to be replayed, and today's rules let a miss move a track.
            assert (
                math.dist((row["east"], row["north"]), (estimate["east"], estimate["north"]))
                < estimate["error"] / 4
            )
            continue
        # A kinematic journal is filtered and priced by today's rules. Its tracks agree to a decimetre, or
        # to three metres under today's filter of height.
        near = 3e-3 if "height" in estimate else 1e-4
        tolerance = {"rel": 1e-4, "abs": near} if "east" in estimate else {"rel": 1e-9, "abs": 1e-12}
        for key in estimate.keys() - {"target", "existence", *LABELS, *["index"] * ("east" in estimate)}:
            within = {"abs": 0.05} if key == "velocity" and "height" in estimate else tolerance
            assert row[key] == pytest.approx(estimate[key], **within)
        if "existence" in estimate:
            assert row["existence"] == pytest.approx(estimate["existence"], rel=1e-4)
            assert [row.get(key) for key in LABELS] == [estimate.get(key) for key in LABELS]


def assert_same_confirmed_tracks(rows, was):
    """To five metres. Other rules may start and end other tentative tracks."""
    confirmed = {one["target"]: one for one in was["estimates"] if one["confirmed"]}
    assert {name for name, row in rows.items() if row["confirmed"]} == confirmed.keys() != set()
    for name, track in confirmed.items():
        row = rows[name]
        assert math.dist((row["east"], row["north"]), (track["east"], track["north"])) < 5e-3
        assert row["existence"] == pytest.approx(track["existence"], abs=0.01)
        assert [row.get(key) for key in ("alias", "identity")] == [
            track.get(key) for key in ("alias", "identity")
        ]


def assert_same_search(report, maps, was):
    assert {key: report[key] for key in was["search"]} == pytest.approx(was["search"], rel=1e-4)
    for name, released in was["maps"].items():
        assert [maps[name][key] for key in ("azimuths", "ranges")] == [
            released["azimuths"],
            released["ranges"],
        ]
        shades = np.frombuffer(zlib.decompress(base64.b64decode(released["shades"])), np.uint8).astype(int)
        # Rounding may move a cell by one shade of 255.
        assert np.abs(np.frombuffer(maps[name]["shades"], np.uint8) - shades).max() <= 1 < shades.max()


@each_journal
def test_a_daemon_recovers_a_released_journal_and_goes_on_from_it(journal, tmp_path):
    was = expected(journal)
    # A long period keeps the beliefs still while they are read.
    flags = [*was["flags"], "--period", 1000] if "--period" in was["flags"] else was["flags"]
    with contextlib.closing(Daemon(tmp_path, tables_of(journal), *flags, forks=True)) as daemon:
        shutil.copytree(journal, daemon.state / "journal")
        status, rows = daemon.start().status(), daemon.targets()
        assert [status[key] for key in ("cycle", "beam", "targets")] == [was["cycle"], was["beam"], len(rows)]
        if is_searched_anew(was):
            assert_same_confirmed_tracks(rows, was)
        else:
            assert_same_targets(rows, was)
        if "maps" in was:
            assert_same_search(status["search"], daemon.ask("maps"), was)
        with daemon.client() as client:
            client.tick()
        assert verify(daemon.state).decisions >= was["decisions"]


RELEASED_CLIENT = """
import itertools, sys
import beamsched_protocol
assert beamsched_protocol.__file__.startswith(sys.argv[2])
with beamsched_protocol.Client(state_dir=sys.argv[1], source="old") as client:
    client.add_track("new", belief=[0, 1, 0])
    client.reinit({"t0": {"state": 2, "offset": 1}})
    client.drop_track("t1")
    client.flush()
    for decision in itertools.islice(client.decisions(), 50):
        client.measure(decision.target, symbol=0, cycle=decision.cycle)
    client.flush()
"""
# A mast stands 50 km to the east.
SEARCHING_CLIENT = """
import itertools, sys
import beamsched_protocol
assert beamsched_protocol.__file__.startswith(sys.argv[2])
with beamsched_protocol.Client(state_dir=sys.argv[1], source="old") as client:
    for decision in itertools.islice(client.decisions(), 100):
        (look,) = decision.looks
        plots = [{"range": 50, "azimuth": 90}] * (abs(look.azimuth - 90) <= 1)
        client.detections(plots, time=look.time, cycle=decision.cycle)
        print(look.purpose)
    client.flush()
    assert not client.refusals()
"""


def release(version, folder):
    """The environment in which Python imports it."""
    return unpacked(version, folder) or pytest.skip(
        "the release comes from the git history, which this copy lacks"
    )


@pytest.mark.parametrize("version", RELEASES)
def test_the_released_client_works_with_this_daemon(daemon, version, tmp_path):
    environment, running = release(version, tmp_path), daemon()
    run([sys.executable, "-c", RELEASED_CLIENT], running.state, tmp_path / "protocol", env=environment)
    until(lambda: running.status()["accepted"]["measurement"] == 50)
    assert sorted(running.targets()) == ["new", "t0", "t2"]
    assert running.status()["counters"]["lost_messages"] == 0


def test_the_released_client_answers_this_daemons_search(daemon, tmp_path):
    environment, running = release("0.3", tmp_path), daemon(tables=search_tables({"sector": [70, 110]}))
    done = run(
        [sys.executable, "-c", SEARCHING_CLIENT], running.state, tmp_path / "protocol", env=environment
    )
    assert set(done.stdout.split()) >= {"search", "track"}
    assert (running.status()["accepted"]["detections"], running.counter("lost_messages")) == (100, 0)
    (mast,) = running.targets().values()
    assert (mast["confirmed"], round(mast["east"]), round(mast["north"])) == (True, 50, 0)


def test_this_client_works_with_the_released_daemon(daemon, tmp_path):
    environment = release("0.1", tmp_path)
    running = daemon(tables=load_tables(DATA / "formats" / "gittins-1.tables"), env=environment)
    assert "state_id" not in running.status()
    with running.client() as client:
        for at in range(5000):
            client.add_track(f"a{at}")
    assert running.status()["accepted"]["track"] == 5000
