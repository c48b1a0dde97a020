import shutil
import signal

import pytest
import zmq

from beamsched_protocol import BeamschedError
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.transport.control import NoDaemon, ask
from beamsched_protocol.transport.keys import create_pair
from beamsched_protocol.transport.sockets import Credentials
from tests.support.asterix import block
from tests.support.bridges import bridge
from tests.support.processes import PATIENCE, beamsched, drive, free_endpoint, until


@pytest.fixture
def keys(tmp_path):
    for name in ("daemon", "friend", "stranger"):
        create_pair(tmp_path / name)
    (tmp_path / "allowed").mkdir()
    shutil.copy(tmp_path / "friend.key", tmp_path / "allowed")
    return lambda name: (
        Credentials(tmp_path / f"{name}.key_secret", tmp_path / "daemon.key") if name else Credentials()
    )


@pytest.fixture
def guarded(daemon, keys, tmp_path):
    return lambda *flags: daemon(
        "--secret-key", tmp_path / "daemon.key_secret", "--allow", tmp_path / "allowed", *flags
    )


@pytest.mark.parametrize("name", ["stranger", None])
def test_an_unlisted_client_can_neither_send_nor_read_nor_ask(guarded, keys, name):
    running = guarded(*on_tcp())
    stranger = running.client(**keys(name)._asdict(), timeout=0.3)
    assert stranger.next_decision(0) is None
    assert drive(running.client(**keys("friend")._asdict()), 20)[-1].cycle == 19
    with pytest.raises(NoDaemon):
        stranger.measure("t0", symbol=0)
    with pytest.raises(NoDaemon):
        ask(running.endpoint("control"), {"command": "status"}, keys(name), 0.3)
    assert stranger.next_decision(0.1) is None
    status = ask(running.endpoint("control"), {"command": "status"}, keys("friend"))
    assert status["accepted"]["measurement"] == 20
    assert (status["counters"]["denied_peers"] > 0) == bool(name)


def test_a_source_must_be_listed_too_and_a_reload_reads_the_list(guarded, keys, tmp_path):
    running = guarded("--connect", endpoint := free_endpoint())
    source = running.socket(zmq.PUB)
    keys("stranger").apply(source, endpoint)
    source.bind(endpoint)

    def status():
        source.send_multipart([b"measurement", pack({"target": "t0", "symbol": 0})])
        return running.status()

    until(lambda: status()["counters"]["denied_peers"])
    assert status()["cycle"] == 0
    shutil.copy(tmp_path / "stranger.key", tmp_path / "allowed")
    running.process.send_signal(signal.SIGHUP)
    until(lambda: status()["cycle"])


def test_a_denied_client_says_why_and_connects_once_its_key_is_added(guarded, keys, tmp_path, caplog):
    running = guarded("--listen", free_endpoint(), "--publish", free_endpoint())
    client = running.client(**keys("stranger")._asdict(), timeout=1.5)
    with pytest.raises(NoDaemon, match="allow"):
        client.add_track("a")
    until(lambda: client.next_decision(0.05) or "allow" in caplog.text)
    shutil.copy(tmp_path / "stranger.key", tmp_path / "allowed")
    running.process.send_signal(signal.SIGHUP)
    until(lambda: running.counter("reloads"))
    assert drive(client, 3)[-1].cycle == 2


def test_a_denied_bridge_says_why_and_connects_once_its_key_is_added(guarded, tmp_path):
    running = guarded("--listen", endpoint := free_endpoint())
    flags = "--secret-key", tmp_path / "stranger.key_secret", "--server-key", tmp_path / "daemon.key"
    with bridge(running, "--to", endpoint, *flags) as link:
        assert "allow" in link.log_line("cannot connect")["why"]
        shutil.copy(tmp_path / "stranger.key", tmp_path / "allowed")
        running.process.send_signal(signal.SIGHUP)
        link.send(block(5, 10, 7))
        until(lambda: "1_2_7" in running.targets())


def on_tcp():
    return (part for flag in ("--listen", "--publish", "--control") for part in (flag, free_endpoint()))


def test_a_read_only_key_sees_everything_and_changes_nothing(guarded, keys, tmp_path):
    (tmp_path / "allowed" / "read-only").mkdir()
    shutil.copy(tmp_path / "stranger.key", tmp_path / "allowed" / "read-only")
    running, display = guarded(*on_tcp()), keys("stranger")
    client, control = running.client(**display._asdict(), timeout=1.5), running.endpoint("control")
    assert client.next_decision(PATIENCE).cycle == 0
    with pytest.raises(NoDaemon, match="read-only cannot send"):
        client.tick()
    for request in ({"command": "send", "topic": "tick", "payload": pack({})}, {"command": "reload"}):
        with pytest.raises(BeamschedError, match="may only read"):
            ask(control, request, display)
    assert ask(control, {"command": "targets"}, display)["cycle"] == 0


def test_a_reload_cuts_off_a_revoked_key_and_nobody_else(guarded, keys, tmp_path):
    shutil.copy(tmp_path / "stranger.key", tmp_path / "allowed")
    running = guarded(*on_tcp())
    friend, leaver = (running.client(**keys(name)._asdict(), timeout=1) for name in ("friend", "stranger"))
    drive(leaver, 3)
    assert [one.next_decision(PATIENCE).cycle for one in (friend, leaver)] == [3, 3]
    (tmp_path / "allowed" / "stranger.key").unlink()
    (config := tmp_path / "own.toml").write_text(
        f'control = "{running.endpoint("control")}"\nsecret_key = "daemon.key_secret"'
    )
    beamsched("reload", "--config", config)
    leaver.add_track("intruder")
    with pytest.raises(NoDaemon, match="denied our key"):
        leaver.flush()
    friend.tick()
    assert drive(friend, 5)[-1].cycle == 8
    assert leaver.next_decision(0.2) is None
    assert ask(running.endpoint("control"), {"command": "status"}, keys("friend"))["targets"] == 3


def test_keygen_hides_the_secret_and_never_overwrites(tmp_path):
    beamsched("keygen", tmp_path / "radar")
    assert (tmp_path / "radar.key_secret").stat().st_mode & 0o777 == 0o600
    with pytest.raises(BeamschedError, match="exists"):
        create_pair(tmp_path / "radar")
