"""What search's score does without each of its main tuned numbers."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .common import EXAMPLES, command, heading, made_up_ranges, row

# The value of each at which it has no effect.
_WITHOUT = {
    "DENSE_SHARE": 0.0,
    "CLEARED": 1e9,
    "PLACES_WORTH": 1e9,
    "AT_EDGE": 0.0,
    "OF_AN_END": 0.0,
    "LASTING_PLOTS": 0,
    "LEAST_AGE": 1e-9,
    "CONFIRMED": 0.5,
    "WORST_SHOWN": 1e9,
    "SEARCH_DISCOUNT": 1.0,
    "AWAITED": 1.0,
}
_SEEDS = 3
# The kernels read their numbers as they are imported, so each change needs a process of its own.
_EVALUATE = """
import json, sys
from beamsched_daemon import parameters
vars(parameters).update(json.loads(sys.argv.pop(1)))
from beamsched_offline.studies.search.baselines import BASELINES
BASELINES.clear()
from beamsched_offline.cli.main import main
main()
"""


def run(folder: Path, recordings: list[Path]) -> None:
    recording = recordings[0] if recordings else made_up_ranges(folder, "--kinematic")
    command("solve", EXAMPLES / "surveillance.toml", "-o", folder / "t")

    def scores(change: dict[str, float]) -> dict[str, float]:
        flags = ["evaluate", recording, "--tables", folder / "t", "--seeds", str(_SEEDS), "--json"]
        printed = subprocess.check_output(
            [sys.executable, "-c", _EVALUATE, json.dumps(change), *flags], stderr=subprocess.DEVNULL
        )
        return json.loads(printed)["index"]

    changes = [{}, *({name: value} for name, value in _WITHOUT.items())]
    heading(f"GOSPA in m, over {_SEEDS} seeds", "Without", "GOSPA", "Place", "Missed", "False")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for change, found in zip(changes, pool.map(scores, changes), strict=True):
            parts = (f"{found[key]:.0f}" for key in ("place_m", "missed_m", "false_m"))
            row(*change or ["nothing"], f"{found['gospa_m']:.0f} ± {found['gospa_m_stderr']:.0f}", *parts)
