"""A daemon with a defect in one function, which strikes while a file exists.

python -m tests.support.defects FILE MODULE NAME KIND, and then the daemon's flags
"""

import importlib
import math
import sys
from pathlib import Path

from tests.support.models import ROOT
from tests.support.processes import Daemon


class DefectiveDaemon(Daemon):
    """`where` is a module of the daemon and a name in it. The defect is "raise" or "nan"."""

    is_sound = False

    def __init__(self, folder, tables, where, kind="raise"):
        super().__init__(folder, tables, env={"PYTHONPATH": str(ROOT), "BEAMSCHED_UNCOMPILED": "1"})
        self._trigger = folder / "trigger"
        self._defect = [str(self._trigger), *where.split(":"), kind]

    @property
    def command(self):
        return [sys.executable, "-m", __name__, *self._defect, *super().command[3:]]

    def strike(self, times=1):
        self._trigger.write_text(str(times))

    @property
    def has_struck(self):
        return not self._trigger.exists()


def spoilt(value):
    """The same, with NaN for its numbers."""
    if isinstance(value, float | complex):
        return math.nan
    if isinstance(value, list | tuple):
        return type(value)(map(spoilt, value))
    for name, part in getattr(value, "__dict__", {}).items():
        if isinstance(part, float):
            setattr(value, name, math.nan)
    return value


def plant(trigger, module, name, kind):
    """The function does its work before it fails, so that there is something to undo."""
    owner, (*classes, name) = importlib.import_module(f"beamsched_daemon.{module}"), name.split(".")
    owner = getattr(owner, classes[0]) if classes else owner
    sound = getattr(owner, name)

    def defective(*arguments):
        result = sound(*arguments)
        if not trigger.exists():
            return result
        left = int(trigger.read_text()) - 1
        trigger.write_text(str(left)) if left else trigger.unlink()
        if kind == "raise":
            raise ZeroDivisionError("planted")
        return spoilt(result)

    setattr(owner, name, defective)


if __name__ == "__main__":
    from beamsched_daemon.__main__ import main

    plant(Path(sys.argv[1]), *sys.argv[2:5])
    del sys.argv[1:5]
    main()
