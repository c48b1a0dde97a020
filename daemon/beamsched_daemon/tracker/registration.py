"""The offsets of all sensors from the reference, by least squares over the tracks that they share.

A plot lies J b from its target, for its sensor's `Offsets` b. Of three plots of a track in a row, the middle
one should lie on the line through the others, wherever the target is and however it flies. What it misses by
is linear in the offsets of up to three sensors. No filter takes part, so a track that the offsets have bent
cannot hide them, and a sensor that shares tracks only with a neighbour is still tied to the reference.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..filters.posterior import Estimate
from ..kernels import Index
from ..parameters import LATELY, OFF_IN_AZIMUTH, OFF_IN_PLACE, OFF_IN_RANGE, OFF_IN_TIME, PROVEN_OFFSET
from ..sensors.network import Network, Offsets
from ..sensors.plot import Plot
from ..sensors.sensor import Sensor
from ..sensors.sight import length
from .contacts import doubt_across, doubt_along
from .track import Track

_SIZE, _TIME = len(Offsets._fields), Offsets._fields.index("time")
# The misses follow Student's t with so many degrees of freedom.
_FREEDOM = 4.0
# It solves again once the triples have grown by this share. What it knows is halved at so many for each
# sensor.
_GROWTH, _MOST_TRIPLES = 0.125, 1000


class Fix:
    """A plot's place with its offsets left in, its errors, and its track's velocity.

    A plot with a wrong time is also placed by the wrong pose, which moves it by `swept` in each second. Its
    target's own part in that is not yet left in: it goes with `delay`, the offset in time that was taken out.
    """

    def __init__(self, sensor: Sensor, numbers: Sequence[float]) -> None:
        self.sensor, self.time, self.east, self.north = sensor, numbers[0], numbers[1], numbers[2]
        self.sine, self.cosine, self.distance = numbers[3], numbers[4], numbers[5]
        self.along, self.across, self.u, self.v = numbers[6], numbers[7], numbers[8], numbers[9]
        self.swept_east, self.swept_north, self.delay = numbers[10], numbers[11], numbers[12]

    def numbers(self) -> list[float]:
        f = self
        seen = [f.time, f.east, f.north, f.sine, f.cosine, f.distance, f.along, f.across]
        return [*seen, f.u, f.v, f.swept_east, f.swept_north, f.delay]

    def slope(self, offset: Index, u: float, v: float) -> tuple[float, float]:
        """A column of J, east and north, for a target with this velocity."""
        if offset == 0:
            return self.distance * self.cosine, -self.distance * self.sine
        if offset == 1:
            return self.sine, self.cosine
        if offset == _TIME:
            return self.swept_east - u, self.swept_north - v
        return (1.0, 0.0) if offset == 3 else (0.0, 1.0)


class Registration:
    """The normal equations are `information` b = `pull`, before the prior, whose mean is `centre`."""

    def __init__(self, network: Network) -> None:
        self._mounts, size = list(network.mounts.values()), _SIZE * len(network.mounts)
        self.information: Any = np.zeros((size, size)).data
        self.pull: Any = np.zeros(size).data
        self.offsets: Any = np.zeros(size).data
        self.centre, self.triples, self.unsolved = np.zeros(size), 0.0, 0.0
        # How many triples each sensor has had a part in.
        self.shared: Any = np.zeros(len(self._mounts), np.intp).data
        in_range, in_place = OFF_IN_RANGE * network.reach, OFF_IN_PLACE * network.reach
        self._prior = np.array([OFF_IN_AZIMUTH, in_range, OFF_IN_TIME, in_place, in_place])
        self._slopes: Any = np.zeros((3 * _SIZE, 2)).data
        self._numbers: Any = np.zeros(3 * _SIZE, np.intp).data
        self.apply(np.tile(self._prior**2, (len(self._mounts), 1)))

    def hear(self, track: Track, plot: Plot) -> None:
        """A plot that is surely this track's, which has just been updated."""
        estimate, loft = Estimate(track.posterior), track.posterior.loft
        place, g = plot.place(estimate.height.x, abs(estimate.height.xx)), estimate.plane
        along = place.along
        if loft is not None and not plot.is_position:
            along += loft.variance / (4 * plot.range * plot.range + loft.variance / loft.ceiling**2)
        distance = length(place.east - plot.frame.origin.x, place.north - plot.frame.origin.y)
        own, turned = plot.frame.velocity, plot.frame.turning * distance
        seen = [plot.time, place.east, place.north, place.sine, place.cosine, distance, along, place.across]
        swept = [own.x + turned * place.cosine, own.y - turned * place.sine]
        fix = Fix(plot.sensor, [*seen, g.u, g.v, *swept, self.offsets[plot.sensor.number * _SIZE + _TIME]])
        for offset in range(_SIZE):
            x, y = fix.slope(offset, 0.0, 0.0)
            applied = self.offsets[plot.sensor.number * _SIZE + offset]
            fix.east, fix.north = fix.east + x * applied, fix.north + y * applied
        at = len(track.fixes)
        while at and _time_of(track.fixes[at - 1]) > fix.time:
            at -= 1
        track.fixes.insert(at, fix)
        if len(track.fixes) == 3:
            noise: float = 0.0
            for at in range(len(track.posterior.plane)):
                noise += track.posterior.plane[at].weight * track.filter.motion.modes[at].noise
            self._add(track.fixes, noise)
            del track.fixes[0]

    def _add(self, fixes: list[Fix], noise: float) -> None:
        """White acceleration of this noise q bends a path by the variance q a^2 b^2 / 3 (a + b)."""
        early, late = fixes[1].time - fixes[0].time, fixes[2].time - fixes[1].time
        if fixes[0].sensor is fixes[1].sensor is fixes[2].sensor or not 0 < early + late < 2 * LATELY:
            return
        xx = yy = noise * early * early * late * late / (3 * (early + late))
        xy = east = north = miss_east = miss_north = doubt = 0.0
        # A later velocity would owe something to the errors of these very plots.
        u, v = fixes[0].u, fixes[0].v
        for at in range(3):
            f, share = fixes[at], 1.0 if at == 1 else -(early if at else late) / (early + late)
            square, longer, speed = share * share, f.along - f.across, length(f.u, f.v)
            east, north, xy = (
                east + share * (f.east - u * f.delay),
                north + share * (f.north - v * f.delay),
                xy + square * longer * f.sine * f.cosine,
            )
            xx += square * (f.across + longer * f.sine * f.sine)
            yy += square * (f.across + longer * f.cosine * f.cosine)
            doubt += square * (doubt_along(f.sensor, speed) + doubt_across(f.sensor, speed, f.distance))
            self.shared[f.sensor.number] += 1
            for offset in range(_SIZE):
                x, y = f.slope(offset, u, v)
                row, number = at * _SIZE + offset, f.sensor.number * _SIZE + offset
                self._slopes[row, 0], self._slopes[row, 1], self._numbers[row] = share * x, share * y, number
                miss_east -= share * x * self.offsets[number]
                miss_north -= share * y * self.offsets[number]
        x, y = east + miss_east, north + miss_north
        distance = (x * x * (yy + doubt) - 2 * x * y * xy + y * y * (xx + doubt)) / (
            (xx + doubt) * (yy + doubt) - xy * xy
        )
        weight = min((_FREEDOM + 2) / (_FREEDOM + distance), 1.0) / (xx * yy - xy * xy)
        if 0 < weight < math.inf:
            self._accumulate(east, north, weight * yy, -weight * xy, weight * xx)

    def _accumulate(self, east: float, north: float, xx: float, xy: float, yy: float) -> None:
        """For a miss of `east` and `north`, with this inverse of its covariance."""
        for row in range(3 * _SIZE):
            x, y, number = self._slopes[row, 0], self._slopes[row, 1], self._numbers[row]
            x, y = xx * x + xy * y, xy * x + yy * y
            self.pull[number] += x * east + y * north
            for other in range(3 * _SIZE):
                self.information[number, self._numbers[other]] += (
                    x * self._slopes[other, 0] + y * self._slopes[other, 1]
                )
        self.triples, self.unsolved = self.triples + 1, self.unsolved + 1

    def solve_if_due(self) -> None:
        if self.unsolved > _GROWTH * self.triples:
            if self.triples > _MOST_TRIPLES * len(self._mounts):
                np.asarray(self.information)[:] /= 2
                np.asarray(self.pull)[:] /= 2
                self.triples /= 2
            self.solve()

    def solve(self) -> None:
        """In units of the prior's deviations. A sensor's doubt is what is left given the others."""
        count, scale = len(self._mounts), np.tile(self._prior, len(self._mounts))
        whole = np.asarray(self.information) * np.outer(scale, scale) + np.eye(len(scale))
        pull = (np.asarray(self.pull) - np.asarray(self.information) @ self.centre) * scale
        found = _proven(whole[_SIZE:, _SIZE:], pull[_SIZE:])
        np.asarray(self.offsets)[_SIZE:] = self.centre[_SIZE:] + found * scale[_SIZE:]
        own = whole.reshape(count, _SIZE, count, _SIZE)[np.arange(count), :, np.arange(count)]
        self.unsolved = 0.0
        self.apply(np.linalg.inv(own).diagonal(axis1=1, axis2=2) * self._prior**2)

    def apply(self, variances: Any) -> None:
        for mount, offsets, doubts in zip(
            self._mounts, np.reshape(self.offsets, (-1, _SIZE)), variances, strict=True
        ):
            sensor, mount.offsets, doubt = mount.sensor, Offsets(*offsets.tolist()), Offsets(*doubts.tolist())
            if sensor.number:
                sensor.azimuth_doubt, sensor.range_doubt, sensor.time_doubt = (
                    doubt.azimuth,
                    doubt.range,
                    doubt.time,
                )
                sensor.place_doubt = max(doubt.east, doubt.north)
                mount.settle()

    def doubts(self) -> list[list[float]]:
        sensors = [mount.sensor for mount in self._mounts]
        return [[s.azimuth_doubt, s.range_doubt, s.time_doubt, s.place_doubt, s.place_doubt] for s in sensors]

    def knows(self, sensor: Sensor) -> bool:
        return bool(self.information[sensor.number * _SIZE, sensor.number * _SIZE] > 0)

    def restart(self, sensor: Sensor, offsets: Offsets) -> None:
        """Forget what was known of one sensor, and expect these offsets of it."""
        own, information, pull = (
            slice(sensor.number * _SIZE, (sensor.number + 1) * _SIZE),
            np.asarray(self.information),
            np.asarray(self.pull),
        )
        pull -= information[:, own] @ np.asarray(self.offsets)[own]
        pull[own] = information[own] = information[:, own] = 0
        self.centre[own], self.triples = offsets, 0.0
        self.solve()


def _proven(information: Any, pull: Any) -> Any:
    """The solution with only those offsets that the data prove, by forward selection. The rest stay zero.

    Where two offsets would explain the same misses, a fit of both could be far out in each. With the
    information s and the pull q that are left to it, one is e^((q^2 / s - ln s) / 2) times likelier than
    none.
    """
    left, pulls, chosen = information.copy(), pull.copy(), list[int]()
    for _ in pull:
        sizes = left.diagonal().clip(1)
        evidence = pulls * pulls / sizes - np.log(sizes)
        evidence[chosen] = 0
        best = int(evidence.argmax())
        if evidence[best] < 2 * PROVEN_OFFSET:
            break
        chosen.append(best)
        shares = left[best] / sizes[best]
        pulls, left = pulls - shares * pulls[best], left - np.outer(shares, left[best])
    found = np.zeros(len(pull))
    found[chosen] = np.linalg.solve(information[np.ix_(chosen, chosen)], pull[chosen])
    return found


def _time_of(fix: Fix) -> float:
    return fix.time
