"""Search as a whole: it takes each look's plots, and plans the next looks."""

import math
from collections.abc import Collection
from typing import Any

from beamsched_protocol import Decision, Detections, Look, Tables
from beamsched_protocol.earth import Earth
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import KinematicTable, Threat

from ...tracker.cues import track_of
from ...tracker.departures import Departures
from ...tracker.innovations import Findings
from ...tracker.late_plots import STALE
from ...tracker.management import Lives, Outcome
from ...tracker.maps import Sky
from ...tracker.named import Shared
from ...tracker.table import Forecasts
from ...tracker.update import Looking
from ..estimator import Target
from ..kinematic.estimator import SearchTracker
from ..pending import Flight, Flights
from ..planning import Deadlines, Plan, Planner
from ..time.continuous import ContinuousTime
from .allocation import Choice, Steering


class Searcher(Planner):
    def __init__(
        self, tables: Tables, targets: dict[str, Target], time: ContinuousTime, counts: dict[str, int]
    ) -> None:
        scenario, radar = tables.scenario, tables.scenario.radar()
        ((name, model),) = scenario.models_of(KinematicModel).items()
        table, search, threat = tables.indices[name], scenario.search, Threat(model)
        assert search is not None
        assert isinstance(table, KinematicTable)
        self.time, self._targets, self._counts, self._step = time, targets, counts, radar.step_seconds
        self.findings = Findings()
        self.sky = sky = Sky(radar, search, threat)
        shared = Shared(
            time, counts, self.findings, Departures(), Earth(scenario.site) if scenario.site else None
        )
        self.tracker = SearchTracker(name, model, table, radar, search, shared)
        self.forecasts = Forecasts(radar, search, table.ages, self.tracker.filter, threat, sky)
        self.lives = Lives(targets, self.tracker, sky, search, time, counts)
        self._looking = Looking(
            sky, self.forecasts, self.lives, self.tracker, radar.sensor, search, counts, self.findings
        )
        super().__init__(self.forecasts, time, scenario.resting_index)
        self.flights = Flights(radar.sensor.delay or 0, self._step)
        # The looks of the last plan, for a person to read.
        self._choices: list[Choice] = []

    def take(self, event: Detections, flight: Flight | None, at: float, outcome: Outcome) -> None:
        """A look just after a long jump of the clock is left out, since the jump may yet prove false."""
        if self.time.has_jumped:
            self._counts[STALE] += len(event.plots)
            return
        self._looking.take(event, beam := self.sky.grid.reported(event.beam, flight), at, outcome)
        if self.sky.deadlines and flight is None:
            self.sky.deadlines.note(beam, at)

    def expired(self) -> list[tuple[Target, str]]:
        """None while the clock's last jump may yet prove false."""
        if self.time.has_jumped or not (targets := self.forecasts.expired(self.time.now)):
            return []
        confirmed = [target for target in targets if target.state.is_confirmed]
        left = {
            one.target
            for one, _ in self.tracker.describe(confirmed, self.time.now)
            if not self.tracker.is_inside(one)
        }
        return [
            (target, "left the coverage" if target.id in left else "unseen for too long")
            for target in targets
        ]

    def hear_of(self, reported: list[Target], cued: list[Target]) -> dict[str, Target]:
        """Named plots have come. Returns the track that each of the `cued` newcomers has joined."""
        joined, newcomers = dict[str, Target](), {target.id for target in cued}
        for target in reported:
            is_new = target.id in newcomers
            if is_new and (own := track_of(target, self.forecasts, self.tracker.filter, self.sky.grid)):
                self.lives.join(target, joined.setdefault(target.id, own))
            self.lives.prove(joined.get(target.id, target), is_new and target.id not in joined)
        return joined

    def plan(self, beams: int, measured: Collection[Target], amend: Deadlines) -> Plan:
        grid, time, rows = self.sky.grid, self.time.next_look, self.forecasts.curves.rows
        steering = Steering(grid, self.sky.unseen, self.forecasts, time)
        for flight in self.flights.pending(self.time.now):
            steering.await_answer(grid.footprint(flight.azimuth, flight.elevation))
        for target in measured:
            target.index = (
                target.offset if target.waiting else -steering.track_prices.item(rows[target.id]) / self._step
            )
        deadlines, began = self.sky.deadlines, self.sky.began
        due = deadlines.urgent(time, began, beams) if deadlines and began is not None else []
        choices = [steering.take(tile) for tile in due]
        for target in amend([])[0][: beams - len(choices)]:
            if beam := steering.at_track(rows[target.id]):
                choices.append(steering.take(beam, target))
        reason = "revisit" if choices else "index"
        while len(choices) < beams:
            choice = steering.take(steering.best())
            if self._resting_index is not None and self._index(choice) >= self._resting_index:
                break
            choices.append(choice)
        self._choices = choices
        names = list(dict.fromkeys(choice.target.id for choice in choices if choice.target))
        looks = [self._look(choice, time) for choice in choices]
        return Plan(names, self._index(choices[0]), reason, looks) if choices else Plan([], None, "rest", [])

    def _index(self, choice: Choice) -> float:
        return -sum(choice.prices.values()) / self._step

    def _look(self, choice: Choice, time: float) -> Look:
        """It stands still and takes in all ranges, since it is for all that is in the beam."""
        beam = choice.beam
        return Look(
            choice.target.id if choice.target else None,
            self.time.on_wire(time),
            round(math.degrees(beam.azimuth), 9) % 360,
            0.0,
            (beam.nearest + beam.farthest) / 2e3,
            0.0,
            (beam.farthest - beam.nearest) / 1e3,
            None if beam.elevation is None else math.degrees(beam.elevation),
            None if beam.elevation is None else 0.0,
            choice.purpose,
        )

    def note(self, decision: Decision) -> None:
        self.flights.launch(decision, self.time.next_look)
        if self.sky.deadlines and decision.looks:
            for flight in self.flights.unanswered[decision.cycle]:
                self.sky.deadlines.note(
                    self.sky.grid.footprint(flight.azimuth, flight.elevation), flight.time
                )

    def report(self) -> dict[str, Any]:
        confirmed, now = sum(t.state.is_confirmed for t in self._targets.values()), self.time.now
        deadlines, began = self.sky.deadlines, self.sky.began
        return {
            "confirmed": confirmed,
            "tentative": len(self._targets) - confirmed,
            "unseen": float(self.sky.unseen.expected(now).sum()),
            "false_plots": self.sky.clutter.level,
            "new_targets": self.sky.unseen.births.rate,
            "in_flight": len(self.flights.pending(now)),
            "overdue": deadlines.overdue(now, began) if deadlines and began is not None else 0,
            "prices": [
                {key: price / self._step for key, price in one.prices.items()} for one in self._choices
            ],
        }
