import contextlib
import re
import signal
import socket
import uuid
from pathlib import Path

import pytest

from beamsched_offline.replay.journals import Verdict, verify
from beamsched_protocol import save_tables
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.transport.installed import CONFIG_DIR, unit_state_dir
from tests.support.models import ROOT, range_tables, solved
from tests.support.processes import PATIENCE, Daemon, beamsched, drive, require_program, run, until

UNITS = sorted((ROOT / "systemd").glob("*.service"))


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_each_unit_is_valid_and_hardened(unit):
    require_program("systemd-analyze")
    assert unit.name not in run(["systemd-analyze", "verify", "--recursive-errors=no"], unit).stderr
    report = run(["systemd-analyze", "security", "--offline=true"], unit).stdout
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 1.7


@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_hears_each_stage_and_the_watchdog(daemon, tmp_path, abstract):
    address = f"@beamsched-{uuid.uuid4()}" if abstract else str(tmp_path / "n")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(address.replace("@", "\0"))
        manager.settimeout(PATIENCE)
        running = daemon(env={"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "300000"})

        def next_stage():
            return until(lambda: manager.recv(99).split()[0].replace(b"WATCHDOG=1", b""))

        assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        running.process.send_signal(signal.SIGHUP)
        assert [next_stage(), next_stage()] == [b"RELOADING=1", b"READY=1"]
        running.process.terminate()
        assert next_stage() == b"STOPPING=1"


def test_the_watchdog_is_fed_through_a_flood(daemon, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "n"))
        manager.setblocking(False)
        running = daemon(env={"NOTIFY_SOCKET": str(tmp_path / "n"), "WATCHDOG_USEC": "150000"})
        sender, heard = running.sender(), []
        message = [b"measurement", pack({"target": "t0", "symbol": 0})]

        def flood_and_listen():
            for _ in range(500):
                sender.send_multipart(message)
            with contextlib.suppress(BlockingIOError):
                heard.append(manager.recv(99))
            return heard.count(b"WATCHDOG=1") > 20

        until(flood_and_listen)
    assert running.status()["cycle"] > 5000


def test_a_reload_swaps_good_tables_and_keeps_the_beliefs(daemon):
    running = daemon()
    drive(client := running.client(), 10)
    before = running.targets()
    for write, cause in (
        (lambda path: path.write_bytes(b"junk"), "not a tables file"),
        (lambda path: save_tables(solved("two-state"), path), "lack the model"),
    ):
        write(running.tables)
        running.process.send_signal(signal.SIGHUP)
        until(lambda cause=cause: cause in "".join(running.status()["faults"]))
        assert running.status()["tables"]["index"] == "gittins"
    save_tables(range_tables(3, "cm", {"edges": [5, 9]}), running.tables)
    running.process.send_signal(signal.SIGHUP)
    until(lambda: running.status()["healthy"])
    for name, row in running.targets().items():
        assert row["belief"] == before[name]["belief"]
        assert row["index"] == pytest.approx(solved("ranges", "cm").indices["m"].chain @ row["belief"])
    assert any("edges or states have changed" in line["event"] for line in running.logs())
    drive(client, 10)
    assert verify(running.state) == Verdict(21)


def test_the_reload_command_fails_if_the_old_tables_stay(daemon):
    running = daemon()
    assert "reloaded" in beamsched("reload", "--state-dir", running.state).stdout
    running.tables.write_text("junk")
    assert "not a tables file" in beamsched("reload", "--state-dir", running.state, code=1).stderr


def test_a_reset_is_asked_of_a_stopped_daemon_and_holds_for_one_start(daemon):
    drive((running := daemon()).client(), 5)
    assert "stop it first" in beamsched("reset", "--state-dir", running.state, code=1).stderr
    running.stop()
    assert "No such option" in beamsched("reset", "--control", "ipc://elsewhere.sock", code=2).stderr
    beamsched("reset", "--state-dir", running.state)
    assert drive(running.start().client(), 2)[0].cycle == 0
    assert running.restart().status()["cycle"] == 2


def test_a_config_file_never_leads_to_a_daemon_that_runs_on_another(daemon, tmp_path, monkeypatch):
    for name in ("main", "north"):
        (tmp_path / f"{name}.toml").write_text("beams = 1")
    running = daemon("--config", tmp_path / "main.toml")
    monkeypatch.setenv("STATE_DIRECTORY", str(running.state))
    assert "runs on" in beamsched("send", "tick", "--config", tmp_path / "north.toml", code=3).stderr
    beamsched("send", "tick", "--config", tmp_path / "main.toml")
    assert running.status()["cycle"] == 1


@pytest.mark.parametrize(
    ("config", "folder"),
    [
        ("beamschedd.toml", "/var/lib/beamsched"),
        ("north.toml", "/var/lib/beamsched-north"),
        ("a/b.toml", None),
    ],
)
def test_each_config_file_of_a_unit_has_that_units_state_folder(config, folder):
    assert unit_state_dir(CONFIG_DIR / config) == (folder and Path(folder))


def test_lines_for_the_journal_have_a_priority_and_are_plain_text(tmp_path):
    (log := tmp_path / "log").touch()
    stream = {"JOURNAL_STREAM": f"{log.stat().st_dev}:{log.stat().st_ino}"}
    with contextlib.closing(Daemon(tmp_path, range_tables(3), env=stream)) as running:
        running.start().client().drop_track("a\n<0>b")
        until(lambda: "refused" in log.read_text())
    assert [line.partition(":")[0] for line in log.read_text().splitlines()] == [
        "<6>ready",
        "<4>message refused",
    ]


def test_a_bridge_with_a_bad_address_exits_as_a_bad_configuration(tmp_path):
    assert (
        "a host and a port"
        in beamsched("bridge", "--udp", "nonsense", "--state-dir", tmp_path, code=78).stderr
    )
