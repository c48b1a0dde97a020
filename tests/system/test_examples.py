import os
import re
import shutil
import subprocess
import sys

import pytest

from beamsched_daemon import Scheduler
from beamsched_protocol import Measurement
from tests.support.models import ROOT, range_tables
from tests.support.processes import beamsched, require, run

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


def test_the_demo_beats_round_robin_and_leaves_nothing(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    output = beamsched("demo", cwd=scratch, env={**os.environ, "TMPDIR": str(scratch)}).stdout
    ours, periodic = map(float, re.search(r"index ([\d.]+) \+- \S+ round robin ([\d.]+)", output).groups())
    assert ours < periodic - 1
    assert "The journal verifies" in output
    assert [os.path.exists(f"/proc/{pid}") for pid in re.findall(r"pid (\d+)", output)] == [False, False]
    assert not list(scratch.iterdir())
