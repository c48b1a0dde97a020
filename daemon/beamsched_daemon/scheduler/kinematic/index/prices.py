"""The price of a look at each rung of a ladder of ages, worked out once when a track changes."""

import math
from collections.abc import Callable

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel, Radar
from beamsched_protocol.tables.kinematic import KinematicTable, Numbers, PredictedErrors, Threat

from ..filtering.motion import FINE, MOMENTS
from ..state import TrackState
from ..tracker import Tracker

# The moments that give the mean and the covariance of position: x, y, xx, xy and yy.
_OF_POSITION = [1, 2, 5, 6, 9]
# After this many failed looks in a row, each further one halves the price. Otherwise the errors of a target
# that has gone would grow until it took every look.
_PATIENCE = 12
_MOST_HALVINGS = 60
# The price at this rung, at eight steps, bounds those before it.
_BOUND_RUNG = 6
# The place among a track's facts of the share of the price.
_SHARE = 3
_Function = Callable[[Numbers], Numbers]


class Pricing:
    """The prices of one model's targets.

    The same formula gives one rung in plain floats, and several times slower, a whole curve in arrays.
    """

    def __init__(self, tracker: Tracker, model: KinematicModel, table: KinematicTable, radar: Radar) -> None:
        self.tracker = tracker
        self._model, self._table, self._errors = model, table, tracker.errors
        self._step, self._half_beam = radar.step_seconds, math.radians(radar.sensor.beamwidth) / 2
        self._bound_rung = min(_BOUND_RUNG, len(table.ages) - 1)
        self._first_age, self._bound_age = table.ages[[0, self._bound_rung]].tolist()
        self.bound_wait = self._bound_age - self._first_age
        self._threat = Threat(model)
        identity, motion = np.eye(model.size * MOMENTS), tracker.imm.motion
        # Each takes a fix's moments to the five moments of position, summed over the modes, at one age.
        paths = [
            motion.advance(identity, motion.units(age, FINE)[0])
            .reshape(model.size, MOMENTS, -1)
            .sum(axis=0)[_OF_POSITION]
            for age in table.ages
        ]
        self._to_first, self._to_bound = paths[0], paths[self._bound_rung]
        self._to_later = np.concatenate(paths[1:])

    @staticmethod
    def _facts(track: TrackState) -> tuple[Array, list[float]]:
        """The moments to start from. Then their origin, their age, the share of the price, and the belief."""
        assert track.history is not None
        fix = track.after_misses or track.history.fix
        share = 0.5 ** min(track.failures - _PATIENCE, _MOST_HALVINGS) if track.failures > _PATIENCE else 1.0
        moments = np.frombuffer(fix.moments, "<f8")
        return moments, [
            fix.east,
            fix.north,
            fix.time - track.history.fix.time,
            share,
            *moments[::MOMENTS].tolist(),
        ]

    def first_price(self, track: TrackState) -> float:
        moments, facts = self._facts(track)
        return float(
            self._price(
                self._first_age, self._to_first.dot(moments).tolist(), facts, math.sqrt, self._threat.at
            )
        )

    def bound(self, track: TrackState) -> float:
        """For `bound_wait` seconds, the price is at most this or the first one."""
        moments, facts = self._facts(track)
        return float(
            self._price(
                self._bound_age, self._to_bound.dot(moments).tolist(), facts, math.sqrt, self._threat.at
            )
        )

    def curves(self, tracks: list[TrackState], first_prices: list[float]) -> Array:
        """A row for each track. Each has a product of its own, so its bits do not depend on the others."""
        moments, facts = zip(*map(self._facts, tracks), strict=True)
        paths = np.array([self._to_later.dot(one) for one in moments]).reshape(
            len(tracks), -1, len(_OF_POSITION)
        )
        later = self._price(
            self._table.ages[1:],
            paths.transpose(2, 0, 1).copy(),
            np.array(facts).T[:, :, None],
            np.sqrt,
            self._threat.each,
        )
        # A price hardly ever falls with age. The ranking's shortcut rests on its never doing so.
        early = later[:, : self._bound_rung]
        np.minimum(early, early[:, -1:].copy(), out=early)
        return np.asarray(np.maximum.accumulate(np.column_stack([first_prices, later]), axis=1))

    def terms(self, track: TrackState, since: float) -> dict[str, float]:
        """What goes into the price of the next look, `since` seconds after the track changed."""
        (moments, facts), motion, age = self._facts(track), self.tracker.imm.motion, since + self._step
        path = motion.advance(moments, motion.units(age, FINE)[0]).reshape(-1, MOMENTS).sum(axis=0)
        outlook = self._outlook(age, path[_OF_POSITION].tolist(), facts, math.sqrt, self._threat.at)
        return {
            "cycles": outlook.cycles,
            "threat": outlook.threat,
            "error": outlook.error / 1e3,
            "error_after": outlook.error_after / 1e3,
            "chance_outside": self._table.chance_outside(outlook),
            "lost_cost": self._model.lost_cost,
            "share": facts[_SHARE],
        }

    def _price(
        self, age: Numbers, path: Numbers, facts: Numbers, root: _Function, threat: _Function
    ) -> Numbers:
        return self._table.price(self._model, self._outlook(age, path, facts, root, threat)) * facts[_SHARE]

    def _outlook(
        self, age: Numbers, path: Numbers, facts: Numbers, root: _Function, threat: _Function
    ) -> PredictedErrors:
        """In two dimensions, a plot of covariance R leaves (P det R + R det P) / det(P + R) of P."""
        x, y, xx, xy, yy = path
        origin_east, origin_north, missed_for, _, *belief = facts
        east, north = origin_east + x, origin_north + y
        ee, en, nn = xx - x * x, xy - x * y, yy - y * y
        east_squared, north_squared = east * east, north * north
        square = east_squared + north_squared + 1.0
        variance, determinant = abs(ee + nn), abs(ee * nn - en * en)
        across = abs(ee * north_squared - 2.0 * en * east * north + nn * east_squared) / square
        plot_along, plot_across = self._errors.range, self._errors.azimuth * square
        plot_determinant = plot_along * plot_across
        after = (variance * plot_determinant + (plot_along + plot_across) * determinant) / (
            determinant + plot_determinant + abs(variance - across) * plot_across + across * plot_along
        )
        distance = root(square)
        return PredictedErrors(
            (age + missed_for) / self._step,
            threat(distance),
            distance * self._half_beam,
            root(variance),
            root(after),
            across,
            belief,
        )
