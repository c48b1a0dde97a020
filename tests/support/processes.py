"""Real daemons and commands, in processes of their own."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import msgpack
import pytest
import zmq

from beamsched_protocol import Client, save_tables
from beamsched_protocol.transport.control import ask
from beamsched_protocol.transport.endpoints import usable, why_unreachable
from tests.support.forking import Forked, forked

PATIENCE, _LONGEST = 30, 120
TOOL = [sys.executable, "-m", "beamsched_offline"]
DAEMON = [sys.executable, "-m", "beamsched_daemon"]


def until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return found


def let_pass(seconds):
    """For tests in which time itself is the input, such as an outage. Nothing else is waited for."""
    time.sleep(seconds)


def run(command, *arguments, code=0, **options):
    words = [*command, *map(str, arguments)]
    return _checked(subprocess.run(words, capture_output=True, text=True, timeout=_LONGEST, **options), code)


def _checked(done, code):
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def beamsched(*arguments, code=0, cwd=None, **options):
    if options:
        return run(TOOL, *arguments, code=code, cwd=cwd, **options)
    return _checked(forked(list(map(str, arguments)), _LONGEST, cwd), code)


@contextlib.contextmanager
def in_background(*arguments):
    """Gives the file that has what the command prints. It must end cleanly when it is asked to."""
    with tempfile.NamedTemporaryFile() as file:
        log = Path(file.name)
        process = Forked(["beamsched", *map(str, arguments)], {1: log, 2: log}, dict(os.environ))
        try:
            yield log
        finally:
            process.send_signal(signal.SIGTERM)
            code = process.wait(PATIENCE)
        assert code == 0, log.read_text()


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def free_endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


def require(present, what):
    """CI installs every tool, so there a missing one is a failure."""
    if not present:
        (pytest.fail if os.environ.get("BEAMSCHED_REQUIRE_TOOLS") else pytest.skip)(f"needs {what}")


def require_program(name):
    require(shutil.which(name), name)


def receive(subscriber, topic):
    deadline = time.monotonic() + PATIENCE
    while subscriber.poll(max(deadline - time.monotonic(), 0) * 1000):
        found, payload = subscriber.recv_multipart()
        if found == topic:
            return msgpack.unpackb(payload)
    raise AssertionError(f"no {topic} came")


class Daemon:
    # The daemon lives through its own defects, so each test looks for them in its log.
    is_sound = True

    def __init__(self, folder, tables, *flags, env=None, forks=False):
        """Forking saves half a second, where neither the environment nor the memory matters."""
        self._forks = forks
        folder.mkdir(exist_ok=True)
        self.state, self.tables, self._log = folder / "state", folder / "daemon.tables", folder / "log"
        save_tables(tables, self.tables)
        self.flags, self._env = list(map(str, flags)), {**os.environ, **(env or {})}
        self.process = None
        self._context, self._clients = zmq.Context(), []
        # Sockets are held here, since one that is collected closes itself.
        self._sockets = []

    def endpoint(self, name):
        flag = f"--{name}"
        return (
            self.flags[self.flags.index(flag) + 1]
            if flag in self.flags
            else f"ipc://{self.state}/{name}.sock"
        )

    @property
    def command(self):
        return [*DAEMON, "--tables", str(self.tables), "--state-dir", str(self.state), *self.flags]

    def start(self, wait=True):
        with self._log.open("ab") as log:
            self.process = (
                Forked(["beamschedd", *self.command[len(DAEMON) :]], {2: self._log}, self._env)
                if self._forks
                else subprocess.Popen(self.command, stderr=log, env=self._env)
            )
        if wait:
            until(lambda: self.process.poll() is not None or not why_unreachable(self.endpoint("publish")))
            assert self.process.poll() is None, self._log.read_text()
        return self

    def stop(self, number=15):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)

    def close(self):
        if self.process:
            self.stop(9)
        self._context.destroy(0)
        for client in self._clients:
            client._context.destroy(0)
        if self.is_sound and self._log.is_file():
            assert "internal failure" not in self._log.read_text(errors="replace"), self._log.read_text()

    def logs(self):
        return json_lines(self._log.read_text())

    def ask(self, command, **fields):
        return ask(self.endpoint("control"), {"command": command, **fields}, seconds=PATIENCE)

    def status(self):
        return self.ask("status")

    def faults(self):
        return "\n".join(self.status()["faults"])

    def counter(self, name):
        return self.status()["counters"][name]

    def restart(self):
        self.stop(9)
        return self.start()

    @contextlib.contextmanager
    def stalled(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def targets(self):
        return {row["target"]: row for row in self.ask("targets")["targets"]}

    def client(self, **options):
        self._clients.append(Client(self.endpoint("listen"), self.endpoint("publish"), **options))
        return self._clients[-1]

    def socket(self, kind, **options):
        self._sockets.append(made := self._context.socket(kind))
        for name, value in {"linger": 0, **options}.items():
            setattr(made, name, value)
        return made

    def subscriber(self, topic=b"", **options):
        subscriber = self.socket(zmq.SUB, **options)
        subscriber.subscribe(topic)
        subscriber.connect(usable(self.endpoint("publish")))
        return subscriber

    def sender(self):
        """A raw publisher that the daemon has subscribed to, and that waits rather than drops."""
        sender = self.socket(zmq.XPUB, xpub_nodrop=1, sndtimeo=PATIENCE * 1000, rcvtimeo=PATIENCE * 1000)
        sender.connect(usable(self.endpoint("listen")))
        while sender.recv() != b"\1":
            pass
        return sender

    def memory(self):
        with open(f"/proc/{self.process.pid}/statm") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def drive(client, cycles):
    """Answer some decisions, with symbols that depend on the cycle alone. Returns the decisions."""
    decisions = []
    for _ in range(cycles):
        decisions.append(decision := client.next_decision(PATIENCE))
        for target in decision.targets:
            client.measure(target, symbol=decision.cycle * 7 // 5 % 3, cycle=decision.cycle)
    client.flush()
    return decisions
