"""The estimator of one kinematic model: what named plots, misses and the SPI's reports mean for a track."""

import math
from typing import NamedTuple

import numpy as np

from beamsched_protocol import Measurement, Refused, Reset, Update
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel, Radar
from beamsched_protocol.tables.indices import IndexTable

from ..estimator import Description, Estimator, Target
from ..time.clock import Moment
from ..time.continuous import ContinuousTime
from .aiming.polar import in_polar
from .aiming.reacquisition import Reacquisition
from .filtering.fixes import Filter, Fix
from .filtering.history import History, Outcome, fuse
from .filtering.motion import long_run_belief
from .filtering.plots import Errors, Plot, Polar, check_velocity, read_polar
from .state import Aim, TrackState, load_track, store_track

COUNTERS = {
    Outcome.OUTLIER: "outlier_plots",
    Outcome.STALE: "stale_plots",
    Outcome.RESTARTED: "track_restarts",
}
_MOST_MISSES = 32
# A sweep is filtered so many tracks at a time, whose arrays fit in the processor's cache.
_BATCH = 256


class Tracker(Estimator):
    def __init__(
        self,
        name: str,
        model: KinematicModel,
        table: IndexTable,
        radar: Radar,
        time: ContinuousTime,
        counts: dict[str, int],
    ) -> None:
        super().__init__(name, model, table)
        self.filter = Filter(model, Errors.of(radar.sensor), Errors.of(radar.spi))
        self.reacquisition, self._speed_error = Reacquisition(radar.sensor), radar.spi.speed_error
        self.prior, self._time, self._counts = long_run_belief(model), time, counts

    def initial(self, belief: list[float] | None = None) -> TrackState:
        if belief is not None and len(belief) != self.size:
            raise Refused(
                f"belief has {len(belief)} entries, and {self.name!r} has {self.size} modes", "invalid"
            )
        return TrackState(belief or self.prior)

    def is_located(self, state: TrackState) -> bool:
        return state.history is not None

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
        aim = target.state.aims.pop(cycle, None)
        if evidence is None:
            self._miss(target, aim, at)
            return False
        plot = Plot(at, *evidence, False)
        if target.state.history is None:
            self._start([target], [plot], None)
            return True
        is_outlier = self._fuse([target], [plot]) == [Outcome.OUTLIER]
        target.state.failures += is_outlier
        return not is_outlier

    def _fuse(self, targets: list[Target], plots: list[Plot]) -> list[Outcome]:
        outcomes = fuse([target.state.history for target in targets], plots, self.filter, self.prior)
        for target, outcome in zip(targets, outcomes, strict=True):
            if outcome is not Outcome.FUSED:
                self._counts[COUNTERS[outcome]] += 1
            if outcome is Outcome.FUSED or outcome is Outcome.RESTARTED:
                target.state.forget_misses()
                target.as_of = target.state.history.fix.time
        return outcomes

    def _start(self, targets: list[Target], plots: list[Plot], velocities: list[list[float]] | None) -> None:
        known = () if velocities is None else (velocities, self._speed_error)
        fixes = self.filter.start(plots, [target.state.prior for target in targets], *known)
        for target, fix, plot in zip(targets, fixes, plots, strict=True):
            target.state.history, target.as_of = History.starting(fix, plot), fix.time
            target.state.forget_misses()

    def _miss(self, target: Target, aim: Aim | None, at: float) -> None:
        """A miss speaks of the place that its look named. It favours the modes that stray from there."""
        track: TrackState = target.state
        if track.history is None or at < track.history.fix.time:
            return
        track.failures += 1
        if aim is None:
            return
        (estimate,), lag = self.filter.estimates([track.history.fix], at), at - aim.time
        elevation = None if aim.elevation is None else aim.elevation + aim.elevation_rate * lag
        miss = self.reacquisition.miss(in_polar(estimate), aim.azimuth + aim.azimuth_rate * lag, elevation)
        track.misses, target.as_of = [*track.misses[1 - _MOST_MISSES :], miss], max(at, target.as_of)
        if at < target.as_of:
            (estimate,) = self.filter.estimates([track.history.fix], target.as_of)
        factors = self.reacquisition.likelihoods(estimate, track.misses)
        moments = (
            np.reshape(estimate.moments, (self.size, -1)) * (factors / factors.dot(estimate.belief))[:, None]
        )
        track.after_misses = Fix(
            target.as_of, *estimate.origin, moments.astype("<f8").tobytes(), estimate.height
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
        for at in range(0, len(targets), _BATCH):
            # A velocity starts a track afresh. Without one, a plot starts a track or is fused into it.
            cued, new, known = _Batch([], []), _Batch([], []), _Batch([], [])
            velocities = []
            for target, (polar, reset) in zip(
                targets[at : at + _BATCH], stated[at : at + _BATCH], strict=True
            ):
                batch = new if target.state.history is None else known
                if reset.velocity is not None:
                    batch = cued
                    velocities.append(reset.velocity)
                batch.targets.append(target)
                batch.plots.append(Plot(self._time.of_plot(reset.time), *polar, True))
            if cued.targets:
                self._start(*cued, velocities)
            if new.targets:
                self._start(*new, None)
            self._fuse(*known)

    def redate(self, target: Target, false: Moment, true: Moment) -> bool:
        track: TrackState = target.state
        track.aims = {cycle: aim for cycle, aim in track.aims.items() if aim.time <= true}
        if track.history is None or target.as_of <= true:
            return False
        track.history.forget_after(true, self.filter)
        track.forget_misses()
        target.as_of = track.history.fix.time
        return True

    def belief(self, target: Target, now: Moment) -> Array:
        return np.array(self.describe(target, now).belief)

    def describe(self, target: Target, now: Moment) -> Update:
        return self.describe_all([target], now)[0][0]

    def describe_all(self, targets: list[Target], now: Moment) -> list[Description]:
        fixes: list[Fix] = [target.state.fix for target in targets if not target.waiting]
        found, time = (
            iter(self.filter.estimates(fixes, now) if fixes else ()),
            self._time.on_wire(now),
        )
        described: list[Description] = []
        for target in targets:
            if target.waiting:
                described.append((Update(target.id, list(target.state.prior), target.index, 0.0), None))
                continue
            one = next(found)
            east, north, up = (
                one.east / 1e3,
                one.north / 1e3,
                None if one.height is None else one.height.metres / 1e3,
            )
            covariance = [square_metres / 1e6 for square_metres in one.covariance]
            distance, error = math.hypot(east, north, up or 0), math.sqrt(covariance[0] + covariance[2])
            update = Update(
                target.id, one.belief, target.index, distance, east, north, one.velocity, time, error, up
            )
            described.append((update, covariance))
        return described

    def store(self, state: TrackState) -> bytes:
        return store_track(state)

    def load(self, stored: bytes) -> TrackState:
        return load_track(stored, self.size)


class _Batch(NamedTuple):
    targets: list[Target]
    plots: list[Plot]
