"""Search as a whole: it hands each look's plots to the tracker, and plans the next looks."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from beamsched_protocol import Decision, Detections, Look
from beamsched_protocol.scenario.coverage import turn

from ...sensors.messages import beam_of, plots_of
from ...sensors.sensor import Beam
from ...tracker.cues import track_of
from ...tracker.late_plots import STALE
from ...tracker.management import Management
from ...tracker.maps import Maps
from ...tracker.update import Outcome, Tracker
from ..estimator import Target
from ..kinematic.parts import Parts
from ..kinematic.ranking import TrackRanking
from ..pending import PendingLook
from ..planning import Deadlines, Plan, Planner
from .allocation import Allocation
from .deadlines import SearchDeadlines
from .prices import SearchPrices


class _Choice(NamedTuple):
    """A look, its price in km cycles by purpose, and the track that it is mostly for."""

    beam: Beam
    prices: dict[str, float]
    purpose: str
    target: str | None


def _purpose(target: Target) -> str:
    return "track" if target.state.is_confirmed else "confirm"


class Searcher(Planner):
    def __init__(self, parts: Parts, targets: dict[str, Target], counts: dict[str, int]) -> None:
        search, (by,), table = parts.search, parts.filters.values(), parts.table
        assert search is not None
        self.time, self.maps, self._sensor = parts.time, Maps(parts.sensor, search), parts.sensor
        self.management = Management(table, self.maps, by, search, targets, counts)
        self._tracker = Tracker(table, self.maps, self.management, search, counts)
        prices = SearchPrices(parts, targets, search, self.maps.undetected)
        self.ranking, self._allocation = TrackRanking(prices, self.time), Allocation(prices)
        super().__init__(self.ranking, self.time, parts.tables.scenario.resting_index)
        self.pending, self._table, self._targets, self._counts = parts.pending, table, targets, counts
        self._deadlines = (
            SearchDeadlines(self.maps, search.max_revisit, self.time.step) if search.max_revisit else None
        )
        # The looks of the last plan, for a person to read.
        self._choices: list[_Choice] = []

    def take(self, event: Detections, asked: PendingLook | None, at: float) -> Outcome:
        """A look just after a long jump of the clock is left out, since the jump may yet prove false."""
        if self.time.has_jumped:
            self._counts[STALE] += len(event.plots)
            return Outcome([], [], [], [])
        beam = beam_of(self._sensor, event, at, *((asked.azimuth, asked.elevation) if asked else (0.0, None)))
        if self._deadlines and asked is None:
            self._deadlines.note(beam)
        return self._tracker.update(beam, plots_of(event, beam), self.time.now, self.time.next_look)

    def expired(self) -> list[tuple[Target, str]]:
        """None while the clock's last jump may yet prove false."""
        found = [] if self.time.has_jumped else self.management.expired(self.time.now, self.time.next_look)
        return [(self._targets[track.name], reason) for track, reason in found]

    def hear_of(self, reported: list[Target], cued: list[Target]) -> dict[str, Target]:
        """Named plots have come. Returns the track that each of the `cued` newcomers has joined."""
        joined, newcomers = dict[str, Target](), {target.id for target in cued}
        for target in (target for target in reported if target.state.is_located):
            is_new = target.id in newcomers
            if is_new and (track := track_of(target.state, self._table, self._sensor, self.time.next_look)):
                self.management.join(target.state, track)
                own = joined[target.id] = self._targets[track.name]
                own.offset, own.heard_at = target.offset or own.offset, target.heard_at
            self.management.prove(joined.get(target.id, target).state, is_new and target.id not in joined)
        return joined

    def plan(self, beams: int, measured: Collection[Target], amend: Deadlines) -> Plan:
        allocation, time = self._allocation, self.time.next_look
        allocation.begin(time)
        for look in self.pending.in_flight(self.time.now):
            allocation.await_answer(Beam(self._sensor, look.time, look.azimuth, look.elevation))
        self.ranking.renew(measured, self.time.now)
        choices = [
            self._choice(tile) for tile in (self._deadlines.urgent(time, beams) if self._deadlines else ())
        ]
        for target in amend([])[0][: beams - len(choices)]:
            if beam := self._at_track(target):
                choices.append(self._choice(beam, target))
        reason = "revisit" if choices else "index"
        while len(choices) < beams:
            choice = self._choice(allocation.best())
            if self._resting_index is not None and -sum(choice.prices.values()) >= self._resting_index:
                break
            choices.append(choice)
        self._choices = choices
        if not choices:
            return Plan([], None, "rest", [])
        names = list(dict.fromkeys(choice.target for choice in choices if choice.target))
        return Plan(
            names, -sum(choices[0].prices.values()), reason, [self._look(choice) for choice in choices]
        )

    def _at_track(self, target: Target) -> Beam | None:
        """The allowed look that is nearest to a track, unless that would miss it."""
        if (direction := self._allocation.direction_of(target.state)) is None:
            return None
        grid = self.maps.grid
        off = np.where(grid.allowed, np.abs(turn(grid.azimuths - direction[0])), math.inf)
        lowest = round((direction[1] - self._sensor.lowest) / grid.height - grid.beam_rows / 2)
        beam = grid.aim(
            self.time.next_look, min(max(lowest, 0), grid.rows - grid.beam_rows), int(off.argmin())
        )
        return beam if off.min() < beam.half_width else None

    def _choice(self, beam: Beam, forced: Target | None = None) -> _Choice:
        prices, leaders = {"search": 0.0, "confirm": 0.0, "track": 0.0}, {}
        for price, name in self._allocation.tracks_in(beam):
            leaders[purpose := _purpose(self._targets[name])] = name
            prices[purpose] += price / self.time.step
        prices["search"] = self._allocation.await_answer(beam) / self.time.step
        purpose = max(prices, key=prices.__getitem__) if forced is None else _purpose(forced)
        return _Choice(beam, prices, purpose, forced.id if forced else leaders.get(purpose))

    def _look(self, choice: _Choice) -> Look:
        """It stands still and takes in all ranges, since it is for all that is in the beam."""
        beam = choice.beam
        return Look(
            choice.target,
            self.time.on_wire(self.time.next_look),
            round(math.degrees(beam.azimuth), 9) % 360,
            0.0,
            (beam.nearest + beam.farthest) / 2e3,
            0.0,
            (beam.farthest - beam.nearest) / 1e3,
            None if beam.is_fan else math.degrees(beam.elevation),
            None if beam.is_fan else 0.0,
            choice.purpose,
        )

    def note(self, decision: Decision) -> None:
        self.pending.add(decision, self.time.next_look)
        if self._deadlines and decision.looks:
            for look in self.pending.unanswered[decision.cycle]:
                self._deadlines.note(Beam(self._sensor, look.time, look.azimuth, look.elevation))

    def report(self) -> dict[str, Any]:
        confirmed, now = sum(t.state.is_confirmed for t in self._targets.values()), self.time.now
        return {
            "confirmed": confirmed,
            "tentative": len(self._targets) - confirmed,
            "unseen": self.maps.undetected.expected(now),
            "false_plots": self.maps.clutter.level(),
            "new_targets": self.maps.undetected.births.rate,
            "in_flight": len(self.pending.in_flight(now)),
            "overdue": self._deadlines.overdue(now) if self._deadlines else 0,
            "prices": [dict(one.prices) for one in self._choices],
        }
