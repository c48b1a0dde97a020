"""How convert, fit and evaluate grow with a recording."""

import csv
from pathlib import Path

import numpy as np

from beamsched_offline import Settings, solve
from beamsched_protocol import save_tables

from .common import command, heading, row, scenario

_SITE = ("--site", "51.47,-0.45")


def made_up() -> list[dict[str, str]]:
    """Fifty aircraft in straight lines for twenty minutes."""
    rng = np.random.default_rng(0)
    starts, speeds = rng.normal([51.47, -0.45], 1.2, (50, 2)), rng.normal(0, 0.012, (50, 2))
    return [
        {"time": str(10 * step), "icao24": f"a{at}", "lat": str(lat), "lon": str(lon)}
        for step in range(120)
        for at, (lat, lon) in enumerate(starts + step * speeds)
    ]


def run(folder: Path, recording: Path | None) -> None:
    rows = list(csv.DictReader(recording.read_text().splitlines())) if recording else made_up()
    span = np.ptp([float(entry["time"]) for entry in rows]) + 10
    save_tables(solve(scenario("air-range-8"), Settings(bound=False)), folder / "t")
    commands = {
        "convert": ("-o", folder / "out.csv"),
        "fit": ("-o", folder / "out.toml"),
        "evaluate": ("--tables", folder / "t", "--seeds", 3),
    }
    heading("Copies of a recording, one after another", "Copies", "Rows", *commands)
    for copies in (1, 10, 100):
        with (folder / "in.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(
                entry | {"time": float(entry["time"]) + copy * span, "icao24": f"{entry['icao24']}-{copy}"}
                for copy in range(copies)
                for entry in rows
            )
        found = (command(name, folder / "in.csv", *_SITE, *flags) for name, flags in commands.items())
        row(
            copies, f"{copies * len(rows):,}", *(f"{seconds:.1f} s, {size:.0f} MB" for seconds, size in found)
        )
