"""Looking back: the pieces of one target's track are joined, and tracks of clutter are left out.

Two pieces are joined if the tracker's own filter finds their plots likelier as one path than as two.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from beamsched_protocol.scenario import Array

from .evidence import Evidence
from .plots import Indices, Plots
from .setting import Setting

# A piece of so many plots has a velocity of its own.
_SOLID = 4
# The longest gap, in mean waits between a target's plots, that is bridged between two such pieces, and to a
# smaller piece.
_LONGEST_GAP, _SHORT_GAP = 16, 3.5
# A gap of more waits than this may be a turnaround. That is judged within so many waits' travel, where it is
# usual to end if this share of the tracks that pass do.
_BRIEF_GAP, _NEARBY, _USUAL = 5.5, 2.0, 0.25
# A junction is judged by so many plots before it and after it, and an overlap by at most so many.
_BEFORE, _AFTER, _MOST_OVERLAP = 8, 4, 40
_ROUNDS, _MOST_RIVALS, _LOOSE = 5, 6, 2
# A track must be e to this power likelier than clutter, and get further than so many errors from its start.
_CONVINCING, _MOVED = 10.0, 8.0
_PIECE = 64
# A sensor gives next to no clutter if less than this share of its plots are of no track.
_CLEAN = 0.1


class Tracks(NamedTuple):
    """Each has its plots in order of time. `fixed` counts the tracks left out for never moving."""

    paths: list[Indices]
    fixed: int


class _Pair(NamedTuple):
    """Two pieces, and the plots of each that lie around their junction."""

    first: int
    second: int
    of_first: Indices
    of_second: Indices


class _Mender:
    def __init__(self, plots: Plots, looks: Indices, setting: Setting) -> None:
        self._plots, self._looks, self._setting = plots, looks, setting
        self._times, self._places, self.evidence = (
            plots.times,
            plots.places(),
            Evidence(plots, looks, setting),
        )
        self._errors = np.hypot(setting.range_error, setting.azimuth_error * 1e3 * plots.ranges)
        # A target gives no two plots at one time, nor under a scan in one look.
        self._turns = looks if setting.timing.is_scan else plots.times

    def _expected(self, path: Indices, times: Array) -> tuple[Array, Array]:
        """Where a piece would be at these times, going straight on, and how far each is from its plots."""
        own, places = self._times[path], self._places[path]
        expected = np.interp(times, own, places)
        for beyond, end, inner in ((times > own[-1], -1, -_SOLID), (times < own[0], 0, _SOLID - 1)):
            velocity = (places[end] - places[inner]) / (own[end] - own[inner] or math.inf)
            expected[beyond] += velocity * (times[beyond] - own[end])
        after = own.searchsorted(times).clip(1, len(own) - 1)
        return expected, np.minimum(np.abs(own[after] - times), np.abs(own[after - 1] - times))

    def _neighbours(self, pieces: list[Indices]) -> Iterator[tuple[int, int]]:
        """The pieces that begin near where a solid one would be, the nearest few at each end and hole."""
        firsts = np.array([piece[0] for piece in pieces])
        is_solid = np.array([len(piece) >= _SOLID for piece in pieces])
        order = np.argsort(firsts)
        starts, wait, speed = self._looks[firsts[order]], 1 / self._setting.detection, self._setting.speed
        for number in is_solid.nonzero()[0].tolist():
            path = pieces[number]
            span = self._looks[path[[0, -1]]] + np.array([-_SHORT_GAP, _LONGEST_GAP]) * wait
            others = order[slice(*starts.searchsorted(span))]
            expected, waits = self._expected(path, times := self._times[firsts[others]])
            off = np.abs(self._places[firsts[others]] - expected) / (
                6 * self._errors[firsts[others]] + speed * waits
            )
            is_near = (off < 1) & ~np.isin(self._turns[firsts[others]], self._turns[path])
            is_soon = waits < _SHORT_GAP * self._setting.long_wait
            is_near &= np.where(is_solid[others], times > self._times[path[0]], is_soon)
            rivals = Counter[int]()
            for at in sorted(is_near.nonzero()[0].tolist(), key=off.item):
                rivals[place := self._times[path].searchsorted(times[at]).item()] += 1
                if rivals[place] <= _MOST_RIVALS:
                    yield number, others.item(at)

    def _clash(self, path: Indices, other: Indices) -> bool:
        own, turns = self._turns[path], self._turns[other]
        return bool((own.searchsorted(turns) != own.searchsorted(turns, "right")).any())

    def _pair(self, pieces: list[Indices], one: int, other: int) -> _Pair | None:
        first, second = sorted((one, other), key=lambda number: pieces[number][0])
        early, late = pieces[first], pieces[second]
        if self._clash(early, late):
            return None
        both = np.union1d(early, late)
        start = both.searchsorted(late[0])
        end = min(both.searchsorted(min(early[-1], late[-1]), "right"), start + _MOST_OVERLAP)
        around = both[max(start - _BEFORE, 0) : max(start, end) + _AFTER]
        return _Pair(first, second, np.intersect1d(around, early), np.intersect1d(around, late))

    def _gains(self, pieces: list[Indices], pairs: list[_Pair], strays: Array) -> Array:
        """The logarithm of how much likelier each pair is as one path.

        Two solid pieces would need one target to end and another to begin, which few of the stray plots do.
        """
        paths = [one for pair in pairs for one in (np.union1d(*pair[2:]), pair.of_first, pair.of_second)]
        together, *apart = self.evidence.of_paths(paths).reshape(-1, 3).T
        setting = self._setting
        ending = math.log(setting.lifetime / setting.timing.interval + 1)
        ending += math.log(setting.false_plots / (setting.new_targets * setting.look_seconds) + 1)
        for at, pair in enumerate(pairs):
            are_solid = [len(pieces[number]) >= _SOLID for number in pair[:2]]
            for alone, path, is_solid in zip(apart, pair[2:], are_solid, strict=True):
                alone[at] = alone[at] if is_solid else max(alone[at], strays[path[1:]].sum())
            together[at] += ending * all(are_solid) - strays[pair.of_second[0]]
        return np.asarray(together - apart[0] - apart[1])

    def _are_turnarounds(self, pieces: list[Indices], pairs: list[_Pair]) -> list[bool]:
        """At a runway or a quay, one target ends and soon another begins, just where the first would be.

        So a long gap stays open if its two ends lie where tracks usually end and begin, unless identities
        agree.
        """
        solid = [piece for piece in pieces if len(piece) >= _SOLID]
        points, radius = (
            np.column_stack([self._places.real, self._places.imag]),
            _NEARBY * self._setting.speed * self._setting.timing.interval,
        )
        numbers = np.repeat(np.arange(len(solid)), [len(piece) for piece in solid])
        passing, (starts, ends) = (
            KDTree(points[np.concatenate(solid)]),
            (KDTree(points[[one[at] for one in solid]]) for at in (0, -1)),
        )

        def is_usual(tree: KDTree, plot: int) -> bool:
            count = tree.query_ball_point(points[plot], radius, return_length=True)
            return bool(
                count > 2
                and count > _USUAL * len(set(numbers[passing.query_ball_point(points[plot], radius)]))
            )

        names, brief = self._plots.identities, _BRIEF_GAP / self._setting.detection
        junctions = [(pair.of_first[-1], pair.of_second[0], pair) for pair in pairs]
        return [
            self._looks[start] - self._looks[end] > brief
            and not set(names[pair.of_first]) & set(names[pair.of_second]) - {-1}
            and is_usual(ends, end)
            and is_usual(starts, start)
            for end, start, pair in junctions
        ]

    def joined(self, pieces: list[Indices], strays: Array) -> list[Indices]:
        """One round. The best junctions go first, and a later one must not clash with them."""
        pairs = [pair for numbers in self._neighbours(pieces) if (pair := self._pair(pieces, *numbers))]
        if not pairs:
            return pieces
        gains = self._gains(pieces, pairs, strays)
        gains[self._are_turnarounds(pieces, pairs)] = -1
        pieces, homes = list(pieces), dict[int, int]()
        # Each end of a piece takes one other in a round, since two could each fit it and not each other.
        taken = set[tuple[int, int]]()

        def home(number: int) -> int:
            while number in homes:
                number = homes[number]
            return number

        for at in np.argsort(-gains, kind="stable")[: (gains > 0).sum()].tolist():
            pair = pairs[at]
            first, second = home(pair.first), home(pair.second)
            ends = {
                (pair.first, int(pair.of_first[pair.of_first < pair.of_second[0]][-1])),
                (pair.second, -1),
            }
            if first != second and not ends & taken and not self._clash(pieces[first], pieces[second]):
                pieces[first], homes[second] = np.union1d(pieces[first], pieces[second]), first
                taken |= ends
        return [piece for number, piece in enumerate(pieces) if number not in homes]

    def loosened(self, piece: Indices) -> list[Indices]:
        """A track may have coasted to another target, and often ends because it took a wrong plot.

        So what follows a long wait, and its last plots, must earn their place again.
        """
        if len(piece) <= 2 * _SOLID:
            return [piece]
        is_cut = np.diff(self._looks[piece]) * self._setting.detection > _BRIEF_GAP
        is_cut[-_LOOSE:] = True
        return np.split(piece, is_cut.nonzero()[0] + 1)

    def strays(self, pieces: list[Indices]) -> Array:
        free = [piece if len(piece) < _SOLID else piece[:1] for piece in pieces]
        return self.evidence.of_strays(np.concatenate(free))

    def moves(self, path: Indices) -> bool:
        """A running mean takes out the scatter of a large fixed thing."""
        places = np.convolve(self._places[path], np.ones(3) / 3, "valid")
        return bool(np.abs(places - places[0]).max() > _MOVED * np.median(self._errors[path]))

    def worths(self, paths: list[Indices], strays: Array) -> Array:
        """The logarithm of how much likelier each is as a target than as stray plots."""
        parts = [
            (at, path[start : start + _PIECE + 1])
            for at, path in enumerate(paths)
            for start in range(0, len(path) - 1, _PIECE)
        ]
        found = self.evidence.of_paths([part for _, part in parts])
        sums = np.bincount([at for at, _ in parts], found, len(paths))
        return np.asarray(sums - [strays[path[1:]].sum() for path in paths])


def mended(
    plots: Plots, looks: Indices, pieces: list[Indices], setting: Setting, keeps_fixed: bool | None = None
) -> Tracks:
    """By default, a track that never moves is kept only if the sensor gives next to no clutter."""
    mender = _Mender(plots, looks, setting)
    pieces = [part for piece in pieces for part in mender.loosened(piece)]
    strays = mender.strays(pieces)
    for _ in range(_ROUNDS):
        count, pieces = len(pieces), mender.joined(pieces, strays)
        if len(pieces) == count:
            break
    solid = [piece for piece in pieces if len(piece) >= _SOLID]
    moving = [path for path in solid if mender.moves(path)]
    if keeps_fixed is None:
        keeps_fixed = sum(map(len, solid)) > (1 - _CLEAN) * len(plots)
    paths = solid if keeps_fixed else moving
    for _ in range(2):
        is_free = np.ones(len(plots), bool)
        for path in paths:
            is_free[path[1:]] = False
        worths = (
            mender.worths(paths, mender.evidence.of_strays(is_free.nonzero()[0])) if paths else np.zeros(0)
        )
        paths = [path for path, worth in zip(paths, worths, strict=True) if worth > _CONVINCING]
    return Tracks(sorted(paths, key=lambda path: path[0]), 0 if keeps_fixed else len(solid) - len(moving))
