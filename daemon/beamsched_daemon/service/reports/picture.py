"""Every target's estimate, gathered a few at a time so that no measurement waits long."""

import heapq
import time
from collections.abc import Generator, Iterable, Iterator
from operator import itemgetter
from typing import Any

import msgspec

from beamsched_protocol import Scenario

from ...scheduler.core import Scheduler
from ...scheduler.estimator import NEVER
from ..engine import Engine
from ..sockets.output import Output
from .explaining import describe_models

_SLICE = 16
_PART_BYTES = 7 * 2**20
# The most that one reply holds, and about what a row takes of that, and each entry of its belief.
_REPLY_BYTES, _ROW_BYTES, _ENTRY_BYTES = 32 * 2**20, 200, 9


class Row(msgspec.Struct, gc=False, omit_defaults=True):
    """`age` is in cycles, and `seconds` by the clock. Both count from the last look, if any.

    Only a kinematic target has the fields from `east` to `covariance`. `misses` counts those in a row.
    """

    target: str
    model: str
    belief: list[float]
    position: float
    index: float
    offset: float
    last_look: int | None
    age: int | None
    seconds: float | None
    due: int | None
    east: float | None = None
    north: float | None = None
    velocity: list[float] | None = None
    time: float | None = None
    error: float | None = None
    height: float | None = None
    covariance: list[float] | None = None
    misses: int = 0


def rows_of(scheduler: Scheduler, names: Iterable[str], now: float) -> Iterator[Row]:
    cycle = scheduler.decision.cycle
    for estimate, model, offset, look, looked_at, due, misses, covariance in scheduler.view.standings(names):
        yield Row(
            estimate.target,
            model,
            estimate.belief,
            estimate.position,
            estimate.index,
            offset,
            look,
            None if look is None else cycle - look,
            None if looked_at is None else max(now - looked_at, 0),
            due,
            estimate.east,
            estimate.north,
            estimate.velocity,
            estimate.time,
            estimate.error,
            estimate.height,
            covariance,
            misses,
        )


def _mode_names(scenario: Scenario) -> dict[str, Any]:
    """What the entries of each model's belief stand for, if they are modes of motion."""
    if scenario.kind != "kinematic":
        return {}
    return {"modes": {name: model.meaning for name, model in scenario.models.items()}}


def _slices(engine: Engine, names: list[str]) -> Iterator[list[Row]]:
    for at in range(0, len(names), _SLICE):
        yield list(rows_of(engine.scheduler, names[at : at + _SLICE], time.time()))


def publish_picture(engine: Engine, output: Output) -> Iterator[None]:
    """A picture over the size limit of a message goes out in parts, with `more` true in all but the last."""
    header = {"v": 1, "cycle": engine.scheduler.decision.cycle, "time": time.time()}
    encode = msgspec.msgpack.encode
    packed: list[msgspec.Raw] = []
    size = 0
    for rows in _slices(engine, list(engine.scheduler.view.ids)):
        if size > _PART_BYTES:
            output.publish_picture(encode({**header, "more": True, "targets": packed}))
            packed, size = [], 0
        encoded = [encode(row) for row in rows]
        packed += map(msgspec.Raw, encoded)
        size += sum(map(len, encoded))
        yield
    output.publish_picture(encode({**header, "more": False, "targets": packed}))


def rank_of(row: Row) -> tuple[float, int, str]:
    return row.index, NEVER if row.last_look is None else row.last_look, row.target


def ranking(engine: Engine, limit: int, only: list[str] | None) -> Generator[None, None, dict[str, Any]]:
    """The first `limit` targets, best first. Those that do not fit are named in `rest`."""
    names = list(engine.scheduler.view.ids) if only is None else only
    largest = max(model.size for model in engine.scheduler.tables.scenario.models.values())
    room = min(_REPLY_BYTES // (_ROW_BYTES + _ENTRY_BYTES * largest), limit)
    if len(names) > room and only is None:
        keys: list[tuple[float, int, str]] = []
        for rows in _slices(engine, names):
            keys += map(rank_of, rows)
            yield
        names = [key[2] for key in heapq.nsmallest(limit, keys)]
    packed = []
    for rows in _slices(engine, names[:room]):
        packed += [(rank_of(row), msgspec.Raw(msgspec.msgpack.encode(row))) for row in rows]
        yield
    scheduler = engine.scheduler
    return {
        "cycle": scheduler.decision.cycle,
        "beam": scheduler.decision.targets,
        "reason": scheduler.decision.reason,
        "count": len(scheduler.view.ids),
        "targets": [row for _, row in sorted(packed, key=itemgetter(0))],
        **({"rest": names[room:limit]} if names[room:limit] else {}),
        "time": time.time(),
        "in_km": all(one["in_km"] for one in describe_models(scheduler.tables)["models"].values()),
        **_mode_names(scheduler.tables.scenario),
    }
