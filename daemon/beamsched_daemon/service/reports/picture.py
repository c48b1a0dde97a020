"""Every target's estimate, gathered a few at a time so that no measurement waits long."""

import heapq
import time
from collections.abc import Generator, Iterator
from operator import itemgetter
from typing import Any

import msgspec

from ...scheduler.view import Row
from ..engine import Engine
from ..sockets.output import Output
from .explaining import describe_models

_SLICE = 16
_PART_BYTES = 7 * 2**20
# The most that one reply holds, and about what a row takes of that, and each entry of its belief.
_REPLY_BYTES, _ROW_BYTES, _ENTRY_BYTES = 32 * 2**20, 200, 9


def _slices(engine: Engine, names: list[str]) -> Iterator[list[Row]]:
    for at in range(0, len(names), _SLICE):
        yield list(engine.scheduler.view.rows(names[at : at + _SLICE], time.time()))


def _alerts(engine: Engine) -> dict[str, Any]:
    alerts = engine.scheduler.view.open_alerts
    return {} if alerts is None else {"alerts": alerts}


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
    output.publish_picture(encode({**header, "more": False, "targets": packed, **_alerts(engine)}))


def ranking(engine: Engine, limit: int, only: list[str] | None) -> Generator[None, None, dict[str, Any]]:
    """The first `limit` targets, best first. Those that do not fit are named in `rest`."""
    names = (
        list(engine.scheduler.view.ids)
        if only is None
        else [engine.scheduler.view.id_of(name) or name for name in only]
    )
    largest = max(model.size for model in engine.scheduler.tables.scenario.models.values())
    room = min(_REPLY_BYTES // (_ROW_BYTES + _ENTRY_BYTES * largest), limit)
    if len(names) > room and only is None:
        keys: list[tuple[float, int, str]] = []
        for rows in _slices(engine, names):
            keys += map(Row.rank, rows)
            yield
        names = [key[2] for key in heapq.nsmallest(limit, keys)]
    packed = []
    for rows in _slices(engine, names[:room]):
        packed += [(row.rank(), msgspec.Raw(msgspec.msgpack.encode(row))) for row in rows]
        yield
    scheduler = engine.scheduler
    models = describe_models(scheduler.tables)["models"]
    modes = {name: model["states"] for name, model in models.items()}
    return {
        "cycle": scheduler.decision.cycle,
        "beam": scheduler.view.in_beams,
        "reason": scheduler.decision.reason,
        "count": len(scheduler.view.ids),
        "targets": [row for _, row in sorted(packed, key=itemgetter(0))],
        **({"rest": names[room:limit]} if names[room:limit] else {}),
        **_alerts(engine),
        "time": time.time(),
        "in_km": all(one["in_km"] for one in models.values()),
        **({"modes": modes} if scheduler.tables.scenario.kind == "kinematic" else {}),
    }
