"""The interacting multiple model (IMM) filter, in pure steps: start, predict and update.

Height has a filter of its own, of two modes. In one the rate of climb is nearly steady, and in the other the
target pulls hard, upward or downward.
"""

import math
from collections.abc import Sequence

import numpy as np

from beamsched_protocol.scenario.kinematic import KinematicModel, Mode

from ..kernels import Index
from ..parameters import (
    AIRCRAFT_SPEED,
    CLASS_SECONDS,
    NO_WEIGHT,
    PULL_NOISE,
    PULLS_BEGIN,
    PULLS_END,
    UNKNOWN_CLIMB,
    UNKNOWN_PULL,
)
from ..sensors.plot import Place, Plot
from .blind_speed import Outward, blind_share
from .classes import Classes
from .cross_section import Sizes
from .forecast import Forecast
from .gaussian import Gaussian, axis, merged, toward
from .loft import Loft, first_loft
from .motion import Motion
from .posterior import Estimate, Posterior

# A plot leaves every mode at least this chance, so that none is ruled out for good.
_LEAST_CHANCE, _FAR = 1e-12, math.inf
# A height that no sensor measures any more is given up once its error is this share of the ceiling.
_VAGUE = 0.1


class Correction:
    """What a plot makes of a prediction, and how well it fits.

    `likelihood` is its density, for each square metre, or for a bearing each radian. `distance` is its least
    squared distance from any mode, in variances, and `innovation` is that from the likeliest.
    """

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.likelihood, self.distance, self.innovation = posterior, 1.0, _FAR, 0.0


def _normalise(modes: list[Gaussian], before: list[Gaussian]) -> float:
    """Bayes' rule, for weights that have been multiplied by densities. Returns their sum."""
    likelihood = 0.0
    for mode in modes:
        likelihood += mode.weight
    for at in range(len(modes)):
        mode, prior = modes[at], before[at].weight
        mode.weight = (mode.weight + prior * NO_WEIGHT) / (likelihood + NO_WEIGHT)
        mode.weight += _LEAST_CHANCE * (prior > 0)
    return likelihood


class Filter:
    """For one model, or for several classes at once. With `has_sizes` it also learns cross sections."""

    def __init__(self, classes: Classes | KinematicModel, has_sizes: bool = False) -> None:
        self.classes = classes if isinstance(classes, Classes) else Classes({"": classes})
        self.motion, self.prior = Motion(self.classes.modes, self.classes.switching), self.classes.prior
        self.sizes = Sizes(self.classes) if has_sizes else None
        # Classes climb alike, as the liveliest of them does.
        models = [block.model for block in self.classes.blocks]
        self._agility = min(max([model.speed or AIRCRAFT_SPEED for model in models]) / AIRCRAFT_SPEED, 1.0)
        steady = max([model.climb_noise for model in models])
        usual = max(PULL_NOISE * self._agility, steady)
        pull = max([usual if model.pull_noise is None else model.pull_noise for model in models])
        modes = [Mode("steady", steady), Mode("pulling", pull)]
        self.climbing = Motion(modes, np.array([[0, PULLS_BEGIN], [PULLS_END, 0]]))

    def start(
        self,
        time: float,
        place: Place,
        belief: Sequence[float],
        velocity: Sequence[float],
        speed_error: float,
    ) -> Posterior:
        """At a place, with this velocity to within `speed_error` on each axis. With 0, by each class's."""
        g, s, c, longer = Gaussian(), place.sine, place.cosine, place.along - place.across
        g.x, g.y, g.u, g.v = place.east, place.north, velocity[0], velocity[1]
        g.xx, g.xy, g.yy = place.across + longer * s * s, longer * s * c, place.across + longer * c * c
        g.uu = g.vv = speed_error * speed_error
        size = None if self.sizes is None else self.sizes.unknown
        plane: list[Gaussian] = spread_over(g, belief)
        for block in self.classes.blocks if speed_error == 0 else ():
            for at in range(block.first, block.last):
                plane[at].uu = plane[at].vv = block.speed * block.speed / 2
        return Posterior(time, plane, [], None, size)

    def begin(
        self, plot: Plot, belief: Sequence[float], velocity: Sequence[float], speed_error: float
    ) -> Posterior:
        """The same at a plot, with all else that it has."""
        place = plot.at_height(0.0)
        first = self.start(plot.time, place, belief, velocity, speed_error)
        if plot.has_elevation:
            first.vertical.extend(_first_height(place, self._agility))
        elif plot.sensor.ceiling:
            first.loft = first_loft(plot, place)
        if plot.has_rate:
            before = [mode.copy() for mode in first.plane]
            _take_rate(first.plane, plot, place, merged(first.vertical))
            _normalise(first.plane, before)
        if first.size is not None and plot.unit_echo:
            first.size = first.size.after_plot(plot, first.plane)[0]
        return first

    def _may_change_class(self, posterior: Posterior, plane: list[Gaussian], seconds: float) -> None:
        """Unless an operator has ruled out all but one. A new class must still suit the cross section."""
        classes, total, chances = self.classes, 0.0, []
        for at in range(len(classes.blocks)):
            if classes.blocks[at].chance(posterior.plane) == 0:
                return
            chances.append(
                classes.shares[at] * (1.0 if posterior.size is None else posterior.size.evidence[at])
            )
            total += chances[at]
        classes.redraw(plane, [one / total for one in chances], 1 - math.exp(-seconds / CLASS_SECONDS))

    def predict(self, posterior: Posterior, time: float) -> Posterior:
        """It never goes back."""
        seconds = time - posterior.time
        if seconds <= 0:
            return posterior
        heights = posterior.vertical
        vertical: list[Gaussian] = self.climbing.advance(heights, seconds) if heights else []
        for g in vertical:
            g.y = g.v = g.xy = g.xv = g.yy = g.yu = g.yv = g.uv = g.vv = 0.0
        loft = None if posterior.loft is None else posterior.loft.later(seconds)
        plane: list[Gaussian] = self.motion.advance(posterior.plane, seconds)
        for block in self.classes.blocks:
            if block.hover:
                block.set_off(plane, min(seconds, block.hover))
                block.stop(plane, min(seconds, block.hover))
        if self.classes.is_several:
            self._may_change_class(posterior, plane, seconds)
        return Posterior(time, plane, vertical, loft, posterior.size)

    def forecast(self, posterior: Posterior, age: float, into: Forecast) -> None:
        """The same for its position alone, at one of a few ages that are asked for again and again."""
        into.age, into.has_height = age, len(posterior.vertical) > 0
        into.height.x = into.height.xx = 0.0
        self.motion.forecast(posterior.plane, age, into.plane)
        if into.has_height:
            self.climbing.forecast(posterior.vertical, age, into.height)
        elif posterior.loft is not None:
            into.height.x = posterior.loft.up(into.plane.x, into.plane.y)

    def locate(self, predicted: Posterior, place: Place, lag: float, late: float) -> Correction:
        """The update in the plane, by a place that was measured `lag` seconds before the prediction's time.

        If it was also `late` by t seconds, before the last update, the noise q t^3 / 3 adds to its errors.
        """
        s, c = place.sine, place.cosine
        along = toward(s, c, lag)
        across = toward(c, -s, lag)
        found = Correction(Posterior(predicted.time, [], [], predicted.loft, predicted.size))
        highest = -1.0
        for at in range(len(predicted.plane)):
            mode, drift = predicted.plane[at].copy(), _drift(self.motion, at, late)
            distance = 0.0
            if place.has_range:
                distance = mode.condition(along, s * place.east + c * place.north, place.along + drift)
            distance += mode.condition(across, c * place.east - s * place.north, place.across + drift)
            if math.isnan(distance):
                raise FloatingPointError("a plot's distance from a track is not a number")
            if predicted.plane[at].weight > 0:
                found.distance = min(found.distance, distance)
            if mode.weight > highest:
                highest, found.innovation = mode.weight, distance
            found.posterior.plane.append(mode)
        found.likelihood = _normalise(found.posterior.plane, predicted.plane)
        return found

    def update(self, predicted: Posterior, plot: Plot, late: float) -> Correction:
        """By all that a plot has: its place, its rate, its height and its echo."""
        lag, size = predicted.time - plot.time, predicted.size
        if not plot.has_range:
            plot = _at_range_of(predicted, plot)
        if plot.has_elevation and not predicted.vertical:
            predicted = _raised(predicted, plot)
        elif predicted.vertical and plot.sensor.ceiling and not plot.has_elevation:
            predicted = _lowered(predicted, plot)
        height = merged(predicted.vertical)
        if predicted.loft is None:
            place = plot.place(height.x - lag * height.u, abs(height.xx))
            found = self.locate(predicted, place, lag, late)
        else:
            place = plot.at_height(math.sqrt(predicted.loft.square))
            found = self._locate_aloft(predicted, predicted.loft, plot, place, late)
        if plot.has_rate:
            _take_rate(found.posterior.plane, plot, place, height)
            found.likelihood *= _normalise(found.posterior.plane, predicted.plane)
        if not plot.has_elevation:
            found.posterior.vertical.extend(predicted.vertical)
        elif predicted.vertical:
            self._take_height(found, predicted.vertical, plot, place, late)
        else:
            found.posterior.vertical.extend(_first_height(place, self._agility))
        if not plot.has_range:
            found.likelihood *= plot.range
        if self.classes.is_several:
            self.classes.temper(predicted.plane, found.posterior.plane)
        if plot.sensor.blind_speed and not plot.is_position:
            _rule_out_blindness(found, plot, place)
        if size is not None and plot.unit_echo:
            size, likelihood = size.after_plot(plot, found.posterior.plane)
            found.likelihood *= likelihood
        found.posterior.size = size
        return found

    def _locate_aloft(
        self, predicted: Posterior, loft: Loft, plot: Plot, place: Place, late: float
    ) -> Correction:
        """The loft learns from the plot first. Then the plane does, at the loft's new height."""
        lag, slope = predicted.time - plot.time, loft.slope(plot, place)
        after = loft.corrected(merged(predicted.plane), place, slope, lag)
        more = after.square - loft.square
        place.east, place.north = place.east + more * slope.x, place.north + more * slope.y
        moved = Posterior(predicted.time, loft.moved(predicted.plane, after.square, False), [], after)
        found, distance = self.locate(moved, place, lag, late), more * more / loft.variance
        found.likelihood *= math.sqrt(after.variance / loft.variance) * math.exp(-0.5 * distance)
        found.distance += distance
        return found

    def _take_height(
        self, found: Correction, before: list[Gaussian], plot: Plot, place: Place, late: float
    ) -> None:
        """The likelihood gains the plot's density in height, over that of one anywhere in the beam."""
        upward, least = toward(1.0, 0.0, found.posterior.time - plot.time), _FAR
        for at in range(len(before)):
            mode = before[at].copy()
            drift = _drift(self.climbing, at, late)
            least = min(least, mode.condition(upward, place.up, place.upward + drift))
            found.posterior.vertical.append(mode)
        spanned = plot.range * plot.sensor.height
        if plot.sensor.ceiling and not plot.sensor.has_elevations:
            spanned = min(spanned, plot.sensor.ceiling)
        spanned = max(spanned, math.sqrt(2 * math.pi * place.upward))
        found.likelihood *= _normalise(found.posterior.vertical, before) * spanned
        found.distance = max(found.distance, least)

    def fuse(self, posterior: Posterior, plot: Plot) -> Correction:
        """Predict and update, for a plot of any age."""
        return self.update(self.predict(posterior, plot.time), plot, max(posterior.time - plot.time, 0.0))


def _rule_out_blindness(found: Correction, plot: Plot, place: Place) -> None:
    """A target that gave a plot was not inside the blind speed."""
    plane, outward = found.posterior.plane, Outward(found.posterior, place.sine, place.cosine, place.rise)
    before = [mode.copy() for mode in plane]
    for mode in plane:
        mode.weight *= 1 - blind_share(outward.mean(mode), outward.variance(mode), plot.sensor)
    found.likelihood *= _normalise(plane, before)


def _at_range_of(predicted: Posterior, bearing: Plot) -> Plot:
    """A bearing at its track's range. Its elevation is of use only to a track that has a height."""
    sight, plot = Estimate(predicted).sight(bearing.frame, predicted.time - bearing.time), bearing.copy()
    plot.range, plot.range_error = sight.range, math.sqrt(sight.along)
    plot.has_elevation &= sight.has_height
    return plot


def _raised(predicted: Posterior, plot: Plot) -> Posterior:
    """A track that has had no height, moved to where its slant ranges put it at that of this plot.

    With no loft, those were of this plot's own sensor, and were taken as level.
    """
    place, loft = plot.place(0.0, 0.0), predicted.loft
    if loft is not None:
        height = max(place.up - loft.surface(place.east, place.north), 0.0)
        return Posterior(predicted.time, loft.moved(predicted.plane, height * height, True), [])
    nearer, plane = plot.range * (1 - place.level), [mode.copy() for mode in predicted.plane]
    for mode in plane:
        mode.x, mode.y = mode.x - nearer * place.sine, mode.y - nearer * place.cosine
    return Posterior(predicted.time, plane, [])


def _lowered(predicted: Posterior, plot: Plot) -> Posterior:
    """The same track, with a loft in place of its height if that has grown vague."""
    whole, sensor = Estimate(predicted), plot.sensor
    variance = abs(whole.height.xx)
    if variance < _VAGUE * sensor.ceiling * _VAGUE * sensor.ceiling:
        return predicted
    drop = sensor.curvature * (whole.plane.x * whole.plane.x + whole.plane.y * whole.plane.y) / 2
    square = min(max(whole.height.x + drop, 0.0), sensor.ceiling) ** 2
    spread = variance * (4 * square + 2 * variance)
    loft = Loft(sensor.ceiling, sensor.curvature, square, spread, axis(0.0, 0.0, 0.0, 0.0))
    return Posterior(predicted.time, predicted.plane, [], loft)


def spread_over(whole: Gaussian, belief: Sequence[float]) -> list[Gaussian]:
    """The same state in every mode."""
    modes = []
    for chance in belief:
        mode = whole.copy()
        mode.weight = chance
        modes.append(mode)
    return modes


def _drift(motion: Motion, mode: Index, late: float) -> float:
    return motion.modes[mode].noise * late * late * late / 3 if late > 0 else 0.0


def _first_height(place: Place, agility: float) -> list[Gaussian]:
    steady, pulling = Gaussian(), Gaussian()
    steady.x = pulling.x = place.up
    steady.xx = pulling.xx = place.upward
    steady.uu, pulling.uu = (agility * UNKNOWN_CLIMB) ** 2, (agility * UNKNOWN_PULL) ** 2
    pulling.weight = PULLS_BEGIN / (PULLS_BEGIN + PULLS_END)
    steady.weight = 1 - pulling.weight
    return [steady, pulling]


def _take_rate(plane: list[Gaussian], plot: Plot, place: Place, height: Gaussian) -> None:
    level, rise, error = place.level, place.rise, plot.sensor.rate_error
    outward = axis(0.0, 0.0, level * place.sine, level * place.cosine)
    for mode in plane:
        mode.condition(outward, plot.rate - rise * height.u, error * error + rise * rise * abs(height.uu))
