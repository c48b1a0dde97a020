"""Whether the targets will fit under the unit's cap on memory."""

import contextlib
import subprocess
from pathlib import Path

from ...scheduler.core import Scheduler

# `MemoryMax=` in the units that we ship.
_SHIPPED_CAP = 512 * 2**20
# In bytes, from the benchmark of memory: the idle daemon, a target of each kind, and an entry of a belief
# as a target holds it and as the tables list it.
_BASE = 50e6
_EACH_TARGET = {"markov": 1300, "kinematic": 9000}
_EACH_ENTRY, _EACH_LISTED_ENTRY = 8, 42
# The peak of a reload, over the running size.
_PEAK = 1.5


def _cap() -> int:
    """That of the installed unit, if systemd knows one."""
    if Path("/run/systemd/system").is_dir():
        with contextlib.suppress(OSError, ValueError, subprocess.SubprocessError):
            command = ["systemctl", "show", "--property=MemoryMax", "--value", "beamschedd.service"]
            return int(subprocess.run(command, capture_output=True, timeout=5, check=True).stdout)
    return _SHIPPED_CAP


def memory_warnings(scheduler: Scheduler) -> list[str]:
    scenario = scheduler.tables.scenario
    count = max(len(scenario.targets), len(scheduler.view.ids))
    entries = sum(scenario.models[target.model].size for target in scenario.targets)
    entries += (count - len(scenario.targets)) * max(model.size for model in scenario.models.values())
    listed = sum(len(target.belief or ()) for target in scenario.targets)
    beliefs = entries * _EACH_ENTRY + listed * _EACH_LISTED_ENTRY
    running = _BASE + count * _EACH_TARGET.get(scenario.kind, 0) + beliefs
    if running * _PEAK <= (cap := _cap()):
        return []
    return [
        f"{count:,} targets may take {running / 1e6:,.0f} MB, and {running * _PEAK / 1e6:,.0f} MB "
        f"in a reload, but the unit allows {cap / 1e6:,.0f} MB: "
        "raise MemoryMax= with `systemctl edit beamschedd`"
    ]
