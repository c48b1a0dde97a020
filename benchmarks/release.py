"""The present code beside the last release. The two take turns, so that both meet the same machine."""

import compileall
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from tests.support.releases import PACKAGES, RELEASES, imported_from_elsewhere, unpacked

from .common import ROOT, command, heading, row
from .finding import recorded, score
from .pauses import wait_in_sweep
from .search import Sky
from .servers import Case, Server, in_turns, serving_all
from .steering import Circles

_VERSION = list(RELEASES)[-1]
_ROUNDS, _STARTS, _SWEEPS, _TRACK_RUNS = 12, 5, 10, 2
_SWEPT, _HOURS = 10_000, 1
_LARGE_SEARCH = "with search, 1,000 tracks"
# Each daemon needs a sky of its own, since a sky follows the looks that it is asked for.
_LOOKS = {
    "with search, 100 tracks": lambda: Sky(100).case(),
    _LARGE_SEARCH: lambda: Sky(1000).case(),
    "at a named target, 1,000 tracks": lambda: Circles(1000).case(),
}
# The environment of the release, then None for the present code.
Sides = list[dict[str, str] | None]


def _compare(what: str, figures: Iterable[float], form: str = ",.0f") -> None:
    then, now = figures
    row(what, format(then, form), format(now, form), f"{now / then:.2f}")


def _start(server: Server) -> float:
    """After a clean stop, since what a kill leaves to replay depends on the moment."""
    server.stop()
    server.start()
    return server.first_decision()


def _looks(folder: Path, sides: Sides) -> None:
    cases = {
        (name, side): case()._replace(environment=environment)
        for name, case in _LOOKS.items()
        for side, environment in enumerate(sides)
    }
    with serving_all(folder, {"echo": Case(), **cases}) as servers:
        times = in_turns(servers, _ROUNDS, dwells=(0,))
        for name in _LOOKS:
            for rank in (50, 99):
                echo = np.percentile(times["echo", 0], rank)
                above = (np.percentile(times[(name, side), 0], rank) - echo for side in range(len(sides)))
                _compare(f"A look {name}: p{rank} above the echo, µs", (seconds * 1e6 for seconds in above))
        large = [servers[_LARGE_SEARCH, side] for side in range(len(sides))]
        _compare(f"Resident memory {_LARGE_SEARCH}, MB", [one.megabytes() for one in large], ".1f")
        _compare(
            "Of those tracks, still shown", [sum(t["confirmed"] for t in one.targets()) for one in large]
        )
        starts = [[_start(one) for one in large] for _ in range(_STARTS)]
        _compare(f"Start to first decision {_LARGE_SEARCH}, ms", np.median(starts, axis=0) * 1e3)


def _sweeps(folder: Path, sides: Sides) -> None:
    skies = [Circles(_SWEPT) for _ in sides]
    cases = {side: skies[side].case()._replace(environment=one) for side, one in enumerate(sides)}
    with serving_all(folder, cases) as servers:
        for server in servers.values():
            server.join()
        waits = [
            [wait_in_sweep(server, skies[side].sweep()) for side, server in servers.items()]
            for _ in range(_SWEEPS)
        ]
    _compare(f"Longest pause in a sweep of {_SWEPT:,} kinematic targets, ms", np.max(waits, axis=0) * 1e3)


def _track(folder: Path, sides: Sides) -> None:
    recording, names = recorded(folder, _HOURS)
    outputs = {folder / f"{side}.csv": environment for side, environment in enumerate(sides)}
    seconds = [
        [command("track", recording, "-o", path, environment=one)[0] for path, one in outputs.items()]
        for _ in range(_TRACK_RUNS)
    ]
    _compare(f"track on {len(names):,} plots, plots a second", len(names) / np.mean(seconds, axis=0))
    _compare("Its IDF1", [score(names, path) for path in outputs], ".3f")


def run(folder: Path) -> None:
    source = folder / "source"
    if (environment := unpacked(_VERSION, source)) is None:
        print(f"\nRelease {_VERSION} comes from the git history, which this copy lacks.")
        return
    programs = "beamsched_daemon.service.main", "beamsched_offline.cli.main"
    if strays := imported_from_elsewhere(source, environment, *programs):
        raise RuntimeError(f"release {_VERSION} would run with {strays[0]}")
    # Neither may compile its source while it is timed.
    for package in PACKAGES:
        for root in (source, ROOT):
            compileall.compile_dir(root / package, quiet=1)
    heading(f"The present code beside release {_VERSION}", "", "Release", "Present", "Present over release")
    for part in (_looks, _sweeps, _track):
        (scratch := folder / part.__name__).mkdir()
        part(scratch, [environment, None])
