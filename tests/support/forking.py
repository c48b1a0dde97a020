"""Our two programs in processes of their own, forked from one that has already done the imports."""

import importlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_MODULES = {"beamsched": "beamsched_offline.cli.main", "beamschedd": "beamsched_daemon.__main__"}
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([*_MODULES.values(), __name__, "tests.support.preloaded"])


def _run(words, cwd, environment, outputs):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for number, path in outputs.items():
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    sys.argv = words
    importlib.import_module(_MODULES[words[0]]).main()


class Forked:
    """As much of `Popen` as the tests need. `outputs` gives the files of descriptors 1 and 2."""

    def __init__(self, words, outputs, environment, cwd=None):
        self._words = words
        self._process = _CONTEXT.Process(target=_run, args=(words, cwd or os.getcwd(), environment, outputs))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def wait(self, seconds):
        self._process.join(seconds)
        if self.poll() is None:
            self._process.kill()
            raise subprocess.TimeoutExpired(self._words, seconds)
        return self.poll()


def forked(arguments, seconds, cwd=None):
    with tempfile.TemporaryDirectory() as folder:
        outputs = {number: Path(folder, str(number)) for number in (1, 2)}
        code = Forked(["beamsched", *arguments], outputs, dict(os.environ), cwd).wait(seconds)
        return subprocess.CompletedProcess(arguments, code, *(path.read_text() for path in outputs.values()))
