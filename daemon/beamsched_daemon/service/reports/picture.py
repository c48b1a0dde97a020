"""Every target's estimate, gathered a few at a time so that no measurement waits long."""

import time
from collections.abc import Generator, Iterator
from typing import Any

import msgspec

from beamsched_protocol import Scenario

from ...scheduler.core import Scheduler
from ...scheduler.state import NEVER
from ..engine import Engine
from ..sockets.output import Output

_SLICE = 16
_PART_BYTES = 7 * 2**20


class Row(msgspec.Struct, gc=False, omit_defaults=True):
    """`age` is in cycles, and `seconds` by the clock. Both count from the last look, if any.

    The fields with defaults are those of a kinematic target's `Update`.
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


def _rows(scheduler: Scheduler, names: list[str]) -> Iterator[Row]:
    now, cycle = time.time(), scheduler.decision.cycle
    for estimate, model, offset, look, looked_at, due in scheduler.view.standings(names):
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
        )


def _mode_names(scenario: Scenario) -> dict[str, Any]:
    """What the entries of each model's belief stand for, if they are modes of motion."""
    if scenario.kind != "kinematic":
        return {}
    return {"modes": {name: model.meaning for name, model in scenario.models.items()}}


def _slices(engine: Engine) -> Iterator[list[Row]]:
    names = list(engine.scheduler.view.ids)
    for at in range(0, len(names), _SLICE):
        yield list(_rows(engine.scheduler, names[at : at + _SLICE]))


def publish_picture(engine: Engine, output: Output) -> Iterator[None]:
    """A picture over the size limit of a message goes out in parts, with `more` true in all but the last."""
    header = {"v": 1, "cycle": engine.scheduler.decision.cycle, "time": time.time()}
    encode = msgspec.msgpack.encode
    packed: list[msgspec.Raw] = []
    size = 0
    for rows in _slices(engine):
        if size > _PART_BYTES:
            output.publish_picture(encode({**header, "more": True, "targets": packed}))
            packed, size = [], 0
        encoded = [encode(row) for row in rows]
        packed += map(msgspec.Raw, encoded)
        size += sum(map(len, encoded))
        yield
    output.publish_picture(encode({**header, "more": False, "targets": packed}))


def ranking(engine: Engine, limit: int) -> Generator[None, None, dict[str, Any]]:
    """The first `limit` targets in the order that the index gives."""

    def order(row: Row) -> tuple[float, int, str]:
        return row.index, NEVER if row.last_look is None else row.last_look, row.target

    best: list[Row] = []
    for rows in _slices(engine):
        best += rows
        if len(best) > 2 * limit:
            best = sorted(best, key=order)[:limit]
        yield
    scheduler = engine.scheduler
    return {
        "cycle": scheduler.decision.cycle,
        "beam": scheduler.decision.targets,
        "reason": scheduler.decision.reason,
        "count": len(scheduler.view.ids),
        "targets": sorted(best, key=order)[:limit],
        **_mode_names(scheduler.tables.scenario),
    }
