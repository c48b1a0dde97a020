"""The daemon, with a defect in one function that strikes once if a file exists.

python -m tests.support.planting FILE MODULE NAME KIND, and then the daemon's flags
"""

import importlib
import math
import sys
from pathlib import Path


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
        trigger.unlink()
        if kind == "raise":
            raise ZeroDivisionError("planted")
        return spoilt(result)

    setattr(owner, name, defective)


if __name__ == "__main__":
    from beamsched_daemon.__main__ import main

    plant(Path(sys.argv[1]), *sys.argv[2:5])
    del sys.argv[1:5]
    main()
