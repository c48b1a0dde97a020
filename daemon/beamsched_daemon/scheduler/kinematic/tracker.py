"""The estimator of one kinematic model: what plots, misses and the SPI's reports mean for a track."""

import math

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from beamsched_protocol import Look, Measurement, Refused, Reset, Update
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel, Radar
from beamsched_protocol.tables.indices import IndexTable

from ..estimator import Estimator
from ..state import Moment, Target
from ..time.continuous import ContinuousTime
from .aiming.polar import in_polar, modes_along
from .aiming.reacquisition import Reacquisition
from .filtering.history import History, Outcome
from .filtering.imm import Fix, Imm
from .filtering.motion import COARSE, FINE, long_run_belief
from .filtering.plots import Errors, Plot, Polar, check_velocity, read_polar
from .state import Aim, TrackState, load_track, store_track

COUNTERS = {
    Outcome.OUTLIER: "outlier_plots",
    Outcome.STALE: "stale_plots",
    Outcome.RESTARTED: "track_restarts",
}
_MOST_MISSES = 32
_MOST_AIMS = 4
_TIDY_SLICE = 256
_UP = math.pi / 2
# The range window reaches this many standard deviations to each side, for the widest mode.
_WINDOW_DEVIATIONS = 5.0


class _Stated(Struct, frozen=True, gc=False):
    polar: Polar
    velocity: list[float] | None
    time: float | None


class Rehearsed(Struct, gc=False):
    """What an SPI plot will make of the track `before`, which is None for a new target."""

    before: TrackState | None
    stated: _Stated
    moment: Moment
    after: Target
    outcome: Outcome
    prices: Array | None = None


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
        self.errors = Errors.of(radar.sensor)
        self.imm = Imm(model, radar.step_seconds, self.errors, Errors.of(radar.spi))
        self._reacquisition, self._speed_error = Reacquisition(radar.sensor), radar.spi.speed_error
        self._prior, self._time, self._counts = long_run_belief(model), time, counts
        # By id: plots that were worked out ahead of their sweep, and then their prices, for the ranking.
        self.rehearsed: dict[str, Rehearsed] = {}
        self.prices: dict[str, Array | None] = {}
        # By its identity: each entry of that sweep, and what it states.
        self._read_ahead: dict[int, tuple[Reset, _Stated]] = {}
        # The rehearsals that were used. They hold the old tracks, which take long to free all at once.
        self._spent: list[Rehearsed] = []

    def initial(self, belief: list[float] | None = None) -> TrackState:
        if belief is not None and len(belief) != self.size:
            raise Refused(
                f"belief has {len(belief)} entries, and {self.name!r} has {self.size} modes", "invalid"
            )
        return TrackState(belief or self._prior)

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
        track: TrackState = target.state
        aim = track.aims.pop(cycle, None)
        if self.rehearsed:
            self.rehearsed.pop(target.id, None)
        if evidence is None:
            self._miss(target, aim, at)
            return False
        outcome = self._fuse(target, Plot(at, *evidence, False))
        if outcome is Outcome.FUSED:
            return True
        self._counts[COUNTERS[outcome]] += 1
        is_outlier = outcome is Outcome.OUTLIER
        track.failures += is_outlier
        return not is_outlier

    def _fuse(self, target: Target, plot: Plot) -> Outcome:
        track: TrackState = target.state
        if track.history is None:
            self._start(target, self.imm.start(plot, track.prior), plot)
            return Outcome.FUSED
        outcome = track.history.take(plot, self.imm, self._prior)
        if outcome is Outcome.FUSED or outcome is Outcome.RESTARTED:
            track.forget_misses()
            target.as_of = track.history.fix.time
        return outcome

    def _start(self, target: Target, fix: Fix, plot: Plot) -> None:
        track: TrackState = target.state
        track.history, target.as_of = History.starting(fix, plot), fix.time
        track.forget_misses()

    def _miss(self, target: Target, aim: Aim | None, at: float) -> None:
        """A miss speaks of the place that its look named. It favours the modes that stray from there."""
        track: TrackState = target.state
        if track.history is None or at < track.history.fix.time:
            return
        track.failures += 1
        if aim is None:
            return
        fix, lag = track.history.fix, at - aim.time
        polar = in_polar(self.imm.estimate(fix, at))
        elevation = None if aim.elevation is None else aim.elevation + aim.elevation_rate * lag
        miss = self._reacquisition.miss(polar, aim.azimuth + aim.azimuth_rate * lag, elevation)
        track.misses = [*track.misses[1 - _MOST_MISSES :], miss]

        target.as_of = time = max(at, target.as_of)
        estimate = self.imm.estimate(fix, time)
        factors = self._reacquisition.likelihoods(estimate, in_polar(estimate), track.misses)
        moments = self.imm.weighted(estimate.modes, (factors / factors.dot(estimate.belief)).tolist())
        track.after_misses = Fix(time, *estimate.origin, moments, estimate.height)

    def read_reset(self, reset: Reset, target: Target | None) -> _Stated | None:
        if known := self._read_ahead.get(id(reset)):
            return known[1]
        if reset.belief is not None or reset.state is not None:
            raise self._not_markov("state" if reset.belief is None else "belief")
        if (reset.range, reset.azimuth, reset.elevation, reset.velocity) == (None, None, None, None):
            return None
        if reset.velocity is not None:
            check_velocity(reset.velocity)
        if reset.time is not None and not math.isfinite(reset.time):
            raise Refused("time must be a finite number of seconds")
        return _Stated(read_polar(reset), reset.velocity, reset.time)

    def reset(self, target: Target, stated: _Stated, now: Moment) -> None:
        moment, track = self._time.of_plot(stated.time), target.state
        done = self.rehearsed.pop(target.id, None)
        if done and done.stated is stated and done.moment == moment and self._is_as_rehearsed(track, done):
            after, outcome = done.after, done.outcome
            after.state.aims = track.aims
            target.state, target.as_of, self.prices[target.id] = after.state, after.as_of, done.prices
            self._spent.append(done)
        else:
            outcome = self._take_from_spi(target, stated, moment)
        if outcome is not Outcome.FUSED:
            self._counts[COUNTERS[outcome]] += 1

    def _is_as_rehearsed(self, track: TrackState, done: Rehearsed) -> bool:
        """Whatever changes a track also forgets its rehearsal, but a target may have been added anew."""
        return track is done.before or (
            done.before is None and track.history is None and track.prior is self._prior
        )

    def rehearse(
        self, name: str, known: Target | None, reset: Reset, time: ContinuousTime
    ) -> Rehearsed | None:
        """Work out what `reset` will do, on a copy of the track. `time` has heard of the sweep."""
        if (stated := self.read_reset(reset, known)) is None:
            return None
        self._read_ahead[id(reset)] = reset, stated
        moment, before = time.of_plot(stated.time), None if known is None else known.state
        after = Target(
            name, self, before.copy() if before else self.initial(), 0.0, known.as_of if known else 0, 0, 0
        )
        outcome = self._take_from_spi(after, stated, moment)
        self.rehearsed[name] = done = Rehearsed(before, stated, moment, after, outcome)
        return done

    def tidy(self) -> bool:
        """Free a slice of what a sweep has left behind, and return whether there is more."""
        del self._spent[-_TIDY_SLICE:]
        for _ in range(0 if self.rehearsed else min(len(self._read_ahead), _TIDY_SLICE)):
            self._read_ahead.popitem()
        return bool(self._spent or (self._read_ahead and not self.rehearsed))

    def forget_rehearsal(self) -> None:
        self.rehearsed.clear()
        self._read_ahead.clear()
        self._spent.clear()

    def _take_from_spi(self, target: Target, stated: _Stated, moment: Moment) -> Outcome:
        plot = Plot(moment, *stated.polar, True)
        if stated.velocity is None:
            return self._fuse(target, plot)
        self._start(
            target, self.imm.start(plot, target.state.prior, stated.velocity, self._speed_error), plot
        )
        return Outcome.FUSED

    def redate(self, target: Target, false: Moment, true: Moment) -> bool:
        track: TrackState = target.state
        self.rehearsed.pop(target.id, None)
        track.aims = {cycle: aim for cycle, aim in track.aims.items() if aim.time <= true}
        if track.history is None or target.as_of <= true:
            return False
        track.history.forget_after(true, self.imm)
        track.forget_misses()
        target.as_of = track.history.fix.time
        return True

    def belief(self, target: Target, now: Moment) -> Array:
        return np.array(self.describe(target, now).belief)

    def describe(self, target: Target, now: Moment) -> Update:
        track: TrackState = target.state
        if track.history is None:
            return Update(target.id, list(track.prior), target.index, 0.0)
        estimate = self.imm.estimate(track.after_misses or track.history.fix, now)
        east, north, u, v, variance_east, _, variance_north, height, _, _ = astuple(estimate)
        up = None if height is None else height.metres / 1e3
        return Update(
            target.id,
            estimate.belief,
            target.index,
            math.hypot(east / 1e3, north / 1e3, up or 0),
            east / 1e3,
            north / 1e3,
            [u, v],
            self._time.on_wire(now),
            math.sqrt(variance_east + variance_north) / 1e3,
            up,
        )

    def covariance(self, target: Target, now: Moment) -> list[float] | None:
        track: TrackState = target.state
        if track.history is None:
            return None
        estimate = self.imm.estimate(track.after_misses or track.history.fix, now)
        return [square_metres / 1e6 for square_metres in astuple(estimate)[4:7]]

    def look(self, target: Target, cycle: int) -> Look:
        """Aim at the prediction, or after a miss, where the target now most likely is."""
        track, time = target.state, self._time.next_look
        estimate = self.imm.estimate(track.history.fix, time, COARSE)
        polar = in_polar(estimate)
        sideways, upward = (
            self._reacquisition.best_aim(estimate, polar, track.misses) if track.misses else (0, 0)
        )
        azimuth = polar.azimuth + sideways
        elevation = None if polar.elevation is None else min(max(polar.elevation + upward, -_UP), _UP)
        track.aims[cycle] = Aim(time, azimuth, polar.azimuth_rate, elevation, polar.elevation_rate)
        if len(track.aims) > _MOST_AIMS:
            del track.aims[min(track.aims)]

        widest = max(mean * mean + variance for _, mean, variance in modes_along(estimate, polar.azimuth))
        if estimate.height is not None:
            widest += estimate.height.variance * (estimate.height.metres / polar.range) ** 2
        return Look(
            target.id,
            self._time.on_wire(time),
            # The first remainder of a tiny negative angle rounds to 360.
            math.degrees(azimuth) % 360 % 360,
            math.degrees(polar.azimuth_rate),
            polar.range / 1e3,
            polar.range_rate / 1e3,
            2 * _WINDOW_DEVIATIONS * math.sqrt((widest + self.errors.range) * (1 + track.failures)) / 1e3,
            None if elevation is None else math.degrees(elevation),
            None if elevation is None else math.degrees(polar.elevation_rate),
        )

    def foresee(self, target: Target, time: float, for_plot: bool) -> None:
        """Make now the prediction that a plot or an aim at this time will need."""
        self.imm.estimate(target.state.history.fix, time, FINE if for_plot else COARSE)

    def store(self, state: TrackState) -> bytes:
        return store_track(state)

    def load(self, stored: bytes) -> TrackState:
        return load_track(stored, self.size)
