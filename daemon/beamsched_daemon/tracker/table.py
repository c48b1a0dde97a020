"""The table of tracks: a row for each, with where it will be if nobody looks, and when it will then end.

An idle track's path is fixed until its next look. So it is forecast at the rungs of a ladder of ages, and
read from straight lines between them. A row holds only the two rungs around the time that was last asked for.
What is read depends on the track and the time alone, and never on when a row was drawn.
"""

import math
from operator import attrgetter
from typing import Any

import numpy as np

from beamsched_protocol.scenario.radar import Search

from ..filters.forecast import Forecast
from ..kernels import Index
from ..parameters import (
    LEAST_CONFIRMED,
    LEAST_TENTATIVE,
    OUTSIDE,
    WORST_CONFIRMED,
    WORST_TENTATIVE,
)
from ..sensors.sensor import Beam, Sensor
from .log import EventLog
from .track import NO_ROW, Track

# The columns: the times of the two rungs and of the track's end, and the number of this drawing of the row.
# Then its place at the first rung, how that changes by the second, and its errors there in the plane and in
# height.
BEGIN, UNTIL, END, DRAWING, EAST, NORTH, UP, EASTWARD, NORTHWARD, UPWARD, ERROR, UP_ERROR = range(12)
_COLUMNS, _NEVER, _NAME = 12, math.inf, attrgetter("name")


def with_rows(columns: Any, count: Index) -> Any:
    """The same array, or a longer copy of it."""
    if count <= len(columns):
        return columns
    old = np.asarray(columns)
    return np.concatenate([old, np.zeros((count - len(old) * 3 // 4, *old.shape[1:]), old.dtype)]).data


class Table:
    """With `search` it says when tracks end. One that cannot be forecast goes into the `log` as failed."""

    def __init__(self, ages: list[float], search: Search | None, log: EventLog) -> None:
        self.ages: Any = np.array(ages).data
        self._drawings = 0.0
        self._ends_tracks = search is not None
        self._lifetime, self._cutoff = (search.lifetime, 1e3 * search.cutoff) if search else (0.0, 0.0)
        self.tracks: list[Track | None] = []
        # Each row's forecasts at its two rungs.
        self.before: list[Forecast] = []
        self.after: list[Forecast] = []
        self._free: list[int] = []
        self.columns: Any = np.zeros((1, _COLUMNS)).data
        self.log = log

    def put(self, track: Track) -> None:
        """Take in a track that is new or has changed."""
        if track.row < 0:
            if not self._free:
                self._free.append(len(self.tracks))
                self.tracks.append(None)
                self.before.append(Forecast())
                self.after.append(Forecast())
                self.columns = with_rows(self.columns, len(self.tracks))
            track.row = self._free.pop()
        self.tracks[track.row] = track
        self.after[track.row].age = -1.0
        self.columns[track.row, UNTIL] = -_NEVER

    def remove(self, track: Track) -> None:
        if track.row >= 0:
            self.tracks[track.row], self.columns[track.row, UNTIL] = None, -_NEVER
            self._free.append(track.row)
            track.row = NO_ROW

    def name_of(self, row: Index) -> str:
        track = self.tracks[row]
        return "" if track is None else track.name

    def drawing(self, row: Index) -> float:
        """A number that changes whenever the row is drawn."""
        return float(self.columns[row, DRAWING])

    def is_drawn(self, row: Index, time: float) -> bool:
        return bool(self.columns[row, BEGIN] <= time < self.columns[row, UNTIL])

    def cover(self, row: Index, time: float) -> bool:
        """Make a row hold this time. Returns whether it has a track, and that could be forecast."""
        return self.is_drawn(row, time) or self._redraw(row, time)

    def _redraw(self, row: Index, time: float) -> bool:
        track = self.tracks[row]
        if track is None:
            return False
        try:
            self._draw(track, time)
        except Exception as error:
            self.fail(track, error)
            return False
        return True

    def fail(self, track: Track, error: Exception) -> None:
        self.log.failures.append((track.name, error))
        if track.row >= 0:
            self.columns[track.row, UNTIL] = -_NEVER

    def share(self, row: Index, time: float) -> float:
        """Of the way from the first rung to the second."""
        begin = self.columns[row, BEGIN]
        return float((time - begin) / (self.columns[row, UNTIL] - begin))

    def _draw(self, track: Track, time: float) -> None:
        posterior, row, rung, c = track.posterior, track.row, 0, self.columns
        while rung + 2 < self.ages.shape[0] and posterior.time + self.ages[rung + 1] <= time:
            rung += 1
        before, after = self.after[row], self.before[row]
        self.before[row], self.after[row], self._drawings = before, after, self._drawings + 1
        if before.age != self.ages[rung]:
            track.filter.forecast(posterior, self.ages[rung], before)
        track.filter.forecast(posterior, self.ages[rung + 1], after)
        near, far = before.plane, after.plane
        if not math.isfinite(near.mean_error + far.mean_error + far.x + far.y + after.height.x):
            raise FloatingPointError("a track's forecast is not finite")
        c[row, BEGIN], c[row, UNTIL] = posterior.time + before.age, posterior.time + after.age
        c[row, EAST], c[row, NORTH] = near.x, near.y
        c[row, UP], c[row, DRAWING] = before.height.x, self._drawings
        c[row, EASTWARD], c[row, NORTHWARD] = far.x - near.x, far.y - near.y
        c[row, UPWARD], c[row, ERROR] = after.height.x - before.height.x, math.sqrt(far.xx + far.yy)
        c[row, UP_ERROR] = c[row, ERROR] + math.sqrt(after.height.xx) if after.has_height else _NEVER
        c[row, END] = posterior.time + self._life(track, before) if self._ends_tracks else _NEVER

    def _life(self, track: Track, forecast: Forecast) -> float:
        """The age at which it ends: this one if it is too vague, or else as it fades."""
        error, worst = forecast.plane.mean_error, WORST_CONFIRMED if track.is_confirmed else WORST_TENTATIVE
        if error > worst * self._cutoff:
            return forecast.age
        least = LEAST_CONFIRMED if track.is_confirmed else LEAST_TENTATIVE
        return self._lifetime * track.staying * math.log(max(track.existence / least, 1.0))

    def expired(self, now: float, ahead: float) -> list[Track]:
        """Each row is read at the time `ahead`, as the next look's prices will read it."""
        found = []
        for row in range(len(self.tracks)):
            if self.cover(row, ahead) and self.columns[row, END] <= now:
                found.append(self.tracks[row])
        return _by_name(found)

    def outside(self, sensors: list[Sensor], now: float, ahead: float) -> list[Track]:
        """The tracks that are some of their errors beyond what any of these sensors covers."""
        found, c = [], self.columns
        for row in range(len(self.tracks)):
            if self.cover(row, ahead):
                share, margin = self.share(row, now), OUTSIDE * self.before[row].plane.mean_error
                east, north = (
                    c[row, EAST] + share * c[row, EASTWARD],
                    c[row, NORTH] + share * c[row, NORTHWARD],
                )
                if not is_covered(sensors, east, north, c[row, UP] + share * c[row, UPWARD], margin):
                    found.append(self.tracks[row])
        return _by_name(found)

    def near(self, beam: Beam, ahead: float, errors: float) -> list[Track]:
        """The tracks that lie within so many of their errors of a beam."""
        found, c, leaning = [], self.columns, beam.sensor.ceiling * beam.frame.tilt
        for row in range(len(self.tracks)):
            if self.cover(row, ahead):
                share = self.share(row, beam.time)
                east = c[row, EAST] + share * c[row, EASTWARD]
                north = c[row, NORTH] + share * c[row, NORTHWARD]
                up, margin = c[row, UP] + share * c[row, UPWARD], errors * c[row, ERROR]
                if beam.beside(east, north, up) >= margin + leaning:
                    continue
                reach, margin = beam.range_to(east, north, up), margin + beam.sensor.ceiling
                if not beam.nearest - margin < reach < beam.farthest + margin:
                    continue
                if beam.above(east, north, up) <= (errors * c[row, UP_ERROR] if errors else 0.0):
                    found.append(self.tracks[row])
        return _by_name(found)


def is_covered(sensors: list[Sensor], east: float, north: float, up: float, margin: float) -> bool:
    for sensor in sensors:  # noqa: SIM110
        if sensor.covers(east, north, up, margin):
            return True
    return False


def _by_name(tracks: list[Any]) -> list[Track]:
    """That order does not depend on how they came to be stored."""
    return sorted(tracks, key=_NAME)
