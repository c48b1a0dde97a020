"""The real daemon steers a narrow beam after made-up aircraft, beside round robin."""

import itertools
import time
from collections.abc import Iterable
from pathlib import Path

import msgspec

from beamsched_protocol import Decision, Tables, load_scenario
from beamsched_protocol.messages.wire import pack
from beamsched_protocol.transport.control import ask
from beamsched_protocol.transport.endpoints import socket_in

from ..solvers.pool import solve
from ..studies.steering.baselines import policies
from ..studies.steering.radar import Fields, InProcess, Radar, Score
from ..studies.steering.sky import made_up

AIRLINERS, FIGHTERS, SECONDS = 12, 3, 300
_PATIENCE = 20
_QUICK_SECONDS, _ROUND_SECONDS = 80, 600


class _DaemonLink:
    def __init__(self, folder: Path) -> None:
        self._control = socket_in(folder, "control")

    def send(self, topic: str, fields: Fields) -> Decision:
        reply = ask(
            self._control, {"command": "send", "topic": topic, "payload": pack(fields)}, seconds=_PATIENCE
        )
        return msgspec.convert(reply["decision"], Decision)

    def picture(self) -> Iterable[Fields]:
        rows: list[Fields] = ask(self._control, {"command": "targets"}, seconds=_PATIENCE)["targets"]
        return rows


class _PacedLink(_DaemonLink):
    """Keeps to the clock, after a quick start that gives the tracks their trails."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._start = time.monotonic() - _QUICK_SECONDS

    def send(self, topic: str, fields: Fields) -> Decision:
        time.sleep(max(self._start + fields["time"] - time.monotonic(), 0))
        return super().send(topic, fields)


def steering_tables() -> Tables:
    return solve(load_scenario(Path(__file__).with_name("fighters.toml")))


def _row(name: str, score: Score) -> str:
    airliner, fighter = (
        sum(score.looks[number] for number in numbers) / len(numbers) / (SECONDS / 60)
        for numbers in (range(AIRLINERS), range(AIRLINERS, AIRLINERS + FIGHTERS))
    )
    return f"   {name:<14}{score.error:>8.0f} m{score.lost:>14}{airliner:>30.1f}{fighter:>14.1f}"


def steer(tables: Tables, folder: Path) -> list[str]:
    """Runs against the daemon in this folder, and returns a table of the scores."""
    flights, rival = made_up(AIRLINERS, FIGHTERS, SECONDS, seed=1), policies(tables)["round robin"]
    return [
        f"   {'':<14}{'error':>10}{'tracks lost':>14}{'looks a minute: an airliner':>30}{'a fighter':>14}",
        _row("index policy", Radar(flights, tables.scenario, _DaemonLink(folder), 0).run()),
        _row("round robin", Radar(flights, rival.scenario, InProcess(rival), 0).run()),
    ]


def steer_in_real_time(tables: Tables, folder: Path) -> None:
    """Without end. Every ten minutes new aircraft take the place of those that have flown away."""
    for seed in itertools.count(1):
        link, flights = _PacedLink(folder), made_up(AIRLINERS, FIGHTERS, _ROUND_SECONDS, seed)
        for row in link.picture():
            _DaemonLink(folder).send("track", {"target": row["target"], "action": "drop"})
        Radar(flights, tables.scenario, link, 0).run()
