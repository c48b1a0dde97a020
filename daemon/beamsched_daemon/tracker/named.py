"""The estimator of one kinematic model: what named plots, misses and the SPI's reports mean for a track."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from beamsched_protocol import BeamschedError, Measurement, Refused, Reset, Update
from beamsched_protocol.earth import Earth
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.kinematic import KinematicModel
from beamsched_protocol.scenario.radar import Radar
from beamsched_protocol.tables.indices import IndexTable

from ..filters.motion import MOMENTS, long_run_belief
from ..filters.posterior import Filter, Fix
from ..scheduler.estimator import Description, Estimator, Target
from ..scheduler.kinematic.reacquisition import Reacquisition
from ..scheduler.time.clock import Moment
from ..scheduler.time.continuous import ContinuousTime
from ..sensors.plot import Errors, Plot, Polar, check_velocity, read_polar
from ..sensors.polar import in_polar
from .departures import Departures
from .innovations import MOST_FINDINGS, Finding, Findings
from .late_plots import FUSED, OUTLIER, RESTARTED, History, fuse
from .track import Aim, TrackState, load_track, store_track

_MOST_MISSES = 32
# A track whose chance of existing is below this is lost. After so many failed looks, each further one halves
# it.
_LOST, _LONG_RUN = 0.04, 3
# A sweep is filtered so many tracks at a time, whose arrays fit in the processor's cache.
_BATCH = 192


class Shared(NamedTuple):
    """What the models of one scheduler have in common. No track is lost before `patience` failed looks."""

    time: ContinuousTime
    counts: dict[str, int]
    findings: Findings
    departures: Departures
    earth: Earth | None
    patience: int = 0


class Tracker(Estimator):
    adopts = True

    def __init__(
        self,
        name: str,
        model: KinematicModel,
        table: IndexTable,
        radar: Radar,
        shared: Shared,
    ) -> None:
        super().__init__(name, model, table)
        self.filter = Filter(model, Errors.of(radar.sensor), Errors.of(radar.spi), Coverage(radar.sensor))
        self.reacquisition, self._speed_error = Reacquisition(radar.sensor), radar.spi.speed_error
        self.prior, self._sensor = long_run_belief(model), radar.sensor
        self._time, self._counts, self._findings, self.departures, self._earth, self._patience = shared
        # For each track that was last looked at while surely there: the chance that it is in that beam.
        self.inside: dict[str, float] = {}

    def initial(self, belief: list[float] | None = None) -> TrackState:
        if belief is not None and len(belief) != self.size:
            raise Refused(
                f"belief has {len(belief)} entries, and {self.name!r} has {self.size} modes", "invalid"
            )
        return TrackState(belief or self.prior)

    def is_located(self, state: TrackState) -> bool:
        return state.history is not None

    def inherit(self, target: Target) -> TrackState | None:
        """Nothing but search would ever end a tentative track."""
        if not (track := self._with_own_modes(target)).is_confirmed:
            return None
        return track if track.failures or track.existence == 1 else replace(track, existence=1.0)

    def _with_own_modes(self, target: Target) -> TrackState:
        if not isinstance(track := target.state, TrackState):
            raise BeamschedError("the model is kinematic in the tables, but the state is not")
        return track if target.estimator.meaning == self.meaning else track.with_modes(self.prior)

    def lost_since(self, state: TrackState) -> Moment | None:
        return state.history.fix.time if state.is_lost and state.history else None

    def labels(self, state: TrackState) -> dict[str, Any]:
        return {"existence": state.existence, "lost": state.is_lost, "last_plot": self._last_plot(state)}

    def _last_plot(self, track: TrackState) -> float | None:
        if track.history is None:
            return None
        return self._time.on_wire(track.history.fix.time if track.plotted_at is None else track.plotted_at)

    def _not_markov(self, field: str) -> Refused:
        return Refused(
            f"{field} is for Markov models, and {self.name!r} is kinematic: send range and azimuth", "invalid"
        )

    def read_measurement(self, measurement: Measurement) -> Polar | None:
        """The plot's coordinates, or None for a miss."""
        if measurement.symbol is not None or measurement.likelihood is not None:
            raise self._not_markov("likelihood" if measurement.symbol is None else "symbol")
        return None if measurement.missed else read_polar(measurement)

    def update(self, target: Target, evidence: Polar | None, at: Moment, cycle: int) -> bool:
        track: TrackState = target.state
        aim, inside = track.aims.pop(cycle, None), self.inside.pop(target.id, None)
        if track.history is None:
            if evidence is not None:
                self._start([target], [Plot(at, *evidence, False)], None)
            return evidence is not None
        is_seen, distance = False, math.hypot(track.fix.east, track.fix.north)
        if evidence is None:
            self._findings.add(Finding(target.id, at))
            self._miss(target, aim, at)
        elif not (is_seen := self._fuse([target], [Plot(at, *evidence, False)]) != [OUTLIER]):
            track.failures += 1
            self._doubt(track, track.existence)
        self.departures.looks += 1
        track.unmet = 0 if is_seen else track.unmet + 1
        self.departures.failures = 0 if is_seen else self.departures.failures + 1
        if aim is not None:
            finding = self._findings.latest[-1]
            finding.inside, finding.detection = inside, self._sensor.detection_at(distance).item()
        return is_seen

    def _doubt(self, track: TrackState, existence: float) -> None:
        """Take in a failed look. Only a plot makes a track likelier."""
        track.existence = min(
            existence, track.existence / (2 if track.is_lost or track.failures > _LONG_RUN else 1)
        )
        if (
            track.existence < _LOST
            and not track.is_lost
            and track.failures >= max(self._patience, self.departures.patience)
        ):
            track.is_lost = True
            self.departures.count(1, 0)

    def _fuse(self, targets: list[Target], plots: list[Plot]) -> list[str]:
        histories = [target.state.history for target in targets]
        outcomes, innovations = fuse(histories, plots, self.filter, self.prior)
        for at, plot in enumerate(plots[: MOST_FINDINGS - len(self._findings.latest)]):
            innovation = innovations.get(at) if outcomes[at] == FUSED else None
            is_outlier = outcomes[at] in (OUTLIER, RESTARTED)
            self._findings.add(
                Finding(targets[at].id, plot.time, (plot.range, plot.azimuth), is_outlier, innovation)
            )
        found = seconds = 0
        for target, history, outcome in zip(targets, histories, outcomes, strict=True):
            if outcome != FUSED:
                self._counts[outcome] += 1
            if outcome in (FUSED, RESTARTED):
                found, seconds = (
                    found + target.state.is_lost,
                    seconds + max(history.fix.time - target.as_of, 0),
                )
                target.state.forget_misses()
                target.as_of = history.fix.time
        self.departures.count(-found, seconds)
        return outcomes

    def _start(self, targets: list[Target], plots: list[Plot], velocities: list[list[float]] | None) -> None:
        known = () if velocities is None else (velocities, self._speed_error)
        fixes = self.filter.start(plots, [target.state.prior for target in targets], *known)
        self.departures.count(-sum(target.state.is_lost for target in targets), 0)
        for target, fix, plot in zip(targets, fixes, plots, strict=True):
            if len(self._findings.latest) < MOST_FINDINGS:
                self._findings.add(Finding(target.id, plot.time, (plot.range, plot.azimuth)))
            target.state.history, target.as_of = History.starting(fix, plot), fix.time
            target.state.forget_misses()

    def _miss(self, target: Target, aim: Aim | None, at: float) -> None:
        """A miss speaks of the place that its look named. It favours the modes that stray from there."""
        track: TrackState = target.state
        if track.history is None or at < track.history.fix.time:
            return
        track.failures += 1
        if aim is None:
            self._doubt(track, track.existence)
            return
        (estimate,), lag = self.filter.estimates([track.history.fix], at), at - aim.time
        elevation = None if aim.elevation is None else aim.elevation + aim.elevation_rate * lag
        miss = self.reacquisition.miss(in_polar(estimate), aim.azimuth + aim.azimuth_rate * lag, elevation)
        track.misses, target.as_of = [*track.misses[1 - _MOST_MISSES :], miss], max(at, target.as_of)
        if at < target.as_of:
            (estimate,) = self.filter.estimates([track.history.fix], target.as_of)
        factors, of_heights = self.reacquisition.likelihoods(estimate, track.misses)
        moments = np.repeat(factors / factors.dot(estimate.belief), MOMENTS) * estimate.moments
        # Bayes' rule: it has left since its last plot, or it is still there and all these looks missed it.
        left = -math.expm1(min(track.history.fix.time - at, -self._time.step) / self.departures.lifetime)
        stayed = (1 - left) * float(factors.dot(estimate.belief))
        self._doubt(track, stayed / (stayed + left))
        stored = moments.astype("<f8").tobytes()
        track.after_misses = Fix(
            target.as_of, *estimate.origin, stored, estimate.height and estimate.height.reweighed(*of_heights)
        )

    def read_reset(self, reset: Reset, target: Target | None) -> tuple[Polar, Reset] | None:
        if reset.belief is not None or reset.state is not None:
            raise self._not_markov("state" if reset.belief is None else "belief")
        if reset.range is None and (reset.azimuth, reset.elevation, reset.velocity) == (None, None, None):
            return None
        if reset.velocity is not None:
            check_velocity(reset.velocity)
        if reset.time is not None and not math.isfinite(reset.time):
            raise Refused("time must be a finite number of seconds")
        return read_polar(reset), reset

    def reset(self, targets: list[Target], stated: list[tuple[Polar, Reset]], now: Moment) -> None:
        """A velocity starts a track afresh. Without one, a plot starts a track or is fused into it."""
        plots = [Plot(self._time.of_plot(reset.time), *polar, True) for polar, reset in stated]
        kinds: dict[tuple[bool, bool], list[int]] = defaultdict(list)
        for at, (_, reset) in enumerate(stated):
            kinds[reset.velocity is not None, targets[at].state.history is None].append(at)
        for (is_cued, is_new), alike in kinds.items():
            for some in (alike[at : at + _BATCH] for at in range(0, len(alike), _BATCH)):
                batch = [targets[at] for at in some], [plots[at] for at in some]
                if is_cued or is_new:
                    self._start(*batch, [stated[at][1].velocity or [] for at in some] if is_cued else None)
                else:
                    self._fuse(*batch)

    def redate(self, target: Target, false: Moment, true: Moment) -> bool:
        track: TrackState = target.state
        track.aims = {cycle: aim for cycle, aim in track.aims.items() if aim.time <= true}
        if track.history is None or target.as_of <= true:
            return False
        track.history.forget_after(true, self.filter)
        track.forget_misses()
        target.as_of = track.history.fix.time
        return True

    def describe(self, targets: list[Target], now: Moment) -> list[Description]:
        fixes: list[Fix] = [target.state.fix for target in targets if not target.waiting]
        found, time = iter(self.filter.estimates(fixes, now) if fixes else ()), self._time.on_wire(now)
        return [
            (Update(t.id, list(t.state.prior), t.index, 0.0), None)
            if t.waiting
            else next(found).described(t.id, t.index, time, self._earth)
            for t in targets
        ]

    def store(self, state: TrackState) -> bytes:
        return store_track(state)

    def load(self, stored: bytes) -> TrackState:
        return load_track(stored, self.size)
