"""A journal at any moment. Going forward continues the replay, and going back begins its segment again."""

import threading
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beamsched_daemon import Scheduler
from beamsched_daemon.journal.playback import Input, content_of, follow, read_head
from beamsched_daemon.service.reports.explaining import answer_of, describe_models, explain, plots_of
from beamsched_protocol import BeamschedError, Measurement
from beamsched_protocol.archive import open_file, open_files
from beamsched_protocol.journal import Record
from beamsched_protocol.messages.wire import unpack_decision

from .scene import Scene


def _opened(path: Path) -> tuple[Any, Iterator[Record]]:
    segment = open_file(path)
    records = iter(segment)
    return read_head(segment, records), records


class _Cursor:
    def __init__(self, path: Path, before: Path | None) -> None:
        """The segment `before` gives the trails and the plots their start."""
        self.path, self.scene = path, Scene()
        head, self._records = _opened(path)
        self.scheduler: Scheduler = head.scheduler()
        for record in _opened(before)[1] if before else ():
            # Where sensors move, the poses of then are gone.
            self._take_plots(None if self.scheduler.view.has_several else content_of(record))
            if record.decision:
                self.scene.take_decision(unpack_decision(record.decision))
        self.scene.models = describe_models(self.scheduler.tables)
        self.scene.take_decision(self.scheduler.decision)
        self.time: float = head.time
        self._rules: int = head.rules
        self._next, self._is_pictured = next(self._records, None), False

    def _take_plots(self, content: object) -> None:
        if isinstance(content, Input):
            view, time = self.scheduler.view, getattr(content.message, "time", None)
            if plots := plots_of(content.message, view):
                self.scene.take_plots(plots["time"] if time is None else time, plots["places"])

    def advance(self, time: float) -> None:
        scheduler = self.scheduler
        while (record := self._next) is not None and record.time <= time:
            cycle, content = scheduler.decision.cycle, follow(scheduler, record, self._rules)
            if isinstance(content, Input) and isinstance(content.message, Measurement):
                answer = answer_of(content.message, cycle)
                self.scene.take_answer(answer["cycle"], answer["target"], answer["missed"])
            self._take_plots(content)
            if record.decision:
                self.scene.take_decision(scheduler.decisions[unpack_decision(record.decision).sensor])
            self.time, self._next, self._is_pictured = record.time, next(self._records, None), False
        if not self._is_pictured:
            names, self._is_pictured = scheduler.view.ids, True
            self.scene.take_picture(scheduler.view.rows(names, self.time), len(names))


class JournalSource:
    def __init__(self, path: Path) -> None:
        folder = path / "journal" if (path / "journal").is_dir() else path
        heads = (
            (file, _opened(file)[0])
            for file in ([one.path for _, _, one in open_files(folder)] if path.is_dir() else [path])
        )
        self._starts = sorted((head.time, file) for file, head in heads if head is not None)
        if not self._starts:
            raise BeamschedError(f"{path} holds no journal: give a daemon's state folder")
        last_start, last = self._starts[-1]
        self._span = self._starts[0][0], max((one.time for one in _opened(last)[1]), default=last_start)
        self._name, self._lock = str(path), threading.Lock()
        self._cursor: _Cursor | None = None

    def close(self) -> None:
        self._cursor = None

    def _at(self, time: float) -> _Cursor:
        at = max(bisect_right(self._starts, time, key=lambda start: start[0]) - 1, 0)
        cursor, path = self._cursor, self._starts[at][1]
        if cursor is None or cursor.path != path or time < cursor.time:
            self._cursor = cursor = _Cursor(path, self._starts[at - 1][1] if at else None)
        cursor.advance(time)
        return cursor

    def frame(self, known_picture: int, selected: str | None, time: float | None) -> dict[str, Any]:
        time = self._span[1] if time is None else min(max(time, self._span[0]), self._span[1])
        about = {"name": self._name, "span": self._span, "time": time, "status": None}
        with self._lock:
            try:
                cursor = self._at(time)
            except (BeamschedError, OSError) as error:
                self._cursor = None
                return Scene().frame(known_picture) | about | {"trouble": f"cannot read the journal: {error}"}
            is_there = selected is not None and selected in cursor.scheduler.view.ids
            explanation = explain(cursor.scheduler, selected or "") if is_there else None
            maps = None if cursor.scene.has_picture(known_picture) else cursor.scheduler.view.maps()
            more = {"trouble": None, "explanation": explanation, "maps": maps}
            return cursor.scene.frame(known_picture) | about | more
