"""How `track` grows with a recording, and how well it tells who is who."""

import csv
from pathlib import Path

from beamsched_offline.studies.steering.sky import passing
from tests.support.rotating import idf1, save, swept

from .common import command, heading, row

_HOUR, _AIRCRAFT, _STAY, _FALSE_PLOTS_A_SCAN = 3600, 56, 900, 5


def recorded(folder: Path, hours: float) -> tuple[Path, list[str]]:
    """A rotating radar's recording, and the aircraft that made each plot."""
    rows = swept(passing(_AIRCRAFT, 0, _STAY, hours * _HOUR, 1), false=_FALSE_PLOTS_A_SCAN)
    recording = save(folder / "in.csv", [(time, name or "none", *place) for time, name, *place in rows])
    return recording, [one[1] for one in rows]


def score(names: list[str], tracked: Path) -> float:
    with tracked.open(encoding="utf-8-sig") as file:
        return idf1(names, [one["target"] for one in csv.DictReader(file)])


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
