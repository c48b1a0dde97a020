"""The interacting multiple model (IMM) filter, in pure steps: start, predict and update.

Height has a filter of its own, of two modes. In one the rate of climb is nearly steady, and in the other the
target pulls hard, upward or downward.
"""

import math
from collections.abc import Sequence

import numpy as np

from beamsched_protocol.scenario.kinematic import KinematicModel, Mode

from ..kernels import Index
from ..parameters import NO_WEIGHT, PULL_NOISE, PULLS_BEGIN, PULLS_END, UNKNOWN_CLIMB, UNKNOWN_PULL
from ..sensors.plot import Place, Plot
from .forecast import Forecast
from .gaussian import Gaussian, axis, merged, toward
from .motion import Motion
from .posterior import Posterior

# A plot leaves every mode at least this chance, so that none is ruled out for good.
_LEAST_CHANCE, _FAR = 1e-12, math.inf


class Correction:
    """What a plot makes of a prediction, and how well it fits.

    `likelihood` is its density, for each square metre. `distance` is its least squared distance from any
    mode, in variances, and `innovation` is that from the likeliest.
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
    def __init__(self, model: KinematicModel) -> None:
        self.motion = Motion(model.modes, model.switching)
        pull = max(PULL_NOISE, model.climb_noise) if model.pull_noise is None else model.pull_noise
        modes = [Mode("steady", model.climb_noise), Mode("pulling", pull)]
        self.climbing = Motion(modes, np.array([[0, PULLS_BEGIN], [PULLS_END, 0]]))
        self.prior = self.motion.long_run()

    def start(
        self,
        time: float,
        place: Place,
        belief: Sequence[float],
        velocity: Sequence[float],
        speed_error: float,
    ) -> Posterior:
        """At a place, with this velocity to within `speed_error` along each axis."""
        g, s, c, longer = Gaussian(), place.sine, place.cosine, place.along - place.across
        g.x, g.y, g.u, g.v = place.east, place.north, velocity[0], velocity[1]
        g.xx, g.xy, g.yy = place.across + longer * s * s, longer * s * c, place.across + longer * c * c
        g.uu = g.vv = speed_error * speed_error
        return Posterior(time, spread_over(g, belief), [])

    def begin(
        self, plot: Plot, belief: Sequence[float], velocity: Sequence[float], speed_error: float
    ) -> Posterior:
        """The same at a plot, with its height and its rate if it has those."""
        place = plot.place(plot.has_elevation, 0.0)
        first = self.start(plot.time, place, belief, velocity, speed_error)
        if plot.has_elevation:
            first.vertical.extend(_first_height(plot))
        if plot.has_rate:
            before = [mode.copy() for mode in first.plane]
            _take_rate(first.plane, plot, place, merged(first.vertical))
            _normalise(first.plane, before)
        return first

    def predict(self, posterior: Posterior, time: float) -> Posterior:
        """It never goes back."""
        seconds = time - posterior.time
        if seconds <= 0:
            return posterior
        heights = posterior.vertical
        vertical: list[Gaussian] = self.climbing.advance(heights, seconds) if heights else []
        for g in vertical:
            g.y = g.v = g.xy = g.xv = g.yy = g.yu = g.yv = g.uv = g.vv = 0.0
        return Posterior(time, self.motion.advance(posterior.plane, seconds), vertical)

    def forecast(self, posterior: Posterior, age: float, into: Forecast) -> None:
        """The same for its position alone, at one of a few ages that are asked for again and again."""
        into.age, into.has_height = age, len(posterior.vertical) > 0
        into.height.x = into.height.xx = 0.0
        self.motion.forecast(posterior.plane, age, into.plane)
        if into.has_height:
            self.climbing.forecast(posterior.vertical, age, into.height)

    def locate(self, predicted: Posterior, place: Place, lag: float, late: float) -> Correction:
        """The update in the plane, by a place that was measured `lag` seconds before the prediction's time.

        If it was also `late` by t seconds, before the last update, the noise q t^3 / 3 adds to its errors.
        """
        s, c = place.sine, place.cosine
        along = toward(s, c, lag)
        across = toward(c, -s, lag)
        found = Correction(Posterior(predicted.time, [], []))
        highest = -1.0
        for at in range(len(predicted.plane)):
            mode, drift = predicted.plane[at].copy(), _drift(self.motion, at, late)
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
        """By all that a plot has: its place, its rate and its height."""
        lag, height = predicted.time - plot.time, merged(predicted.vertical)
        place = plot.place(len(predicted.vertical) > 0, height.x - lag * height.u)
        found = self.locate(predicted, place, lag, late)
        plane, vertical = found.posterior.plane, found.posterior.vertical
        if plot.has_rate:
            _take_rate(plane, plot, place, height)
            found.likelihood *= _normalise(plane, predicted.plane)
        if not plot.has_elevation:
            vertical.extend(predicted.vertical)
        elif predicted.vertical:
            self._take_height(found, predicted.vertical, plot, lag, late)
        else:
            # Until now its slant ranges were taken as level.
            nearer = plot.range * (1 - math.cos(plot.elevation))
            for mode in plane:
                mode.x, mode.y = mode.x - nearer * place.sine, mode.y - nearer * place.cosine
            vertical.extend(_first_height(plot))
        return found

    def _take_height(
        self, found: Correction, before: list[Gaussian], plot: Plot, lag: float, late: float
    ) -> None:
        """The likelihood gains the plot's density in height, over that of one anywhere in the beam."""
        upward, variance, least = toward(1.0, 0.0, lag), plot.height_variance(), _FAR
        for at in range(len(before)):
            mode = before[at].copy()
            drift = _drift(self.climbing, at, late)
            least = min(least, mode.condition(upward, plot.height(), variance + drift))
            found.posterior.vertical.append(mode)
        spanned = max(plot.range * plot.sensor.height, math.sqrt(2 * math.pi * variance))
        found.likelihood *= _normalise(found.posterior.vertical, before) * spanned
        found.distance = max(found.distance, least)

    def fuse(self, posterior: Posterior, plot: Plot) -> Correction:
        """Predict and update, for a plot of any age."""
        return self.update(self.predict(posterior, plot.time), plot, max(posterior.time - plot.time, 0.0))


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


def _first_height(plot: Plot) -> list[Gaussian]:
    steady, pulling = Gaussian(), Gaussian()
    steady.x = pulling.x = plot.height()
    steady.xx = pulling.xx = plot.height_variance()
    steady.uu, pulling.uu = UNKNOWN_CLIMB * UNKNOWN_CLIMB, UNKNOWN_PULL * UNKNOWN_PULL
    pulling.weight = PULLS_BEGIN / (PULLS_BEGIN + PULLS_END)
    steady.weight = 1 - pulling.weight
    return [steady, pulling]


def _take_rate(plane: list[Gaussian], plot: Plot, place: Place, height: Gaussian) -> None:
    level, rise, error = math.cos(plot.elevation), math.sin(plot.elevation), plot.sensor.rate_error
    outward = axis(0.0, 0.0, level * place.sine, level * place.cosine)
    for mode in plane:
        mode.condition(outward, plot.rate - rise * height.u, error * error + rise * rise * abs(height.uu))
