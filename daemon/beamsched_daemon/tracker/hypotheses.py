"""One look's effect on the tracks in its beam: a track-oriented multi-Bernoulli update (Williams 2015).

Each track is predicted, and every plot in its gate is scored. Association then weighs those plots and a miss,
and the track becomes the mixture of what each would have made of it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.radar import Sensor

from ..filters import imm
from ..filters.height import Height, plotted_height
from ..filters.miss import share_in_reach, thinned
from ..filters.posterior import Filter, Fix, unstacked
from ..sensors.grid import Footprint
from ..sensors.look import OTHER_IDENTITY, SAME_IDENTITY, UNMEASURED, Plots
from ..sensors.plot import Errors
from .association import associate
from .track import TrackState

# A plot is scored if its range is within this many standard deviations of the widest mode's.
_GATE = 5.0
# A pair is left out if its ratio is below this, or if it is not among so many of the nearest.
_LEAST_RATIO, _MOST_PAIRS = 1e-6, 2048
# Even a radar that is said never to fail may do so.
_BEST_DETECTION = 0.995
Indices = NDArray[np.intp]


class Corrected(NamedTuple):
    """One track after the look. It had some plot with the chance `plotted`, and `plot` with `chance`."""

    fix: Fix
    existence: float
    detectable: float
    plotted: float
    plot: int | None
    detection: float
    innovation: float | None
    chance: float


class Pairs(NamedTuple):
    """A track and a plot, what that plot would make of the track, and its density under that track."""

    tracks: Indices
    plots: Indices
    updated: imm.Mixture
    heights: list[Height | None]
    likelihood: Array
    innovations: list[float]


def _likeliest(claims: list[tuple[int, int, float]], highest: list[float]) -> dict[int, int]:
    """For each track that has one, its likeliest pair above the chance in `highest`."""
    chosen = {}
    for pair, (track, _, chance) in enumerate(claims):
        if chance > highest[track]:
            highest[track], chosen[track] = chance, pair
    return chosen


class Corrector:
    def __init__(self, by: Filter, sensor: Sensor, lifetime: float) -> None:
        self._filter, self._sensor, self._lifetime = by, sensor, lifetime

    def correct(
        self, tracks: list[TrackState], beam: Footprint, at: float, plots: Plots, background: Array
    ) -> tuple[list[Corrected], list[tuple[int, int, float]]]:
        """Also gives each pair's track, plot and chance. `background` is the density of false and new plots.

        A track that a later look has overtaken is moved back along its velocity, and forward again after.
        """
        fixes = [track.fix for track in tracks]
        times = [max(at, fix.time) for fix in fixes]
        predicted, heights = self._filter.predict(fixes, times)
        alive = [
            t.existence * math.exp((t.fix.time - time) / self._lifetime)
            for t, time in zip(tracks, times, strict=True)
        ]
        existence, lags = np.array([alive, [time - at for time in times]])
        then = imm.shifted(predicted, -lags)
        origin = np.add.reduce(then.mean[:2] * then.weight, 1)
        distances = np.hypot(*origin).tolist()
        variances = then.covariance[0, 0] + then.covariance[1, 1]
        deviations = np.sqrt(np.abs(np.add.reduce(variances * then.weight)) / 2 + 1e-6).tolist()
        slants = np.array(
            [math.hypot(d, h.metres) if h else d for d, h in zip(distances, heights, strict=True)]
        )
        detection = np.minimum(self._sensor.detection_at(slants), _BEST_DETECTION)
        reach = [share_in_reach(beam, *one) for one in zip(distances, deviations, heights, strict=True)]
        missed, detectable = thinned(then, beam, detection * reach)
        unseen = 1 - existence * detectable
        after_miss = existence * (1 - detectable) / unseen
        moments = imm.shifted(missed, lags).moments(origin)
        pairs = (
            self._pairs(tracks, predicted, heights, times, slants, variances, plots) if len(plots) else None
        )
        innovations: list[float | None] = [None] * len(tracks)
        highest = after_miss.tolist()
        claims: list[tuple[int, int, float]] = []
        plotted, best = np.zeros(len(tracks)), list[int | None]([None] * len(tracks))
        if pairs is not None:
            ratios = (
                (existence * detection / unseen)[pairs.tracks] * pairs.likelihood / background[pairs.plots]
            )
            chances = associate(pairs.tracks, pairs.plots, ratios * (ratios > _LEAST_RATIO))
            plotted += np.bincount(pairs.tracks, chances, len(tracks))
            after_miss *= np.maximum(1 - plotted, 0)
            values = moments.values * (after_miss[:, None] + imm.NO_WEIGHT)
            np.add.at(
                values, pairs.tracks, pairs.updated.moments(origin[:, pairs.tracks]).values * chances[:, None]
            )
            moments = imm.Moments(origin, values / (after_miss + plotted + imm.NO_WEIGHT)[:, None])
            claims = list(zip(pairs.tracks.tolist(), pairs.plots.tolist(), chances.tolist(), strict=True))
            # Height and identity follow a track's likeliest plot, if that is likelier than a miss.
            for track, pair in _likeliest(claims, highest := after_miss.tolist()).items():
                best[track] = plot = claims[pair][1]
                if heights[track] is None and (elevation := plots.plots[plot].elevation) is not None:
                    origin[:, track] *= math.cos(elevation)
                heights[track], innovations[track] = pairs.heights[pair], pairs.innovations[pair]
        columns = np.minimum(after_miss + plotted, 1).tolist(), detectable.tolist(), plotted.tolist(), best
        fixes, detections = unstacked(times, moments, heights), (detection + imm.NO_WEIGHT).tolist()
        return list(map(Corrected, fixes, *columns, detections, innovations, highest)), claims

    def _pairs(
        self,
        tracks: list[TrackState],
        predicted: imm.Mixture,
        heights: list[Height | None],
        times: list[float],
        slants: Array,
        variances: Array,
        plots: Plots,
    ) -> Pairs | None:
        lags = np.array(times)[:, None] - plots.time
        spread = np.sqrt(np.abs(np.maximum.reduce(variances))[:, None] + plots.range_variance)
        if np.count_nonzero(lags):
            spread += np.abs(predicted.mean[2:]).max(axis=(0, 1))[:, None] * np.abs(lags)
        distance = np.abs(plots.range - slants[:, None]) / spread
        rows, columns = (distance < _GATE).nonzero()
        if len(rows) > _MOST_PAIRS:
            nearest = np.sort(np.argsort((distance * spread**2)[rows, columns], kind="stable")[:_MOST_PAIRS])
            rows, columns = rows[nearest], columns[nearest]
        if not len(rows):
            return None
        chosen, own, lag = columns.tolist(), [heights[row] for row in rows.tolist()], lags[rows, columns]
        seen, then = plots.in_plane(chosen, own), imm.shifted(predicted.take(rows), -lag)
        scored = imm.score(then, seen)
        updated, likelihood = imm.update(then, seen, scored), scored.likelihood
        if plots.rates.count(None) < len(plots):
            outward, rates, variance = plots.speeds(chosen, own)
            updated, density = imm.update_by_rate(updated, outward, rates, variance)
            likelihood = likelihood * np.where(variance < UNMEASURED, density, 1)
        for pair, (row, column) in enumerate(zip(rows.tolist(), chosen, strict=True)):
            plot, identity = plots.plots[column], plots.identities[column]
            if plot.elevation is not None:
                own[pair], factor = self._with_height(
                    own[pair], plot.range, plot.elevation, plots.errors[column]
                )
                likelihood[pair] *= factor
            if identity is not None and tracks[row].identity is not None:
                likelihood[pair] *= SAME_IDENTITY if identity == tracks[row].identity else OTHER_IDENTITY
        return Pairs(rows, columns, imm.shifted(updated, lag), own, likelihood, scored.innovations())

    def _with_height(
        self, height: Height | None, distance: float, elevation: float, errors: Errors
    ) -> tuple[Height, float]:
        """The height after a plot, and the plot's density over that of one anywhere in the beam's height."""
        metres, variance = plotted_height(distance, elevation, errors)
        if height is None:
            return Height.first(metres, variance), 1.0
        spanned = max(
            distance * math.radians(self._sensor.elevation_beamwidth), math.sqrt(math.tau * variance)
        )
        corrected, _, density = height.corrected(metres, variance)
        return corrected, density * spanned
