"""Runs the benchmarks, and prints Markdown tables."""

import argparse
import os
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from . import fighters, footprint, pauses, recordings, service, solvers, steering

PARTS = ("service", "pauses", "memory", "steering", "fighters", "solvers", "recordings", "managers")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--pomdp-solve", type=Path, help="the peer's program (default: our --solver prune)")
    parser.add_argument("--recording", type=Path, help="a CSV of time, icao24, lat, lon (default: made up)")
    flags = parser.parse_args()
    for part in flags.parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            if part == "service":
                service.run(Path(scratch))
            elif part == "pauses":
                pauses.run(Path(scratch))
            elif part == "memory":
                footprint.run(Path(scratch))
            elif part == "steering":
                steering.run(Path(scratch))
            elif part == "fighters":
                fighters.run()
            elif part == "solvers":
                solvers.run(Path(scratch), flags.pomdp_solve)
            elif part == "recordings":
                recordings.run(Path(scratch), flags.recording)
            elif part == "managers":
                from . import managers

                managers.run()
            else:
                parser.error(f"unknown part {part!r}")


if __name__ == "__main__":
    main()
