import pytest

from beamsched_offline.replay.export import entries
from tests.support.asterix import OTHER_CATEGORY, block, split_blocks
from tests.support.bridges import bridge
from tests.support.kinematic import pencil_tables
from tests.support.models import DATA, recording, solved
from tests.support.processes import beamsched, json_lines, let_pass, until


@pytest.mark.parametrize("host", ["127.0.0.1", "239.255.48.48"])
def test_reports_become_measurements_once_and_junk_does_no_harm(daemon, host):
    running = daemon(tables=solved("ranges"))
    with bridge(running, "--interface", "127.0.0.1", host=host) as link:
        for data in (
            b"\x30\x00\x05\xff\xff",
            b"",
            block(5, 10, 7),
            block(5, 10, 7),
            OTHER_CATEGORY + block(6, 60, 8),
        ):
            link.send(data)
        until(lambda: running.status()["targets"] == 2)
    sent = [
        (fields["target"], fields["range"])
        for _, topic, fields in entries(running.state)
        if topic == "measurement"
    ]
    assert sent == [("1_2_7", 18.52), ("1_2_8", 111.12)]


def test_as_the_spi_it_reinitializes_even_a_daemon_that_starts_late(daemon):
    (running := daemon(tables=solved("ranges"))).stop()
    with bridge(running, "--spi", "0.05") as link:
        link.send(block(5, 60, 7) + block(9, 10, 7))
        running.start()
        assert until(running.targets)["1_2_7"]["belief"] == [1, 0, 0]
    assert running.status()["accepted"]["measurement"] == 0


@pytest.mark.parametrize("flags", [[], ["--spi", "0.02"]], ids=["plots", "spi"])
def test_azimuth_and_time_reach_a_kinematic_tracker(daemon, flags):
    running = daemon(tables=pencil_tables())
    with bridge(running, *flags) as link:
        for seconds in (100, 104, 108):
            link.send(block(seconds, seconds / 8, 7, azimuth=90))
            row = until(lambda: (row := running.targets().get("1_2_7")) and row["time"] == seconds and row)  # noqa: B023
    assert [row["east"], row["north"]] == pytest.approx([13.5 * 1.852, 0], abs=0.01)
    assert row["velocity"] == pytest.approx([1852 / 8, 0], abs=2)


def test_a_real_recording_over_loopback_gives_the_decisions_of_replay(daemon):
    path, running = recording("cat048-five-radars.ast"), daemon(tables=solved("ranges"))
    expected = json_lines(beamsched("replay", path, "--tables", running.tables).stdout)
    blocks = list(split_blocks(path.read_bytes()))
    with bridge(running) as link:
        for at in range(0, len(blocks), 30):
            link.send(b"".join(blocks[at : at + 30]))
        until(lambda: running.status()["cycle"] == len(expected) - 1)
    assert json_lines(beamsched("replay", running.state).stdout) == expected


def test_a_restart_of_the_daemon_loses_no_report(daemon):
    running = daemon(tables=solved("ranges"))
    with bridge(running) as link:
        for track in range(300):
            link.send(block(5, 10, track))
            if track == 100:
                until(lambda: running.status()["targets"])
                running.stop(9)
        running.start()
        until(lambda: running.status()["targets"] == 300)
    assert running.status()["cycle"] == 300


def test_a_stalled_daemon_is_not_fed_old_reports(daemon):
    running = daemon(tables=solved("ranges"))
    with bridge(running) as link:
        link.send(block(5, 10, 1))
        until(running.targets)
        with running.stalled():
            link.send(block(6, 10, 2))
            let_pass(10.5)
        link.send(block(17, 10, 3))
        until(lambda: "1_2_3" in running.targets())
        assert link.log_line("reports are lost")["why"] == "the daemon was stalled"
    assert sorted(running.targets()) == ["1_2_1", "1_2_3"]


def test_as_the_spi_it_does_not_undo_later_looks(daemon):
    running = daemon(tables=solved("ranges"))
    with bridge(running, "--spi", 2) as link, running.client() as radar:
        link.send(block(5, 1, 7))
        let_pass(0.2)
        for _ in range(10):
            radar.measure("1_2_7", symbol=2)
        radar.flush()
        until(lambda: running.status()["accepted"]["reinit"])
    assert running.targets()["1_2_7"]["belief"][2] > 0.9


@pytest.mark.parametrize("flags", [[], ["--spi", "0.02"]], ids=["plots", "spi"])
def test_an_ended_track_is_dropped_and_a_field_monitor_never_comes(daemon, flags):
    running = daemon(tables=solved("ranges"))
    with bridge(running, "--radar", "1/2", *flags) as link:
        link.send(block(1, 2, 1, kind="field-monitor") + block(1, 9, 2, sic=3) + block(1, 50, 7))
        assert list(until(running.targets)) == ["1_2_7"]
        link.send(block(5, 50, 7, kind="last") + block(9, 90, 7))
        until(lambda: list(running.targets()) == ["1_2_7_2"])


def test_system_tracks_need_a_site_and_the_bridge_says_so_at_once(daemon):
    running, data = daemon(tables=solved("ranges")), (DATA / "recordings" / "cat062.ast").read_bytes()
    with bridge(running) as link:
        link.send(data)
        assert link.log_line("none has a report")["left_out"] == {"positions that need --site LAT,LON": 10}
    with bridge(running, "--site", "50,10") as link:
        link.send(data)
        until(lambda: running.status()["cycle"] == 10)
