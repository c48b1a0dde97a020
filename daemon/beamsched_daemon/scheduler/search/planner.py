"""The next looks of one radar that searches, with all looks in flight in mind."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from beamsched_protocol import Decision, Look
from beamsched_protocol.scenario.coverage import turn

from ...filters.posterior import Estimate
from ...sensors.sensor import Beam, Sensor
from ...tracker.contacts import has_missed
from ...tracker.track import Track
from ..estimator import Target
from ..kinematic.parts import Parts
from ..kinematic.steering import Steering
from ..pending import PendingLook
from ..planning import Deadlines, Plan
from .allocation import Allocation
from .deadlines import SearchDeadlines
from .prices import SearchPrices

# Two radars share their directions if they are within this share of the farthest range of each other.
_TOGETHER = 0.01
# So many tracks may be left to others in one choice.
_MOST_LEFT = 2
# The price of a radar's time follows what its looks are worth by at most this factor a look, so it is about
# their median.
_PRICE_STEP = 1.035


class _Choice(NamedTuple):
    """A look, its price in km cycles by purpose, the track that it is mostly for, and its seconds."""

    beam: Beam
    prices: dict[str, float]
    purpose: str
    target: str | None
    dwell: float


def _purpose(target: Target) -> str:
    return "track" if target.state.is_confirmed else "confirm"


class SearchPlanner(Steering):
    def __init__(
        self,
        parts: Parts,
        prices: SearchPrices,
        targets: dict[str, Target],
        deadlines: SearchDeadlines | None,
    ) -> None:
        super().__init__(parts, prices, targets)
        self._grid, self._deadlines = prices.grid, deadlines
        # One for each dwell, the shortest first.
        self._allocations = [Allocation(prices, dwell) for dwell in range(len(self._sensor.dwells))]
        # The looks of the last plan, for a person to read.
        self._choices: list[_Choice] = []
        # The other radars that are steered.
        self.peers: list[SearchPlanner] = []

    def _await(self, look: PendingLook, sensor: Sensor) -> None:
        """Leave alone the directions of a look in flight, as they lie in the frame of the next."""
        frame, azimuth, elevation = self._prices.frame, look.azimuth, look.elevation
        if look.bearing is not None:
            azimuth = look.bearing[0] - frame.heading
            elevation = elevation if elevation is None else look.bearing[1] - frame.slope(azimuth)
        beam = Beam(self._sensor, look.time, azimuth, elevation, frame)
        if sensor is not self._sensor:
            beam.widen(sensor.width / 2)
        self._await_answer(beam)

    def _await_answer(self, beam: Beam) -> None:
        for allocation in self._allocations:
            allocation.await_answer(beam)

    def _await_looks(self, of_others: dict[Sensor, list[PendingLook]]) -> None:
        for look in self.pending.in_flight(self._time.now):
            self._await(look, self._sensor)
        here, near = self._sensor.frame.origin.numbers(), _TOGETHER * self._sensor.farthest
        for other, looks in of_others.items():
            for look in looks:
                for allocation in self._allocations:
                    allocation.await_plots(look.covers, other)
                if look.bearing and math.dist(here, other.frame.origin.numbers()) < near:
                    self._await(look, other)

    def plan(self, beams: int, measured: Collection[Target], amend: Deadlines) -> Plan:
        if not self._mount.is_placed:
            return Plan([], None, "rest", [])
        for allocation in self._allocations:
            allocation.begin()
        self._await_looks(of_others := self._of_others())
        self._ranking.renew(measured, self._time.now)
        shortest, peers = self._allocations[0], [one for one in self.peers if one._sensor in of_others]
        urgent = self._deadlines.urgent(self._prices.look_time, beams) if self._deadlines else ()
        choices = [self._take(self._choice(shortest, tile)) for tile in urgent]
        for target in amend([])[0][: beams - len(choices)]:
            if beam := self._at_track(target):
                choices.append(self._take(self._choice(shortest, beam, target)))
        reason = "revisit" if choices else "index"
        while len(choices) < beams:
            choice = max(
                [self._choice(one, self._best_beam(one, peers)) for one in self._allocations],
                key=self._surplus,
            )
            if self._resting_index is not None and -sum(choice.prices.values()) >= self._resting_index:
                break
            choices.append(self._take(choice))
        self._choices = choices
        if not choices:
            return Plan([], None, "rest", [])
        names = list(dict.fromkeys(choice.target for choice in choices if choice.target))
        return Plan(
            names,
            -sum(choices[0].prices.values()),
            reason,
            [self._on_wire(self._look(choice)) for choice in choices],
        )

    def _surplus(self, choice: _Choice) -> float:
        """What a look is worth beyond the price of its time, in km seconds."""
        step = self._sensor.step
        return sum(choice.prices.values()) * step - self.time_price * choice.dwell / step

    def _take(self, choice: _Choice) -> _Choice:
        self._await_answer(choice.beam)
        return choice

    def gain(self, track: Track, place: tuple[float, float, float]) -> float:
        """What its next look at a track would be worth beyond the price of its time, in km seconds."""
        if not self._sensor.covers(*place, 0.0) or has_missed(track.contacts, self._sensor):
            return -math.inf
        (prices := self._prices).aim()
        if not prices.ready(track.row, prices.ahead):
            return -math.inf
        return -prices.index(track.row) * self._sensor.step - self.time_price

    def _best_beam(self, allocation: Allocation, peers: list["SearchPlanner"]) -> Beam:
        """A beam's chief track is left to another radar that would gain more by it.

        The price of each radar's time is the multiplier of its one beam in Whittle's relaxation.
        """
        beam = allocation.best()
        for _ in range(_MOST_LEFT if peers else 0):
            if not (tracks := allocation.tracks_in(beam)):
                break
            estimate = Estimate((track := self._targets[tracks[-1][1]].state).posterior)
            place = estimate.plane.x, estimate.plane.y, estimate.height.x
            own = max(self.gain(track, place), 0.0)
            if not any(peer.gain(track, place) > own for peer in peers):
                break
            allocation.await_plot(track)
            beam = allocation.best()
        return beam

    def _at_track(self, target: Target) -> Beam | None:
        """The allowed look that is nearest to a track, unless that would miss it."""
        if (direction := self._allocations[0].direction_of(target.state)) is None:
            return None
        grid = self._grid
        off = np.where(grid.allowed, np.abs(turn(grid.azimuths - direction[0])), math.inf)
        lowest = round((direction[1] - self._sensor.lowest) / grid.height - grid.beam_rows / 2)
        beam = grid.aim(
            self._prices.look_time, min(max(lowest, 0), grid.rows - grid.beam_rows), int(off.argmin())
        )
        return beam if off.min() < beam.half_width else None

    def _choice(self, allocation: Allocation, beam: Beam, forced: Target | None = None) -> _Choice:
        prices, leaders = {"search": 0.0, "confirm": 0.0, "track": 0.0}, {}
        for price, name in allocation.tracks_in(beam):
            leaders[purpose := _purpose(self._targets[name])] = name
            prices[purpose] += price / self._sensor.step
        prices["search"] = allocation.search_in(beam) / self._sensor.step
        purpose = max(prices, key=prices.__getitem__) if forced is None else _purpose(forced)
        return _Choice(
            beam, prices, purpose, forced.id if forced else leaders.get(purpose), allocation.seconds
        )

    def _look(self, choice: _Choice) -> Look:
        """It stands still and takes in all ranges, since it is for all that is in the beam."""
        beam = choice.beam
        return Look(
            choice.target,
            self._wire_time(),
            round(math.degrees(beam.azimuth), 9) % 360,
            0.0,
            (beam.nearest + beam.farthest) / 2e3,
            0.0,
            (beam.farthest - beam.nearest) / 1e3,
            None if beam.is_fan else math.degrees(beam.elevation),
            None if beam.is_fan else 0.0,
            choice.purpose,
            choice.dwell if self._sensor.strength else None,
        )

    def note(self, decision: Decision) -> None:
        super().note(decision)
        if (self.peers or len(self._allocations) > 1) and decision.index is not None and decision.looks:
            steps = (decision.looks[0].dwell or self._sensor.step) / self._sensor.step
            worth, price = -decision.index * self._sensor.step / steps, self.time_price
            self.time_price = min(max(worth, price / _PRICE_STEP), price * _PRICE_STEP) if price else worth
        looks, is_several = self.pending.unanswered.get(decision.cycle, []), self._parts.network.is_several
        for at, look in enumerate(looks if decision.looks and (self._deadlines or is_several) else ()):
            beam = self._beam_of(look)
            if self._deadlines:
                self._deadlines.note(beam)
            if is_several:
                tracks = self._parts.table.near(beam, self._parts.time.next_look, 0.0)
                bearing = beam.azimuth + beam.frame.heading, beam.map_elevation
                looks[at] = replace(look, bearing=bearing, covers=tuple([track.name for track in tracks]))

    def report(self) -> list[dict[str, float]]:
        return [dict(one.prices) for one in self._choices]
