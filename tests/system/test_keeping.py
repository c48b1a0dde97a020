"""The journal stays small, says how far back it goes, and owns up to what it has lost."""

import errno
import os
import resource

import pytest

from beamsched_daemon.journal.keeping import Keeper
from beamsched_daemon.journal.recovery import recover
from beamsched_daemon.journal.writer import _write
from beamsched_offline.replay.export import entries
from beamsched_offline.replay.journals import journal_decisions, verify
from beamsched_offline.scope.recorded import JournalSource
from beamsched_protocol import BeamschedError
from beamsched_protocol.archive import Archive, archives
from beamsched_protocol.journal import segment_path, segments
from tests.support.kinematic import pencil_tables
from tests.support.processes import drive, until
from tests.support.site import Site, over_control


@pytest.fixture
def archived(daemon):
    """A stopped daemon with archives, and the decisions that it published."""
    running, published = daemon("--journal-megabytes", 1, tables=pencil_tables()), {}
    send = over_control(running)

    def keep(topic, fields):
        decision = send(topic, fields)
        return published.setdefault(decision["cycle"], decision)

    Site(keep, count=5).run(500)
    until(lambda: len(segments(running.state / "journal")) == 2)
    running.stop(9)
    return running, list(published.values())


def test_an_archive_gives_back_every_decision_whole(archived):
    running, published = archived
    folder = running.state / "journal"
    assert any(Archive(path).last > int(path.stem) for path in archives(folder))
    assert verify(running.state) == (len(published) + 1, 0, 0, 0)
    assert [fields for _, topic, fields in entries(running.state) if topic == "decision"][1:] == published
    assert [one.index for one in journal_decisions(running.state, None)][1:] == [
        one["index"] for one in published
    ]
    source = JournalSource(running.state)
    early = [time for time, _, _ in entries(running.state)][100]
    assert source.frame(0, None, early)["looks"][-1]["range"] > 0
    for path in segments(folder):
        path.unlink()
    assert recover(folder).scheduler.decision.cycle > 300
    data = bytearray((path := archives(folder)[0]).read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(BeamschedError, match="damaged at byte"):
        verify(running.state)


def test_what_is_older_than_the_limit_is_deleted_and_the_span_is_shown(daemon):
    running = daemon("--journal-days", 1 / 86_400)
    drive(running.client(), 5)
    until(lambda: running.status()["uptime_seconds"] > running.status()["journal"]["seconds"] + 1)
    assert not list((running.state / "journal").glob("0000000001.*"))
    assert running.restart().status()["cycle"] == 5


def test_on_a_full_disk_the_oldest_files_go_before_recording_stops(tmp_path, monkeypatch):
    for number in range(1, 6):
        segment_path(tmp_path, number).touch()
    keeper, room = Keeper(tmp_path, 10**9, None), 3

    def write(file, data):
        if len(segments(tmp_path)) > room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return len(data)

    monkeypatch.setattr(os, "write", write)
    assert _write(-1, b"abc", 0, keeper) == 3
    assert [int(path.stem) for path in segments(tmp_path)] == [3, 4, 5]
    room = 0
    with pytest.raises(OSError, match="No space"):
        _write(-1, b"abc", 0, keeper)
    assert [int(path.stem) for path in segments(tmp_path)] == [4, 5]


def test_what_a_full_disk_has_cost_is_said_at_the_stop_and_at_the_start(daemon):
    running = daemon()
    drive(client := running.client(), 5)
    resource.prlimit(
        running.process.pid, resource.RLIMIT_FSIZE, (running.status()["journal"]["bytes"] // 2,) * 2
    )
    drive(client, 20)
    assert running.stop() == 0
    (told,) = [line for line in running.logs() if "messages are lost" in line["event"]]
    assert (told["messages"], told["cycle"], told["back_to_cycle"]) == (20, 25, 5)
    assert "at least 20 messages are lost" in running.start().faults()
    assert "gone back from cycle 25 to cycle 5" in running.faults()
    assert running.restart().status()["healthy"]
