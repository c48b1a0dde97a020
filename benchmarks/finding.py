"""How `track` grows with a recording, and how well it tells who is who."""

import csv
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.studies.steering.sky import passing
from beamsched_offline.tracking.finding import find_tracks
from beamsched_offline.tracking.plots import load_plots
from tests.support.rotating import idf1, save, swept
from tests.support.scenes import KINDS, is_right, scene

from .common import command, heading, row

_HOUR, _AIRCRAFT, _STAY, _FALSE_PLOTS_A_SCAN = 3600, 56, 900, 5
# Lower seeds served to write the tracker, and serve its tests.
_SEEDS = range(100, 110)


def recorded(folder: Path, hours: float) -> tuple[Path, list[str]]:
    """A rotating radar's recording, and the aircraft that made each plot."""
    rows = swept(passing(_AIRCRAFT, 0, _STAY, hours * _HOUR, 1), false=_FALSE_PLOTS_A_SCAN)
    recording = save(folder / "in.csv", [(time, name or "none", *place) for time, name, *place in rows])
    return recording, [one[1] for one in rows]


def score(names: list[str], tracked: Path) -> float:
    with tracked.open(encoding="utf-8-sig") as file:
        return idf1(names, [one["target"] for one in csv.DictReader(file)])


def _is_right(folder: Path, kind: str, seed: int) -> bool:
    names, _ = scene(kind, seed, file := folder / f"{kind} {seed}.csv")
    with warnings.catch_warnings(action="ignore"):
        found = find_tracks(load_plots(file, Reading(), Tally()), None, None, lambda text: None)
    return is_right(names, found.labels())


def run_scenes(folder: Path) -> None:
    heading(f"Made-up recordings that come out right, of {len(_SEEDS)} of each kind", "Kind", "Right")
    with ProcessPoolExecutor(2) as pool:
        for kind in KINDS:
            row(kind, sum(pool.map(_is_right, [folder] * len(_SEEDS), [kind] * len(_SEEDS), _SEEDS)))


def run(folder: Path) -> None:
    """The baseline is `convert`, which only reads and writes the same plots."""
    heading(
        "track, with no option", "Hours", "Plots", "IDF1", "Seconds", "Over convert", "Plots a second", "MB"
    )
    for hours in (1, 10):
        recording, names = recorded(folder, hours)
        baseline, _ = command("convert", recording, "--kinematic", "-o", folder / "same.csv")
        seconds, size = command("track", recording, "-o", folder / "out.csv")
        speeds = f"{seconds:.0f}", f"{seconds / baseline:.0f}", f"{len(names) / seconds:,.0f}"
        row(hours, f"{len(names):,}", f"{score(names, folder / 'out.csv'):.3f}", *speeds, f"{size:.0f}")
