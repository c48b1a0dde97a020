"""The alerts: for each zone and track, `approaching`, then `entered`, then `cleared`.

An alert is quick to rise and slow to clear, so a target that loiters on an edge gives one and not many.
"""

import math
from collections.abc import Callable
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from beamsched_protocol import Alert

from ...filters.gaussian import Gaussian
from ...parameters import (
    ALERTING,
    CLEAR_ERRORS,
    CLEAR_FLIGHT,
    CLEAR_SECONDS,
    LONGEST_LOITER,
    ON_COURSE,
    STILL_ALERTING,
)
from ...sensors.sight import length
from ...tracker.table import Table
from ...tracker.track import Track
from ..time.continuous import ContinuousTime
from .areas import Area, near_any

# All tracks are held against the zones once in so many seconds.
_EVERY = 0.25
# So many alerts are kept for the service, which sends them once somebody listens.
_KEPT = 1024
# Courses to each side of a track's own, in standard deviations, that each stand for a fifth of its chance.
_COURSES = (-1.28, -0.52, 0.0, 0.52, 1.28)


class Concern(Struct, array_like=True):
    """A track and a zone.

    It has had cause to rise, or if it has an open `alert` to clear, `since` a moment.
    """

    alert: Alert | None = None
    since: float | None = None


class Watched(Struct):
    """Journals store it, so fields are only ever added. `concerns` goes by track, and then by zone."""

    concerns: dict[str, dict[str, Concern]] = {}
    latest: list[Alert] = []
    count: int = 0
    checked_at: float | None = None

    def copy(self) -> "Watched":
        concerns = {
            name: {zone: replace(one) for zone, one in some.items()} for name, some in self.concerns.items()
        }
        return Watched(concerns, list(self.latest), self.count, self.checked_at)


def _on_course(area: Area, g: Gaussian, within: float) -> tuple[float, float]:
    """The share of a track's likely courses that enter within so many seconds, and the seconds of its own."""
    seconds, speed = area.entry(g.x, g.y, g.u, g.v, within), length(g.u, g.v)
    if seconds == math.inf or speed == 0:
        return 0.0, seconds
    x, y = g.v / speed, -g.u / speed
    off = math.sqrt(abs(g.xx * x * x + 2 * g.xy * x * y + g.yy * y * y))
    veer = math.sqrt(abs(g.uu * x * x + 2 * g.uv * x * y + g.vv * y * y))
    hits = [
        area.entry(g.x + k * off * x, g.y + k * off * y, g.u + k * veer * x, g.v + k * veer * y, 2 * within)
        for k in _COURSES
    ]
    return 1 - hits.count(math.inf) / len(hits), seconds


class Watch:
    """`existence` gives the chance that a track is real, or 0 for one that a user is not shown."""

    def __init__(
        self, areas: list[Area], table: Table, time: ContinuousTime, existence: Callable[[Track], float]
    ) -> None:
        self._areas, self._table, self._time, self._existence = areas, table, time, existence
        self.state = Watched()

    @property
    def open(self) -> list[Alert]:
        concerns = (one for some in self.state.concerns.values() for one in some.values())
        return sorted([one.alert for one in concerns if one.alert], key=lambda alert: alert.number)

    def after(self, number: int) -> list[Alert]:
        """Those that are still kept, of the alerts whose numbers are higher."""
        return self.state.latest[max(len(self.state.latest) - (self.state.count - number), 0) :]

    def _tell(self, alert: Alert, event: Literal["approaching", "entered", "cleared"]) -> Alert:
        state, time = self.state, self._time.on_wire(self._time.now)
        state.count += 1
        seconds = alert.seconds if event == "approaching" else None
        state.latest.append(replace(alert, time=time, event=event, number=state.count, seconds=seconds))
        del state.latest[:-_KEPT]
        return state.latest[-1]

    def end(self, target: str, but: list[str] | None = None) -> None:
        """Clear a track's alerts, other than those of some zones."""
        concerns = self.state.concerns.get(target, {})
        for zone in [zone for zone in concerns if zone not in (but or ())]:
            if alert := concerns.pop(zone).alert:
                self._tell(replace(alert, chance=0.0), "cleared")
        if not concerns:
            self.state.concerns.pop(target, None)

    def check(self) -> None:
        state, now = self.state, self._time.now
        is_due = state.checked_at is None or abs(now - state.checked_at) >= _EVERY
        if not (is_due and (self._areas or state.concerns)) or self._time.has_jumped:
            return
        state.checked_at, near = now, near_any(self._areas, self._table.tracks, state.concerns, now)
        # A reload may have taken away a zone or a track.
        names = {track.name for track, _ in near}
        for name in sorted(state.concerns):
            self.end(name, [area.name for area in self._areas] if name in names else None)
        for track, g in sorted(near, key=lambda one: one[0].name):
            concerns = state.concerns.pop(track.name, {})
            for area in self._areas:
                concern = concerns.pop(area.name, None) or Concern()
                self._judge(concern, area, track, g)
                if concern.alert or concern.since is not None:
                    concerns[area.name] = concern
            if concerns:
                state.concerns[track.name] = concerns

    def _judge(self, concern: Concern, area: Area, track: Track, g: Gaussian) -> None:
        names, now = track.filter.classes.names, self._time.now
        of_class = 1.0
        if area.classes is not None:
            of_class = sum([track.chances[at] for at in range(len(names)) if names[at] in area.classes])
        if concern.alert is None and of_class <= ALERTING:
            concern.since = None
            return
        likely, outside = of_class * self._existence(track), area.outside(g.x, g.y)
        error, hold = math.sqrt(abs(g.xx + g.yy)), min(ON_COURSE, area.warning / 4)
        inside = math.erfc(outside / (error + 1e-9)) / 2
        heading, seconds = _on_course(area, g, area.warning + hold) if outside > 0 else (0.0, 0.0)
        alert = Alert(area.name, track.name, 0.0, names[track.likeliest], likely * inside, "entered", 0)
        if likely * inside > ALERTING and not (concern.alert and concern.alert.event == "entered"):
            concern.alert, concern.since = self._tell(alert, "entered"), None
            return
        if concern.alert is None:
            has_cause, wait = likely * heading > ALERTING, hold
        else:
            speed = max(length(g.u, g.v), track.filter.classes.blocks[track.likeliest].speed / 2)
            is_clear = outside > CLEAR_ERRORS * error + CLEAR_FLIGHT * speed
            is_mistaken = of_class * track.existence < STILL_ALERTING
            has_cause = is_mistaken or (outside > 0 and heading == 0)
            wait = CLEAR_SECONDS if concern.alert.event == "entered" else max(CLEAR_SECONDS, area.warning)
            wait = wait if is_clear or is_mistaken else max(wait, LONGEST_LOITER)
        since = concern.since = None if not has_cause else now if concern.since is None else concern.since
        if since is None or abs(now - since) < wait:
            return
        if concern.alert is None:
            concern.alert = self._tell(
                replace(alert, chance=likely * heading, seconds=seconds), "approaching"
            )
        else:
            self._tell(alert, "cleared")
            concern.alert = None
        concern.since = None
