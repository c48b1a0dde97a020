"""The real daemon searches a sky of made-up aircraft, of which it has been told nothing."""

import itertools
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec

from beamsched_protocol import Decision, Tables, load_scenario
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.scenario import Array
from beamsched_protocol.transport.control import ask
from beamsched_protocol.transport.endpoints import socket_in

from ..solvers.pool import solve
from ..studies.search.radar import Radar
from ..studies.search.trial import Trial
from ..studies.steering.radar import Fields
from ..studies.steering.sky import passing

AIRLINERS, FIGHTERS = 18, 2
_STAY, _SEED, _PATIENCE = 500, 1, 20
# The seconds at which the terminal shows the sky, and the size of each view in characters.
_MOMENTS, _WIDTH, _HEIGHT = (1, 12, 30, 90), 23, 11
# The scope's sky repeats after so many seconds.
_ROUND_SECONDS = 3600


class _DaemonLink:
    def __init__(self, folder: Path, is_paced: bool = False) -> None:
        self._control, self._is_paced = socket_in(folder, "control"), is_paced

    def send(self, topic: str, fields: Fields) -> Decision:
        if self._is_paced:
            time.sleep(max(fields["time"] - time.time(), 0))
        request = {"command": "send", "topic": topic, "payload": pack(fields)}
        return msgspec.convert(ask(self._control, request, seconds=_PATIENCE)["decision"], Decision)

    def picture(self) -> Iterable[Fields]:
        rows: list[Fields] = ask(self._control, {"command": "targets"}, seconds=_PATIENCE)["targets"]
        return rows


def sky_tables() -> Tables:
    return solve(load_scenario(Path(__file__).with_name("sky.toml")))


def _view(truth: Array, shown: Array, reach: float) -> list[str]:
    cells = [[" "] * _WIDTH for _ in range(_HEIGHT)]
    for mark, places in (("+", [(0.0, 0.0)]), (".", truth.tolist()), ("#", shown.tolist())):
        for east, north in places:
            row, column = (reach - north) / reach / 2 * _HEIGHT, (reach + east) / reach / 2 * _WIDTH
            cells[min(max(int(row), 0), _HEIGHT - 1)][min(max(int(column), 0), _WIDTH - 1)] = mark
    edge = "+" + "-" * _WIDTH + "+"
    return [edge, *("|" + "".join(row) + "|" for row in cells), edge]


def search(tables: Tables, folder: Path) -> Iterator[str]:
    """Runs against the daemon in this folder, and gives the lines that show how its picture fills."""
    radar = Radar(passing(AIRLINERS, FIGHTERS, _STAY, _MOMENTS[-1] + 2, _SEED), tables.scenario, _SEED)
    trial, views = Trial(radar, tables.scenario, _DaemonLink(folder)), []
    for seconds in trial.run():
        if round(seconds) in _MOMENTS:
            counts = trial.gospa.latest
            title = f"{seconds:.0f} s: {counts['found']} of {counts['targets']}, {counts['false']} false"
            views.append(
                [
                    title.ljust(_WIDTH + 2),
                    *_view(radar.truth(seconds)[1], trial.shown, radar.coverage.farthest),
                ]
            )
    yield from ("   " + " ".join(line).rstrip() for line in zip(*views, strict=True))
    shares = {purpose: count / trial.purposes.total() for purpose, count in trial.purposes.items()}
    yield "\n   + is the radar, . an aircraft that it has not found, and # a confirmed track."
    yield (
        f"   It spent {shares['search']:.0%} of its looks on search, {shares['confirm']:.0%} on confirming "
        f"and {shares['track']:.0%} on tracking."
    )


def search_in_real_time(tables: Tables, folder: Path) -> None:
    """Without end."""
    for seed in itertools.count(_SEED):
        radar = Radar(passing(AIRLINERS, FIGHTERS, _STAY, _ROUND_SECONDS, seed), tables.scenario, _SEED)
        for _ in Trial(radar, tables.scenario, _DaemonLink(folder, True), time.time()).run(_ROUND_SECONDS):
            pass
