"""A daemon with a planted defect."""

import sys

from beamsched_daemon.kernels import sources
from tests.support.models import ROOT
from tests.support.processes import Daemon


class DefectiveDaemon(Daemon):
    """`where` is a module of the daemon and a name in it. The defect is "raise" or "nan"."""

    is_sound = False

    def __init__(self, folder, tables, where, kind="raise"):
        # Compiled kernels call each other directly, past any change to their modules.
        is_kernel = f"beamsched_daemon.{where.partition(':')[0]}" in sources()
        super().__init__(
            folder, tables, env={"PYTHONPATH": str(ROOT), "BEAMSCHED_UNCOMPILED": "1" * is_kernel}
        )
        self._trigger = folder / "trigger"
        self._defect = [str(self._trigger), *where.split(":"), kind]

    @property
    def command(self):
        return [sys.executable, "-m", "tests.support.planting", *self._defect, *super().command[3:]]

    def strike(self):
        self._trigger.touch()

    @property
    def has_struck(self):
        return not self._trigger.exists()
