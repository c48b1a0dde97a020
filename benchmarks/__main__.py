"""Runs the benchmarks, and prints Markdown tables."""

import argparse
import importlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from . import (
    classes,
    commands,
    constants,
    fighters,
    finding,
    footprint,
    keeping,
    network,
    pauses,
    recordings,
    release,
    sarsop,
    search,
    service,
    solvers,
    steering,
    tracking,
)


def _in_stone_soup(part: str) -> None:
    # Stone Soup takes seconds to import, and would be in the memory of every process forked from this one.
    importlib.import_module(f".{part}", __package__).run()


PARTS: dict[str, Callable[[Path, argparse.Namespace], None]] = {
    "service": lambda folder, flags: service.run(folder),
    "pauses": lambda folder, flags: pauses.run(folder),
    "memory": lambda folder, flags: footprint.run(folder),
    "steering": lambda folder, flags: steering.run(folder),
    "fighters": lambda folder, flags: fighters.run(),
    "commands": lambda folder, flags: commands.run(folder, flags.ranges),
    "tracking": lambda folder, flags: tracking.run(folder, flags.ranges),
    "solvers": lambda folder, flags: solvers.run(folder, flags.pomdp_solve),
    "sarsop": lambda folder, flags: sarsop.run(folder, flags.sarsop),
    "recordings": lambda folder, flags: recordings.run(folder, flags.recording),
    "track": lambda folder, flags: finding.run(folder),
    "scenes": lambda folder, flags: finding.run_scenes(folder),
    "search": lambda folder, flags: search.run(folder),
    "constants": lambda folder, flags: constants.run(folder, flags.ranges),
    "search-memory": lambda folder, flags: search.run_long(folder),
    "sensors": lambda folder, flags: network.run(folder),
    "sensors-day": lambda folder, flags: network.run_day(folder),
    "jointly": lambda folder, flags: network.run_jointly(folder, flags.ranges),
    "classes": lambda folder, flags: classes.run(flags.ranges, flags.range_unit),
    "classes-speed": lambda folder, flags: classes.run_speed(folder),
    "release": lambda folder, flags: release.run(folder),
    "journal": lambda folder, flags: keeping.run(folder),
    "day": lambda folder, flags: keeping.run_day(folder),
    "honesty": lambda folder, flags: search.run_honesty(),
    "managers": lambda folder, flags: _in_stone_soup("managers"),
    "trackers": lambda folder, flags: _in_stone_soup("trackers"),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--pomdp-solve", type=Path, help="the peer's program (default: our --solver prune)")
    parser.add_argument("--sarsop", type=Path, help="the peer's program, pomdpsol (default: no such part)")
    parser.add_argument("--recording", type=Path, help="a CSV of time, icao24, lat, lon (default: made up)")
    parser.add_argument(
        "--ranges", type=Path, nargs="+", default=[], help="recordings to fit and solve (default: made up)"
    )
    parser.add_argument("--range-unit", help="for the part classes: that of --ranges, such as m")
    flags = parser.parse_args()
    if unknown := [part for part in flags.parts if part not in PARTS]:
        parser.error(f"unknown part {unknown[0]!r}")
    if "sarsop" in flags.parts and not flags.sarsop:
        parser.error("the part sarsop needs --sarsop PATH")
    for part in flags.parts or [part for part in PARTS if part != "sarsop" or flags.sarsop]:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch), flags)


if __name__ == "__main__":
    main()
