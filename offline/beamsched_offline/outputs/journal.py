"""The tracks that a daemon held, from its journal."""

import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from beamsched_daemon.journal.playback import follow
from beamsched_protocol import BeamschedError
from beamsched_protocol.earth import Site

from ..replay.journals import read_journal
from .report import Changes, TrackReport


def site_of(path: Path) -> Site | None:
    """That of the last tables. Raises unless they are kinematic."""
    ((head, _),) = deque(read_journal(path), maxlen=1)
    scenario = head.scheduler().tables.scenario
    if scenario.kind != "kinematic":
        raise BeamschedError(f"{path} is of Markov targets, which have no place to report")
    return scenario.site


def journal_reports(path: Path, every: float) -> Iterator[list[TrackReport]]:
    """A picture every so many seconds of the radar's clock."""
    changes, last = Changes(), -math.inf
    for head, records in read_journal(path):
        scheduler = head.scheduler()
        for record in records:
            follow(scheduler, record, head.rules)
            if abs((view := scheduler.view).now - last) >= every and scheduler.tables.kind == "kinematic":
                last = view.now
                yield changes.of_picture(view.rows(view.ids, record.time), record.time)
    yield changes.of_picture([], 0)
