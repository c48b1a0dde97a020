import json

import pytest

from tests.support.processes import beamsched, drive, free_endpoint, until


@pytest.mark.parametrize(
    "command", [["status"], ["targets"], ["watch"], ["send", "track", "target=a"]], ids=str
)
def test_with_no_daemon_each_command_says_so(tmp_path, command):
    assert "no daemon is running" in beamsched(*command, "--state-dir", tmp_path, code=3).stderr


def test_send_changes_what_status_targets_and_watch_show(daemon):
    running = daemon()
    where, hostile = ("--state-dir", running.state), "[red]\x1b[2J:smile:"
    beamsched("send", "track", json.dumps({"target": hostile, "action": "add"}), *where)
    beamsched("send", "reinit", "target=007", "belief=0.5,0.5,0", "offset=-9", *where)
    assert (
        json.loads(beamsched("send", "measurement", "target=t0", "symbol=low", *where).stdout)["target"]
        == "007"
    )
    assert (
        "unknown symbol" in beamsched("send", "measurement", "target=t0", "symbol=7", *where, code=1).stderr
    )
    first = json.loads(beamsched("targets", "--json", *where).stdout)["targets"][0]
    assert (first["target"], first["belief"], first["offset"]) == ("007", [0.5, 0.5, 0], -9)
    assert json.loads(beamsched("status", "--json", *where).stdout)["targets"] == 5
    screen = beamsched("watch", "--count", 2, "--interval", 0.05, *where).stdout
    assert screen.count("> 007") == screen.count("healthy") == screen.count(r"[red]\x1b[2J:smile:") == 2
    assert "\x1b" not in screen


def test_status_exits_1_on_a_fault_and_finds_the_daemon_by_its_config(daemon, tmp_path):
    running = daemon("--connect", free_endpoint(), "--silence-seconds", 0.01)
    drive(running.client(), 1)
    until(lambda: running.status()["faults"])
    (tmp_path / "c.toml").write_text(f'state_dir = "{running.state}"')
    assert "is silent" in beamsched("status", "--config", tmp_path / "c.toml", code=1).stdout
