"""Finding a sensor's offset where that is too large for its plots ever to reach the others' tracks.

Such a sensor makes tracks of its own, which are copies of the others' in the wrong place, and one of each two
is missed by the sensors of the other. Each such pair suggests a turn, a shift or a delay. The suggestion that
lays most of its tracks on theirs, in place and in velocity, wins: random sample consensus, with the likeliest
samples in place of chance.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..filters.posterior import Estimate
from ..parameters import FIRST_VISIBLE, LATELY
from ..sensors.frame import Vector
from ..sensors.network import Mount, Offsets
from ..sensors.sensor import Sensor
from .track import Track

# So many of a sensor's tracks are compared, under so many suggestions of each kind.
_MOST_TRACKS, _MOST_TRIED = 12, 16
# Two tracks match within so many of their errors. So many must match.
_MATCH, _FEWEST = 3.0, 3
# Beyond the match that it was made from, a suggestion must be e to this power times likelier than chance.
_PROOF = 14.0
# A range is off by at most this share of the farthest, and a clock by so many seconds.
_MOST_RANGE, _MOST_SECONDS = 0.05, 120.0


class _States(NamedTuple):
    """Places and velocities as east + i north, their root mean square errors, and recent misses."""

    place: Any
    velocity: Any
    error: Any
    speed_error: Any
    is_missed: Any


def _in_plane(vector: Vector) -> complex:
    return complex(vector.x, vector.y)


def _is_missed(track: Track, now: float) -> bool:
    """By one sensor, while another held it."""
    return any(one.visible < FIRST_VISIBLE and one.looked_at > now - LATELY for one in track.contacts)


def _states(tracks: list[Track], now: float, sensor: Sensor) -> _States:
    rows = []
    for track in tracks:
        g, age, loft = Estimate(track.posterior).plane, now - track.posterior.time, track.posterior.loft
        place, velocity, of_speed = complex(g.x, g.y), complex(g.u, g.v), abs(g.uu + g.vv)
        lean = loft.spread(max(abs(place - _in_plane(sensor.frame.origin)), loft.ceiling)) if loft else 0.0
        variance = abs(g.xx + g.yy) + age * age * of_speed + lean * lean
        rows.append((place + age * velocity, velocity, variance**0.5, of_speed**0.5, _is_missed(track, now)))
    place, velocity, error, speed_error, is_missed = np.array(rows).T
    return _States(place, velocity, error.real, speed_error.real, is_missed.real > 0)


class _Comparison:
    """Arrays of pairs have a row for each of our tracks, and a column for each of theirs."""

    def __init__(self, ours: _States, theirs: _States, sensor: Sensor) -> None:
        self._places, self._velocities, self._theirs = ours.place[:, None], ours.velocity[:, None], theirs
        self._origin, self._carried = _in_plane(sensor.frame.origin), _in_plane(sensor.frame.velocity)
        self._errors = np.hypot(ours.error[:, None], theirs.error)
        self._speed_errors = np.hypot(ours.speed_error[:, None], theirs.speed_error)
        self._farthest, self._barred = (
            sensor.farthest,
            np.where(ours.is_missed[:, None] | theirs.is_missed, 0, np.inf),
        )
        # The log of the odds against a match by chance, if their tracks were spread evenly.
        room = (theirs.place.std() + self._errors) * (theirs.velocity.std() + self._speed_errors)
        self._worth = 2 * np.log(room / (self._errors * self._speed_errors * _MATCH)) - np.log(
            len(theirs.place)
        )

    def _turned(self, angle: Any) -> Any:
        return self._carried + (self._velocities - self._carried) * np.exp(1j * angle)

    def misfits(self, offsets: Offsets) -> Any:
        """With these taken out: the larger of the distances in place and in velocity, in their errors."""
        apart, velocities = self._places - self._origin, self._turned(offsets.azimuth)
        places = self._origin + apart * np.exp(1j * offsets.azimuth) * (1 - offsets.range / (abs(apart) + 1))
        places = places + offsets.time * velocities - complex(offsets.east, offsets.north)
        in_place = abs(places - self._theirs.place) / self._errors
        return (
            np.maximum(in_place, abs(velocities - self._theirs.velocity) / self._speed_errors) + self._barred
        )

    def support(self, offsets: Offsets) -> tuple[int, float]:
        """How many of our tracks match, and the log of the odds against that, less the best match."""
        misfits = self.misfits(offsets)
        worths = np.where(misfits < _MATCH, self._worth - misfits * misfits, 0).max(axis=1)
        return int((worths > 0).sum()), float(worths.sum() - worths.max())

    def suggestions(self, reference: Sensor) -> Iterator[tuple[Any, Any]]:
        """For each kind of fault and each pair: the offsets that it suggests, and how badly they fit."""
        theirs, apart, none = self._theirs, self._places - self._theirs.place, np.zeros(self._errors.shape)
        unlike = abs(self._velocities - theirs.velocity) / self._speed_errors + self._barred
        # Its north is wrong, or that of the reference, about which all else is then turned.
        for pivot in dict.fromkeys((self._origin, _in_plane(reference.frame.origin))):
            angle = np.angle((theirs.place - pivot) * np.conj(self._places - pivot))
            longer = abs(self._places - pivot) - abs(theirs.place - pivot)
            misfit = abs(self._turned(angle) - theirs.velocity) / self._speed_errors + self._barred
            if pivot == self._origin:
                yield (
                    [angle, longer, none, none, none],
                    misfit + _MATCH * abs(longer) / (_MOST_RANGE * self._farthest),
                )
            else:
                shift = (self._origin - pivot) * (1 - np.exp(1j * angle))
                yield [angle, none, none, shift.real, shift.imag], misfit + abs(longer) / self._errors
        yield [none, none, none, apart.real, apart.imag], unlike
        seconds = -(apart * np.conj(theirs.velocity)).real / (
            abs(theirs.velocity) ** 2 + self._speed_errors**2
        )
        seconds = seconds.clip(-_MOST_SECONDS, _MOST_SECONDS)
        yield (
            [none, none, seconds, none, none],
            unlike + abs(apart + seconds * theirs.velocity) / self._errors,
        )

    def candidates(self, reference: Sensor) -> Iterator[Offsets]:
        """One pair gives the offsets only roughly, so they are taken again from all that then come near."""
        for each, misfit in self.suggestions(reference):
            suggested = np.reshape(each, (len(each), -1)).T
            for at in misfit.ravel().argsort(kind="stable")[:_MOST_TRIED].tolist():
                is_near = (self.misfits(Offsets(*suggested[at])) < 2 * _MATCH).ravel()
                if misfit.flat[at] < 2 * _MATCH and is_near.sum() >= _FEWEST:
                    near = suggested[is_near]
                    near[:, 0] = np.unwrap(near[:, 0])
                    yield Offsets(*np.median(near, axis=0).tolist())


def further_offsets(
    own: list[Track], held: list[Track], now: float, mount: Mount, reference: Sensor
) -> Offsets | None:
    """A sensor's offsets beyond its present ones, if its `own` tracks show any against the `held`."""
    if min(len(own), len(held)) < _FEWEST:
        return None
    own = sorted(own, key=lambda track: (not _is_missed(track, now), -track.plots))[:_MOST_TRACKS]
    pairs = _Comparison(_states(own, now, mount.sensor), _states(held, now, mount.sensor), mount.sensor)
    # It may also have been put right.
    undone = Offsets(*[-value for value in mount.offsets])
    best = max([undone, *pairs.candidates(reference)], key=lambda offsets: pairs.support(offsets)[1])
    matches, proof = pairs.support(best)
    return best if matches >= _FEWEST and proof > _PROOF + pairs.support(Offsets())[1] else None
