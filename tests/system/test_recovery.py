import resource
import shutil

import pytest

from beamsched_daemon.journal.recovery import recover
from beamsched_offline.replay.journals import replay_journal, verify
from beamsched_protocol import BeamschedError, save_tables
from beamsched_protocol.archive import archives
from beamsched_protocol.errors import BeamschedWarning
from beamsched_protocol.journal import Segment, segments
from tests.stress.kills import MODES, survive_kills
from tests.support.models import solved
from tests.support.processes import DAEMON, drive, run, until


@pytest.mark.parametrize("mode", MODES)
def test_decisions_through_random_kills_equal_an_unbroken_run(tmp_path, mode):
    assert survive_kills(tmp_path, mode, kills=4) > 4


def test_the_journal_rotates_under_its_cap_and_each_segment_replays_alone(daemon):
    running = daemon("--journal-megabytes", 0.1)
    drive(running.client(), 2000)
    until(lambda: len(segments(running.state / "journal")) == 2)
    running.stop(9)
    paths = [*archives(running.state / "journal"), *segments(running.state / "journal")]
    assert paths[0].stem > "0000000002"
    assert sum(path.stat().st_size for path in paths) <= 100_000
    running.tables.unlink()
    assert verify(running.state).decisions == sum(verify(path).decisions - 1 for path in paths) + 1
    assert recover(running.state / "journal").records < 100


def test_a_tail_torn_at_any_byte_recovers_the_last_whole_decision(daemon):
    running = daemon()
    drive(running.client(), 3)
    running.stop(9)
    (path,) = segments(running.state / "journal")
    data = path.read_bytes()
    ends = [*(record.offset for record in Segment(path) if record.kind != b"part"), len(data)][1:]
    for size in range(len(data) + 1):
        path.write_bytes(data[:size])
        found = recover(path.parent)
        assert not found.damage
        assert (found.scheduler.decision.cycle if found.scheduler else -1) == sum(
            end <= size for end in ends
        ) - 1


def test_damage_in_the_middle_is_reported_and_set_aside(daemon):
    running = daemon()
    drive(running.client(), 20)
    running.stop(9)
    (path,) = segments(running.state / "journal")
    data = bytearray(path.read_bytes())
    data[[record for record in Segment(path) if record.decision][10].offset + 30] ^= 1
    path.write_bytes(data)
    with pytest.raises(BeamschedError, match="damaged at byte"):
        verify(running.state)
    assert "damaged at byte" in run(running.command, "--check").stderr
    status = running.start().status()
    assert (status["cycle"], status["healthy"]) == (10, False)
    assert [copy.read_bytes() for copy in (path.parent / "damaged").iterdir()] == [data]


@pytest.mark.parametrize("trouble", ["full", "unwritable"])
def test_on_a_bad_disk_it_goes_on_says_so_and_resumes(daemon, trouble):
    running = daemon()
    client, folder, unlimited = running.client(), running.state / "journal", resource.RLIM_INFINITY
    drive(client, 5)
    if trouble == "full":
        size = running.status()["journal"]["bytes"]
        resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (size // 4, unlimited))
    else:
        shutil.rmtree(folder)
        folder.touch()
    assert drive(client, 20)[-1].cycle == 24
    until(lambda: any("journal is suspended" in fault for fault in running.status()["faults"]))
    resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    if trouble == "unwritable":
        folder.unlink()
    until(lambda: running.status()["healthy"])
    drive(client, 5)
    running.stop(9)
    assert running.start().status()["cycle"] == 30
    if trouble == "full":
        with pytest.warns(BeamschedWarning, match="breaks off at cycle 5 and goes on at 25"):
            assert len(list(replay_journal(running.state))) == 12


def test_state_that_does_not_fit_the_tables_is_kept_until_reset(daemon):
    running = daemon()
    drive(running.client(), 5)
    running.stop()
    save_tables(solved("two-state"), running.tables)
    assert "--reset" in run(DAEMON, "--tables", running.tables, "--state-dir", running.state, code=78).stderr
    running.flags.append("--reset")
    assert running.start().status()["cycle"] == 0


def test_a_clean_stop_leaves_nothing_to_replay(daemon):
    running = daemon()
    drive(running.client(), 20)
    before = running.targets()["t0"]["belief"]
    running.stop()
    found = recover(running.state / "journal")
    assert (found.records, found.scheduler.decision.cycle) == (0, 20)
    assert running.start().targets()["t0"]["belief"] == before
    assert verify(running.state).decisions == 21
