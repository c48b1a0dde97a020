"""The command in a process of its own, forked from one that has already done its imports."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    ["beamsched_offline.cli.main", "scipy.optimize", "matplotlib.figure", __name__]
)


def _command(arguments, cwd, environment, folder):
    from beamsched_offline.cli.main import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number in (1, 2):
        os.dup2(os.open(folder / str(number), os.O_WRONLY | os.O_CREAT), number)
    sys.argv = ["beamsched", *arguments]
    main()


def forked(arguments, seconds, cwd=None):
    with tempfile.TemporaryDirectory() as folder:
        process = _CONTEXT.Process(
            target=_command, args=(arguments, cwd or os.getcwd(), dict(os.environ), Path(folder))
        )
        process.start()
        process.join(seconds)
        if process.exitcode is None:
            process.kill()
            raise subprocess.TimeoutExpired(arguments, seconds)
        return subprocess.CompletedProcess(
            arguments, process.exitcode, *(Path(folder, name).read_text() for name in "12")
        )
