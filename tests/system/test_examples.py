import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from beamsched_daemon import Scheduler
from beamsched_protocol import Measurement
from beamsched_protocol.messages import parse
from tests.support.kinematic import pencil_tables, polar, ring
from tests.support.models import ROOT, range_tables
from tests.support.processes import beamsched, require, run
from tests.support.search import search_tables

CLIENTS = ROOT / "examples" / "clients"


def built_c_client(folder):
    for name in ("msgpack-c", "msgpack") if shutil.which("pkg-config") and shutil.which("cc") else ():
        flags = subprocess.run(
            ["pkg-config", "--cflags", "--libs", "libzmq", name], capture_output=True, text=True
        )
        if not flags.returncode:
            run(
                ["cc", "-Wall", "-Wextra", "-Werror"],
                CLIENTS / "radar.c",
                "-o",
                folder / "radar",
                *flags.stdout.split(),
            )
            return [folder / "radar"]
    return require(False, "a C compiler, libzmq and msgpack-c")


@pytest.mark.parametrize("language", ["python", "c"])
def test_the_example_radar_closes_the_loop(daemon, tmp_path, language):
    command = built_c_client(tmp_path) if language == "c" else [sys.executable, CLIENTS / "radar.py"]
    running, scheduler, expected = daemon(), Scheduler(range_tables(3)), []
    for cycle in range(200):
        expected.append(f"{cycle} {scheduler.decision.target}")
        scheduler.handle(Measurement(scheduler.decision.target, cycle // 3 % 2))
    assert (
        run(command, 200, running.endpoint("listen"), running.endpoint("publish")).stdout.splitlines()
        == expected
    )


@pytest.mark.parametrize("language", ["python", "c"])
def test_the_example_radar_aims(daemon, tmp_path, language):
    command = built_c_client(tmp_path) if language == "c" else [sys.executable, CLIENTS / "radar.py"]
    running, scheduler, expected = daemon(tables=pencil_tables()), Scheduler(pencil_tables()), []
    cue = {"targets": {f.name: polar(*f.at(0)) | {"velocity": f.velocity} for f in ring(3)}, "time": 0}
    beamsched("send", "reinit", json.dumps(cue), "--state-dir", running.state)
    scheduler.handle(parse(b"reinit", cue))
    for cycle in range(1, 100):
        (look,) = scheduler.decision.looks
        expected.append(f"{cycle} {look.target} at {look.azimuth:.2f} degrees, {look.range:.2f} km")
        scheduler.handle(Measurement(look.target, range=look.range, azimuth=look.azimuth, time=look.time))
    assert (
        run(command, 99, running.endpoint("listen"), running.endpoint("publish")).stdout.splitlines()
        == expected
    )


@pytest.mark.parametrize("language", ["python", "c"])
def test_the_example_radar_searches_and_finds_its_mast(daemon, tmp_path, language):
    command = built_c_client(tmp_path) if language == "c" else [sys.executable, CLIENTS / "radar.py"]
    running = daemon("--beams", 2, tables=search_tables(sensor={"sector": [60, 120]}))
    output = run(command, 60, running.endpoint("listen"), running.endpoint("publish")).stdout
    assert {line.split()[1] for line in output.splitlines()} >= {"search", "track"}
    (mast,) = running.targets().values()
    assert (mast["confirmed"], round(mast["east"]), round(mast["north"])) == (True, 50, 0)


@pytest.mark.long
def test_the_demo_beats_round_robin_and_leaves_nothing(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    output = beamsched("demo", cwd=scratch, env={**os.environ, "TMPDIR": str(scratch)}).stdout
    ours, periodic = map(float, re.search(r"index ([\d.]+) \+- \S+ round robin ([\d.]+)", output).groups())
    assert ours < periodic - 1
    assert "The journal verifies" in output
    first, *_, (found, there, false) = (
        tuple(map(int, view)) for view in re.findall(r"s: (\d+) of (\d+), (\d+) false", output)
    )
    assert first[0] <= 2
    assert found >= 0.85 * there > 10
    assert false <= 1
    assert [os.path.exists(f"/proc/{pid}") for pid in re.findall(r"pid (\d+)", output)] == [False] * 3
    assert not list(scratch.iterdir())
