"""What is told of one track at one time, and how pictures become such reports."""

import math
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from beamsched_daemon.scheduler.view import Row

# A time beyond this many seconds, which is in 2001, counts from 1970.
EPOCH_TIMES = 1e9


class TrackReport(Struct, gc=False):
    """In metres and seconds, in the site's plane. `time` is by the radar's clock, and `utc` from 1970."""

    target: str
    time: float
    utc: float
    east: float
    north: float
    velocity: tuple[float, float]
    # Of east with east, east with north, and north with north.
    covariance: tuple[float, float, float]
    height: float | None = None
    climb: float | None = None
    identity: str | None = None
    begins: bool = False
    ends: bool = False
    # Among several sensors: those that have lately had a plot of it.
    sensors: list[str] | None = None

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity)


def _of_row(row: Row, host_time: float) -> TrackReport | None:
    """None for a track that a user should not be shown."""
    if row.east is None or row.north is None or row.time is None or row.confirmed is False or row.lost:
        return None
    (u, v), (ee, en, nn) = row.velocity or (0, 0), row.covariance or (0, 0, 0)
    return TrackReport(
        row.target,
        row.time,
        row.time if row.time > EPOCH_TIMES else host_time,
        1e3 * row.east,
        1e3 * row.north,
        (u, v),
        (1e6 * ee, 1e6 * en, 1e6 * nn),
        None if row.height is None else 1e3 * row.height,
        row.climb,
        row.identity,
        sensors=row.sensors,
    )


class Changes:
    """A track begins when it is first shown, and ends when it is lost or has left the picture.

    One that is only hidden for a while is not reported meanwhile, and nor is one whose time has not moved.
    """

    def __init__(self) -> None:
        self.latest: dict[str, TrackReport] = {}

    def of_picture(self, rows: Iterable[Row], host_time: float) -> list[TrackReport]:
        before, self.latest, found = self.latest, {}, []
        for row in rows:
            last, report = before.get(row.target), _of_row(row, host_time)
            if report is not None and (last is None or report.time != last.time):
                found.append(replace(report, begins=last is None))
                last = report
            if last is not None and not row.lost:
                self.latest[row.target] = last
        return found + [replace(one, ends=True) for name, one in before.items() if name not in self.latest]
