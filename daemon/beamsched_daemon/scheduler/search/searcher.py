"""Search as a whole: it takes each look's plots, and plans the next looks."""

import math
import zlib
from collections.abc import Collection
from typing import Any, NamedTuple

import msgspec
import numpy as np

from beamsched_protocol import BeamschedError, Decision, Detections, Lifecycle, Look, Tables
from beamsched_protocol.limits import MAX_TARGETS
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.tables.kinematic import KinematicTable, Threat

from ..estimator import Target
from ..flights import Flight, Flights
from ..kinematic.aiming.polar import in_polar
from ..kinematic.filtering.fixes import Fix
from ..planning import Deadlines as Amend
from ..planning import Plan, Planner
from ..time.continuous import ContinuousTime
from .births import StoredBirths
from .clutter import Clutter, StoredClutter
from .correction import Corrector
from .deadlines import Deadlines
from .forecasts import LEAST_TENTATIVE, Forecasts
from .grid import Footprint, Grid
from .lives import Lives
from .plots import Plots
from .steering import Choice, Steering
from .tracker import SearchTracker
from .unseen import Unseen

# One look starts at most so many tracks, and so many may be tentative. Beyond that, the least likely go.
_MOST_STARTS, _MOST_TENTATIVE = 64, 1000
# A look is jammed if its plots outnumber its tracks by this many, and by this factor over the even level.
_JAMMED_PLOTS, _JAMMED_FACTOR = 64, 4
# The rate of new targets is worked out again after this share of a lifetime.
_RENEWAL = 0.1
# A track is left as it is below the first chance of a plot, and counts as looked at above the second.
_UNTOUCHED, _LOOKED_AT = 1e-3, 0.25
# A target is surely new once the search has run for this many times the age of its direction.
_NOVEL = 3
_MOST_BYTES = 2**26


class Outcome(NamedTuple):
    """The tracks that a look changed or started, those of them that had a plot, and those that it ended."""

    changed: list[Target]
    plotted: list[Target]
    ended: list[tuple[Target, str]]


class _Stored(msgspec.Struct):
    """Journals hold it, so fields are only ever added. The maps fit only their own `geometry`."""

    named: int
    aliases: dict[str, str]
    geometry: list[float]
    began: float | None
    renewed: float
    emptied: bytes
    looked: bytes
    clutter: StoredClutter
    births: StoredBirths


class Searcher(Planner):
    def __init__(
        self, tables: Tables, targets: dict[str, Target], time: ContinuousTime, counts: dict[str, int]
    ) -> None:
        scenario, radar = tables.scenario, tables.scenario.radar()
        ((name, model),) = scenario.models_of(KinematicModel).items()
        table, search, threat = tables.indices[name], scenario.search, Threat(model)
        assert search is not None
        assert isinstance(table, KinematicTable)
        self.time, self._targets, self._counts, self._search = time, targets, counts, search
        self._sensor, self._step = radar.sensor, radar.step_seconds
        self.grid = grid = Grid(Coverage(radar.sensor, True))
        self.tracker = SearchTracker(name, model, table, radar, search, time, counts)
        self.clutter, self.unseen = (
            Clutter(grid.coverage, search.false_plots),
            Unseen(grid, radar.sensor, search, threat),
        )
        self.forecasts = Forecasts(
            scenario, search, table.ages, self.tracker.filter, threat, self.unseen, grid
        )
        self._lives = Lives(targets, self.tracker, self.unseen, search, time, counts)
        self._corrector = Corrector(self.tracker.filter, radar.sensor, search.lifetime)
        self._deadlines = Deadlines(grid, search.max_revisit, self._step) if search.max_revisit else None
        super().__init__(self.forecasts, time, scenario.resting_index)
        self.flights, self.aliases = Flights(radar.sensor.delay or 0, self._step), self._lives.aliases
        counts["jammed_looks"] = counts["crowded_out_tracks"] = 0
        # The moment of the first look, and that up to which the rate of new targets has counted time.
        self._began: float | None = None
        self._renewed = 0.0
        # The looks of the last plan, for a person to read.
        self._choices: list[Choice] = []

    @property
    def events(self) -> list[Lifecycle]:
        return self._lives.events

    @events.setter
    def events(self, events: list[Lifecycle]) -> None:
        self._lives.events = events

    def take(
        self, event: Detections, flight: Flight | None, at: float, arrived: float, cycle: int
    ) -> Outcome:
        beam, outcome = self.grid.reported(event.beam, flight), Outcome([], [], [])
        if self.time.has_jumped:
            self._counts["stale_plots"] += len(event.plots)
            return outcome
        self._count_time(at)
        targets, plots = (
            self.forecasts.in_beam(beam, at),
            Plots(event, beam, at, self._sensor, self.grid.coverage),
        )
        excess = len(plots) - sum(target.state.is_confirmed for target in targets)
        beams = max(2 * beam.half_width / self.grid.coverage.width, 1)
        is_jammed = excess > _JAMMED_PLOTS + _JAMMED_FACTOR * self.clutter.level * beams
        self._counts["jammed_looks"] += is_jammed
        false = new = background = np.zeros(0)
        if len(plots):
            false, is_even = self.clutter.density(plots, beam, is_jammed * excess / beams)
            new, ages = self.unseen.density(plots, beam, at)
            as_false, as_new = plots.as_false_and_new(self.tracker.speed_variance)
            false, new = false * as_false, new * as_new
            background = false + new
        free, unclaimed = self._correct(targets, beam, at, plots, background, outcome, cycle, arrived)
        even_plots = 0.0
        if len(plots):
            existences = free * new / background
            self._start(plots, existences.tolist(), ages, outcome, cycle, arrived)
            even_plots = float(np.dot(free - existences, is_even))
        if not is_jammed:
            # Jamming passes, and must not blind the radar after it has.
            self.clutter.learn(plots, beam, unclaimed, even_plots)
            self.unseen.thin(beam, at)
        if self._deadlines and flight is None:
            self._deadlines.note(beam, at)
        return outcome

    def _count_time(self, at: float) -> None:
        if self._began is None or at < self._began:
            self._began = self._renewed = at
        if (seconds := at - self._renewed) > _RENEWAL * self._search.lifetime:
            self.unseen.births.count(0, min(seconds, 2 * _RENEWAL * self._search.lifetime))
            self.unseen.renew()
            self._renewed = at

    def _correct(
        self,
        targets: list[Target],
        beam: Footprint,
        at: float,
        plots: Plots,
        background: Array,
        outcome: Outcome,
        cycle: int,
        arrived: float,
    ) -> tuple[Array, list[float]]:
        """Returns each plot's chance of being of no track, and of no track that was confirmed."""
        free, unclaimed = np.ones(len(plots)), [1.0] * len(plots)
        if not targets:
            return free, unclaimed
        tracks = [target.state for target in targets]
        corrected, pairs, chances = self._corrector.correct(tracks, beam, at, plots, background)
        if pairs is not None:
            free = np.maximum(1 - np.bincount(pairs.plots, chances, len(plots)), 0)
            for track, plot, chance in zip(
                pairs.tracks.tolist(), pairs.plots.tolist(), chances.tolist(), strict=True
            ):
                unclaimed[plot] = max(unclaimed[plot] - chance * tracks[track].is_confirmed, 0)
        for target, found in zip(targets, corrected, strict=True):
            if found.detectable + found.plotted < _UNTOUCHED:
                continue
            identity = None if found.plot is None else plots.identities[found.plot]
            if not self._lives.correct(target, found, identity, at):
                outcome.ended.append((target, "missed"))
                continue
            outcome.changed.append(target)
            if found.plot is not None:
                target.misses, target.heard_at, target.answered, target.looked_at = 0, arrived, cycle, arrived
                outcome.plotted.append(target)
            elif found.detectable > _LOOKED_AT:
                target.misses, target.answered, target.looked_at = target.misses + 1, cycle, arrived
        return free, unclaimed

    def _start(
        self,
        plots: Plots,
        existences: list[float],
        ages: list[float],
        outcome: Outcome,
        cycle: int,
        arrived: float,
    ) -> None:
        likely = sorted(
            (at for at, chance in enumerate(existences) if chance > LEAST_TENTATIVE),
            key=lambda at: -existences[at],
        )
        chosen = likely[: min(_MOST_STARTS, MAX_TARGETS - len(self._targets))]
        self._counts["crowded_out_tracks"] += len(likely) - len(chosen)
        if not chosen:
            return
        elapsed = self.time.now - (self._began or 0)
        for at, track in zip(chosen, self.tracker.started(plots, chosen, self.time.now), strict=True):
            # In a direction that has had few looks yet, a target has more likely been there all along.
            track.existence, track.novelty = existences[at], min(elapsed / (ages[at] * _NOVEL), 1) ** 2
            outcome.changed.append(target := self._lives.start(track, cycle, arrived))
            outcome.plotted.append(target)
        if self._lives.named % _MOST_STARTS < len(chosen):
            self._crowd_out(outcome)

    def _crowd_out(self, outcome: Outcome) -> None:
        gone = {target.id for target, _ in outcome.ended}
        tentative = [
            (t.state.existence, t.id)
            for t in self._targets.values()
            if not t.state.is_confirmed and t.id not in gone
        ]
        least = sorted(tentative)[: max(len(tentative) + 2 * _MOST_STARTS - _MOST_TENTATIVE, 0)]
        outcome.ended.extend((self._targets[name], "crowded out") for _, name in least)
        self._counts["crowded_out_tracks"] += len(least)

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

    def end(self, target: Target, reason: str) -> None:
        self._lives.end(target, reason)

    def hear_of(self, reported: list[Target], cued: list[Target]) -> dict[str, Target]:
        """Named plots have come. Returns the track that each of the `cued` newcomers has joined."""
        return self._lives.hear_of(reported, cued, self._nearby)

    def _nearby(self, fix: Fix) -> list[Target]:
        (estimate,) = self.tracker.filter.estimates([fix], fix.time)
        polar = in_polar(estimate)
        beam = self.grid.footprint(polar.azimuth, None)
        return self.forecasts.in_beam(
            beam._replace(half_width=beam.half_width + 5 * polar.azimuth_error), fix.time
        )

    def plan(self, beams: int, measured: Collection[Target], amend: Amend) -> Plan:
        grid, time, rows = self.grid, self.time.next_look, self.forecasts.curves.rows
        steering = Steering(grid, self.unseen, self.forecasts, time)
        for flight in self.flights.pending(self.time.now):
            steering.await_answer(grid.footprint(flight.azimuth, flight.elevation))
        for target in measured:
            target.index = (
                target.offset if target.waiting else -steering.track_prices.item(rows[target.id]) / self._step
            )
        is_timed = self._deadlines is not None and self._began is not None
        due = self._deadlines.urgent(time, self._began or 0, beams) if self._deadlines and is_timed else []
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
        if self._deadlines and decision.looks:
            for flight in self.flights.unanswered[decision.cycle]:
                self._deadlines.note(self.grid.footprint(flight.azimuth, flight.elevation), flight.time)

    def report(self) -> dict[str, Any]:
        confirmed, now = sum(t.state.is_confirmed for t in self._targets.values()), self.time.now
        is_timed = self._deadlines is not None and self._began is not None
        return {
            "confirmed": confirmed,
            "tentative": len(self._targets) - confirmed,
            "unseen": float(self.unseen.expected(now).sum()),
            "false_plots": self.clutter.level,
            "new_targets": self.unseen.births.rate,
            "in_flight": len(self.flights.pending(now)),
            "overdue": self._deadlines.overdue(now, self._began or 0) if self._deadlines and is_timed else 0,
            "prices": [
                {key: price / self._step for key, price in one.prices.items()} for one in self._choices
            ],
        }

    def _geometry(self) -> list[float]:
        coverage = self.grid.coverage
        return [
            coverage.nearest,
            coverage.farthest,
            coverage.lowest,
            coverage.highest,
            coverage.width,
            coverage.height,
            self.grid.first,
            self.grid.columns,
            self.grid.rows,
        ]

    def store(self) -> bytes:
        looked = self._deadlines.looked.astype("<f8").tobytes() if self._deadlines else b""
        emptied = self.unseen.emptied.astype("<f8").tobytes()
        stored = _Stored(
            self._lives.named, self.aliases, self._geometry(), self._began, self._renewed,
            emptied, looked, self.clutter.store(), self.unseen.births.store(),
        )  # fmt: skip
        return zlib.compress(msgspec.msgpack.encode(stored), 1)

    def restore(self, packed: bytes) -> None:
        """Under another coverage or beam, the maps are learned again."""
        try:
            stored = msgspec.msgpack.decode(
                zlib.decompressobj().decompress(packed, _MOST_BYTES), type=_Stored
            )
            self._lives.named = stored.named
            self.aliases.update(
                (alias, name) for alias, name in stored.aliases.items() if name in self._targets
            )
            if stored.geometry != self._geometry():
                return
            self._began, self._renewed, shape = stored.began, stored.renewed, self.unseen.emptied.shape
            self.unseen.emptied[:] = np.frombuffer(stored.emptied, "<f8").reshape(shape)
            if self._deadlines:
                looked = (
                    np.frombuffer(stored.looked, "<f8").reshape(shape) if stored.looked else self.time.now
                )
                self._deadlines.looked[:] = looked
            self.clutter.restore(stored.clutter)
            self.unseen.births.restore(stored.births)
        except (msgspec.DecodeError, zlib.error, ValueError) as error:
            raise BeamschedError(f"what search had learned is not valid: {error}") from None
        self.unseen.renew()
