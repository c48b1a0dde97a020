"""The time of each report, running on past midnight. CAT001 needs CAT002 to make it whole."""

import math
from collections.abc import Iterator

from beamsched_daemon.scheduler.bounded import remember

from ..midnight import DAY, Midnight
from .antenna import Antenna
from .report import Report

_MOST_RADARS = 1024
# A truncated time starts again after so many seconds. Plots wait this long, or until they are so many, for a
# whole one.
_TRUNCATED, _PATIENCE, _MOST_WAITING = 512.0, 30.0, 4000
# A plot with no time is at most this share of a turn ahead of the last sector message.
_MOST_AHEAD = 0.25
Dated = tuple[Report, float | None]


def _whole(truncated: float, near: float) -> float:
    """The count also starts again at midnight, which may lie between the two."""
    midnight = round(near / DAY) * DAY
    days = [midnight - DAY, midnight] if abs(near - midnight) < _PATIENCE else [near // DAY * DAY]
    return near + min((math.remainder(day + truncated - near, _TRUNCATED) for day in days), key=abs)


class _Radar:
    """Each has a clock of its own, since one radar's may be far off."""

    def __init__(self, like: Midnight | None) -> None:
        self.clock, self.truncated, self.antenna = Midnight(like), Midnight(period=_TRUNCATED), Antenna()
        self.waiting: list[Report] | None = []
        # The turns between its last two crossings, and the angle of the last plot that had no time.
        self.step, self.last_angle = 1.0, -math.inf

    def time_of(self, report: Report) -> float | None:
        if report.tod_s is not None:
            return self.clock.unwrap(report.tod_s)
        antenna = self.antenna
        if report.truncated_s is not None:
            if antenna.time is None:
                return self.truncated.unwrap(report.truncated_s)
            return _whole(report.truncated_s, antenna.time)
        if report.azimuth_deg is None or antenna.period is None:
            return None
        # With north messages alone, the plots before it tell how far the antenna has come.
        likely = max(antenna.angle, self.last_angle if self.step > _MOST_AHEAD else -math.inf)
        self.last_angle = likely + math.remainder(report.azimuth_deg / 360 - likely, 1)
        return antenna.time_at(self.last_angle)


class Dating:
    def __init__(self) -> None:
        self._radars: dict[tuple[int | None, int | None], _Radar] = {}

    def _radar(self, key: tuple[int | None, int | None]) -> _Radar:
        if (radar := self._radars.get(key)) is None:
            like = next((one.clock for one in self._radars.values()), None)
            radar = remember(self._radars, key, _Radar(like), _MOST_RADARS)
        return radar

    def antenna(self, sac: int | None, sic: int | None) -> Antenna:
        return self._radar((sac, sic)).antenna

    def dated(self, report: Report) -> Iterator[Dated]:
        """This report and any that have waited, but no service message."""
        radar = self._radar((report.sac, report.sic))
        if report.is_service:
            if report.crossed_deg is not None and report.tod_s is not None:
                before = radar.antenna.angle
                radar.antenna.cross(radar.clock.unwrap(report.tod_s), report.crossed_deg)
                radar.step = radar.antenna.angle - before or radar.step
                if radar.waiting:
                    yield from _released(radar)
        elif report.truncated_s is not None and radar.antenna.time is None and radar.waiting is not None:
            radar.waiting.append(report)
            waited = (report.truncated_s - (radar.waiting[0].truncated_s or 0) + _PATIENCE) % _TRUNCATED
            if waited > 2 * _PATIENCE or len(radar.waiting) == _MOST_WAITING:
                yield from _released(radar)
        else:
            yield report, radar.time_of(report)

    def rest(self) -> Iterator[Dated]:
        for radar in self._radars.values():
            yield from _released(radar)


def _released(radar: _Radar) -> Iterator[Dated]:
    waiting, radar.waiting = radar.waiting or [], None
    return ((report, radar.time_of(report)) for report in waiting)
