"""What the benchmarks share."""

import subprocess
import sys
import time
from pathlib import Path

from beamsched_protocol import Scenario, load_scenario

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples" / "scenarios"
# A child inherits the peak memory of whoever forks it, so the command reports its own.
_MEASURED_TOOL = """
import atexit, re, sys
peak = lambda: re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
atexit.register(lambda: print(peak(), file=sys.stderr))
from beamsched_offline.cli.main import main
main()
"""


def scenario(name: str) -> Scenario:
    return load_scenario(EXAMPLES / f"{name}.toml")


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def command(*arguments: object, environment: dict[str, str] | None = None) -> tuple[float, float]:
    """The seconds and the peak megabytes of one `beamsched` command."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _MEASURED_TOOL, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        check=True,
        env=environment,
    )
    return time.perf_counter() - start, int(done.stderr.split()[-1]) * 1024 / 1e6


def made_up_ranges(folder: Path, *flags: str) -> Path:
    """The made-up flights, as `convert` writes them."""
    flights = subprocess.check_output([sys.executable, ROOT / "examples" / "made_up_flights.py"])
    (folder / "flights.csv").write_bytes(flights)
    command("convert", folder / "flights.csv", "--site", "51.47,-0.45", *flags, "-o", folder / "made-up.csv")
    return folder / "made-up.csv"
