"""The package under a live systemd. The steps run in order, and each begins where the last one ended."""

import json
import shutil

import pytest

from beamsched_offline.replay.journals import read_journal
from beamsched_protocol import save_tables
from tests.live.machine import booted
from tests.support.asterix import block
from tests.support.models import DATA, ROOT, range_tables, solved
from tests.support.processes import run, until

MAIN, NORTH = "/etc/beamsched/beamschedd.toml", "/etc/beamsched/north.toml"
TABLES, PYTHON = "/etc/beamsched/beamsched.tables", "/usr/lib/beamsched/bin/python"
POLICY = "/usr/sbin/policy-rc.d"
RELEASED = DATA / "released" / "journals" / "0.1-frozen"


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    with booted(ROOT / "build" / "live", tmp_path_factory.mktemp("live") / "root") as started:
        files = started.root / "srv"
        shutil.copy(next((ROOT / "dist").glob("*.deb")), files / "beamsched.deb")
        shutil.copy(next((ROOT / "build" / "released" / "dist").glob("*.deb")), files / "released.deb")
        shutil.copy(DATA / "formats" / "kinematic-1.tables", files / "kinematic.tables")
        shutil.copytree(RELEASED, files / "released")
        (files / "released.tables").write_bytes(next(read_journal(RELEASED))[0].tables)
        (files / "report").write_bytes(block(5, 10, 7))
        save_tables(range_tables(3), files / "ranges.tables")
        save_tables(solved("two-state"), files / "other.tables")
        yield started


def status(machine, flags=""):
    return json.loads(machine.run(f"beamsched status --json {flags}", None))


def await_another_process(machine, pid):
    until(lambda: machine.unit("beamschedd", "MainPID") not in (str(pid), "0"))
    until(lambda: machine.unit("beamschedd", "ActiveState") == "active")


def test_lintian_finds_nothing_that_is_not_explained():
    assert (
        run(["lintian", "--allow-root", "--fail-on", "error,warning"], *(ROOT / "dist").glob("*.deb")).stdout
        == ""
    )


def test_it_installs_with_no_network_and_does_not_start_without_tables(machine):
    assert "not started" in machine.run("dpkg -i /srv/beamsched.deb")
    assert machine.unit("beamschedd", "ActiveState") == "inactive"
    assert machine.unit("beamschedd", "UnitFileState") == "disabled"


def test_it_starts_and_only_the_group_may_use_it(machine):
    # A timed-out look would move the cycle on while a step reads it.
    machine.run(f"cp /srv/ranges.tables {TABLES}; sed -i '/^miss_after/d; /^silence/d' {MAIN}")
    machine.run(f"echo 'metrics = \"127.0.0.1:9550\"' >>{MAIN}; systemctl enable --now beamschedd")
    machine.run("useradd -G beamsched radar; useradd stranger")
    machine.run(f"{PYTHON} /usr/share/doc/beamsched/examples/clients/radar.py 20", user="radar")
    assert "join the group" in machine.run("beamsched status", 3, user="stranger")
    assert status(machine)["cycle"] == 20


def test_the_metrics_include_those_of_the_process(machine):
    code = "import urllib.request as u; print(u.urlopen('http://127.0.0.1:9550').read().decode())"
    text = machine.run(f'python3 -c "{code}"')
    assert all(f"\nprocess_{name}" in text for name in ("cpu_seconds_total", "resident_memory", "open_fds"))


def test_a_reload_fails_on_junk_and_the_log_shows_it_as_an_error(machine):
    assert machine.run("journalctl -u beamschedd -p warning -q") == ""
    machine.run(f"echo junk >{TABLES}")
    machine.run("systemctl reload beamschedd", 1)
    assert "reload failed, the old tables stay: error=" in machine.run(
        "journalctl -u beamschedd -p err -o cat"
    )
    machine.run(f"cp /srv/ranges.tables {TABLES}; systemctl reload beamschedd")
    assert (status(machine)["healthy"], status(machine)["cycle"]) == (True, 20)


@pytest.mark.parametrize(("number", "cause"), [("KILL", "signal"), ("STOP", "watchdog")])
def test_it_comes_back_with_its_state(machine, number, cause):
    before = status(machine)
    machine.run(f"kill -{number} {before['pid']}")
    await_another_process(machine, before["pid"])
    assert f"result '{cause}'" in machine.run("journalctl -u beamschedd")
    assert [status(machine)[key] for key in ("cycle", "state_id")] == [20, before["state_id"]]


def test_an_instance_is_reached_by_its_config_file(machine):
    machine.run(f"echo 'tables = \"beamsched.tables\"' >{NORTH}")
    machine.run(f"beamsched status --config {NORTH}", 3)
    machine.run("systemctl enable --now beamschedd@north; systemctl reload beamschedd@north")
    machine.run("cd /etc/beamsched; beamsched send --config north.toml track target=x action=add")
    assert (status(machine)["targets"], status(machine, f"--config {NORTH}")["targets"]) == (3, 4)


def test_the_bridge_feeds_the_daemon_and_a_bad_address_stops_it_for_good(machine):
    machine.run("systemctl start beamsched-bridge; cat /srv/report >/dev/udp/127.0.0.1/8600")
    until(lambda: status(machine)["targets"] == 4)
    machine.run("sed -i s/127.0.0.1:8600/nonsense/ /etc/beamsched/bridge.env")
    machine.run("systemctl restart beamsched-bridge", 1)
    assert [machine.unit("beamsched-bridge", key) for key in ("ActiveState", "ExecMainStatus")] == [
        "failed",
        "78",
    ]
    assert "needs a host and a port" in machine.run("journalctl -u beamsched-bridge -p err")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (f"echo 'beams = 0' >>{MAIN}", "beams cannot be"),
        (f"chmod 600 {TABLES}", "the user beamsched cannot read"),
        (f"cp {TABLES} /root/t; sed -i 's|beamsched.tables|/root/t|' {MAIN}", "hides /root"),
        (f"cp /srv/other.tables {TABLES}", "/var/lib/beamsched does not fit"),
    ],
    ids=["a bad key", "root's rights", "root's home", "the unit's state"],
)
def test_check_as_root_refuses_what_the_unit_then_exits_78_on(machine, fault, words):
    machine.run(f"cp -a /etc/beamsched /srv/good; {fault}")
    assert words in machine.run(f"beamschedd --config {MAIN} --check", 78)
    machine.run("systemctl restart beamschedd", 1)
    assert [machine.unit("beamschedd", key) for key in ("ActiveState", "ExecMainStatus")] == ["failed", "78"]
    machine.run("cp -a /srv/good/. /etc/beamsched; rm -r /srv/good; systemctl start beamschedd")
    assert machine.run(f"beamschedd --config {MAIN} --check") == "The configuration is good."


def test_both_ways_to_reset_are_safe_for_root(machine):
    assert "stop it first" in machine.run(f"beamsched reset --config {MAIN}", 1)
    machine.run(f"systemctl stop beamschedd; cp /srv/other.tables {TABLES}; beamsched reset --config {MAIN}")
    machine.run("systemctl start beamschedd; beamsched send tick; systemctl restart beamschedd")
    assert (status(machine)["cycle"], status(machine)["healthy"]) == (1, True)
    machine.run(f"systemctl stop beamschedd; cp /srv/ranges.tables {TABLES}; rm /var/lib/beamsched/*.lock")
    machine.run(f"timeout -s KILL 3 beamschedd --config {MAIN} --state-dir /var/lib/beamsched --reset", None)
    machine.run("systemctl start beamschedd")
    assert [status(machine)[key] for key in ("cycle", "targets", "healthy")] == [0, 3, True]


def test_an_upgrade_restarts_what_runs_and_keeps_its_state_and_config(machine):
    machine.run("beamsched send track target=kept action=add")
    before = [status(machine, f"--config {config}") for config in (MAIN, NORTH)]
    machine.run("dpkg -i /srv/beamsched.deb")
    for config, was in zip((MAIN, NORTH), before, strict=True):
        now = status(machine, f"--config {config}")
        assert now["pid"] != was["pid"]
        assert (now["state_id"], now["targets"]) == (was["state_id"], 4)
    assert "\nmetrics =" in machine.run(f"cat {MAIN}")
    assert machine.unit("beamsched-bridge", "ActiveState") != "active"


def test_removing_it_stops_all_and_keeps_the_journal(machine):
    machine.run("dpkg -r beamsched")
    assert machine.run("systemctl list-units --state=active --no-legend 'beamsched*'") == ""
    assert machine.run("find /usr/lib -name 'beamsched*'") == ""
    assert machine.run("ls /var/lib/beamsched/journal")


def test_it_goes_on_from_the_journal_of_the_first_release(machine):
    was = json.loads((RELEASED / "expected.json").read_text())
    machine.run(f"cd /var/lib/beamsched; rm journal/*; cp /srv/released.tables {TABLES}")
    machine.run("install -o beamsched -g beamsched -m 640 /srv/released/*.journal /var/lib/beamsched/journal")
    machine.run("dpkg -i /srv/beamsched.deb")
    assert [status(machine)[key] for key in ("cycle", "beam", "targets")] == [
        was["cycle"],
        was["beam"],
        was["targets"],
    ]
    assert "verified" in machine.run("beamsched replay /var/lib/beamsched --verify")
    assert machine.unit("beamschedd@north", "ActiveState") == "active"
    assert machine.unit("beamsched-bridge", "UnitFileState") == "disabled"


def test_a_policy_that_forbids_it_stops_nothing_and_a_purge_leaves_only_the_journal(machine):
    machine.run(f"printf '#!/bin/sh\\nexit 101\\n' >{POLICY}; chmod +x {POLICY}")
    pid = machine.unit("beamschedd", "MainPID")
    machine.run("dpkg -i /srv/beamsched.deb; dpkg -r beamsched")
    assert machine.unit("beamschedd", "MainPID") == pid != "0"
    machine.run(f"rm {POLICY}; systemctl stop 'beamsched*'; dpkg --purge beamsched")
    assert machine.run("find /etc/systemd /var/lib/systemd -name 'beamsched*'") == ""
    machine.run("test -d /var/lib/beamsched/journal")


def tracks(machine):
    rows = json.loads(machine.run("beamsched targets --json"))["targets"]
    return {
        row["target"]: pytest.approx([row["east"], row["north"], *row["velocity"], row["offset"]])
        for row in rows
        if "east" in row
    }


def test_an_upgrade_from_the_last_release_loses_no_track_and_keeps_what_was_enabled(machine):
    machine.run(f"rm -r /var/lib/beamsched* /etc/beamsched; install -D /srv/kinematic.tables {TABLES}")
    machine.run(f"dpkg -i /srv/released.deb; sed -i '/^miss_after/d; /^silence/d' {MAIN}")
    machine.run("systemctl restart beamschedd; systemctl enable --now beamsched-bridge")
    cues = {
        f"t{at}": {"range": 20 + at, "azimuth": 7 * at, "velocity": [100, -at], "offset": -at / 100}
        for at in range(30)
    }
    machine.run(f"beamsched send reinit '{json.dumps({'targets': cues, 'time': 0})}'")
    machine.run(f"{PYTHON} /usr/share/doc/beamsched/examples/clients/radar.py 200")
    was, before, bridge = status(machine), tracks(machine), machine.unit("beamsched-bridge", "MainPID")
    assert len(before) >= 30
    assert machine.run("beamschedd --version") == "beamschedd 0.3.0"
    machine.run("dpkg -i --force-confold /srv/beamsched.deb")
    now = status(machine)
    assert now["pid"] != was["pid"]
    assert now["kernels"]["compiled"]
    assert (now["state_id"], now["cycle"], now["healthy"]) == (was["state_id"], was["cycle"], True)
    assert {name: one.expected for name, one in tracks(machine).items()} == before
    assert machine.unit("beamsched-bridge", "MainPID") not in (bridge, "0")
    assert {machine.unit(name, "UnitFileState") for name in ("beamschedd", "beamsched-bridge")} == {"enabled"}
    machine.run(f"{PYTHON} /usr/share/doc/beamsched/examples/clients/radar.py 20")
    machine.run("beamsched replay /var/lib/beamsched --verify")


def test_tracks_are_forwarded_by_a_unit(machine):
    machine.run("sed -i '/^FORWARD/s/$/ --site 48,10/' /etc/beamsched/forward-example.env")
    machine.run("systemctl enable --now beamsched-forward@example")
    path = machine.root / "var" / "lib" / "beamsched.tracks" / "present.geojson"
    until(path.exists)
    assert len(json.loads(path.read_text())["features"]) >= 30


def test_a_unit_that_was_disabled_stays_so_through_an_upgrade_and_a_removal(machine):
    machine.run("systemctl disable --now beamschedd; dpkg -i /srv/beamsched.deb; dpkg -r beamsched")
    machine.run("dpkg -i /srv/beamsched.deb")
    states = [machine.unit(name, "ActiveState") for name in ("beamschedd", "beamsched-forward@example")]
    assert (machine.unit("beamschedd", "UnitFileState"), states) == ("disabled", ["inactive", "active"])
