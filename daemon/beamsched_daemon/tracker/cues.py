"""Which of the tracks that search has found, if any, a cue from the SPI belongs to."""

import math

from ..filters.gaussian import axis, toward
from ..filters.posterior import Estimate
from ..parameters import NEAR_BEAM
from ..sensors.sensor import Beam, Sensor
from .table import Table
from .track import Track

# A cue may join a track within this squared distance, in variances of position and velocity.
_GATE, _LEAST_VARIANCE = 25.0, 1e-6


def _fit(cue: Estimate, track: Track, time: float, sensor: Sensor) -> tuple[float, float]:
    """The squared distance of the cue from the track, and its density there times the track's existence."""
    predicted = track.filter.predict(track.posterior, time)
    own, lag = Estimate(predicted), predicted.time - time
    ours, theirs = own.sight(sensor.frame, lag), cue.sight(sensor.frame)
    s, c, distance, state = theirs.sine, theirs.cosine, 0.0, own.plane
    # A plot with no elevation gives slant range, so where one has no height both are compared by that.
    farther = (theirs.range - theirs.distance) - (ours.range - ours.distance)
    farther *= not (cue.has_height and own.has_height)
    for east, north, more in ((s, c, farther), (c, -s, 0.0)):
        there, rate = toward(east, north, 0.0), axis(0.0, 0.0, east, north)
        value, variance = cue.plane.mean(there) + more, cue.plane.variance(there) + _LEAST_VARIANCE
        distance += state.condition(toward(east, north, lag), value, variance)
        distance += state.condition(rate, cue.plane.mean(rate), cue.plane.variance(rate) + _LEAST_VARIANCE)
    return distance, state.weight * track.existence


def track_of(cue: Track, table: Table, sensor: Sensor, ahead: float) -> Track | None:
    """The likeliest of those that have no name from the SPI yet."""
    estimate, time = Estimate(cue.posterior), cue.posterior.time
    beam = Beam(sensor, time, (sight := estimate.sight(sensor.frame)).azimuth)
    beam.nearest, beam.farthest = 0.0, math.inf
    beam.widen(min(beam.half_width + math.sqrt(_GATE * sight.across) / sight.distance, math.pi))
    free = [track for track in table.near(beam, ahead, NEAR_BEAM) if track.is_found and track.alias is None]
    fits = [(_fit(estimate, track, time, sensor), track) for track in free]
    return max((one for one in fits if one[0][0] < _GATE), key=lambda one: one[0][1], default=(0, None))[1]
