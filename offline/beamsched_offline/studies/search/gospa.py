"""The generalised optimal sub-pattern assignment (GOSPA) metric, with p = 1 and alpha = 2, over a run.

Tracks are assigned to targets so that the total is least. A pair costs its distance, and a target or a track
that is left over costs half the cutoff. Each cost is weighted by threat (Rahmathullah and others, 2017).
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables.kinematic import Threat

PARTS = ("place_m", "missed_m", "false_m")


def _means(costs: Array, weight: float) -> dict[str, float]:
    parts = (costs / (weight or 1)).tolist()
    return {"gospa_m": sum(parts), **dict(zip(PARTS, parts, strict=True))}


class Gospa:
    """Places are rows of metres east and north. `pairs` has the row of each target's latest track."""

    def __init__(self, cutoff: float, threat: Threat) -> None:
        self._cutoff, self._threat = cutoff, threat
        self.costs, self.weight = np.zeros(len(PARTS)), 0.0
        self._tracks: dict[int, str] = {}
        self.changes, self.pairs = 0, dict[int, int]()
        self.latest: Counter[str] = Counter()

    def add(
        self, numbers: list[int], truth: Array, names: list[str], tracks: Array, centre: Array | float = 0.0
    ) -> list[int]:
        """Score one moment, with threat by range from `centre`. Returns the rows of the assigned tracks."""
        distances = np.hypot(*(truth[:, None] - tracks).transpose(2, 0, 1))
        is_near = distances < self._cutoff
        targets, assigned = linear_sum_assignment(np.where(is_near, distances, self._cutoff))
        targets, assigned = targets[kept := is_near[targets, assigned]], assigned[kept]
        of_targets, of_tracks = (
            self._threat.each(np.hypot(*(places - centre).T)) for places in (truth, tracks)
        )
        missed, false = (
            of_targets.sum() - of_targets[targets].sum(),
            of_tracks.sum() - of_tracks[assigned].sum(),
        )
        self.costs += (
            of_targets[targets] @ distances[targets, assigned],
            *(np.array([missed, false]) * self._cutoff / 2),
        )
        self.weight += of_targets.sum()
        self.latest = Counter(targets=len(truth), found=len(targets), false=len(tracks) - len(assigned))
        self.pairs = {}
        for target, track in zip(targets.tolist(), assigned.tolist(), strict=True):
            self.pairs[numbers[target]] = track
            # Beside a second target, either could be the right one.
            if is_near[:, track].sum() == 1:
                self.changes += self._tracks.get(numbers[target], names[track]) != names[track]
                self._tracks[numbers[target]] = names[track]
        return list(assigned)

    def scores(self) -> dict[str, float]:
        """In metres, as a mean for each target."""
        return _means(self.costs, self.weight) | {"changes": self.changes}


class GospaByClass:
    """The sum of each class's own GOSPA. A drone shown as a bird is a missed drone and a false bird."""

    def __init__(self, cutoff: float, threats: dict[str, Threat]) -> None:
        self._each = {name: Gospa(cutoff, threat) for name, threat in threats.items()}

    def add(
        self,
        kinds: Sequence[str],
        truth: Array,
        labels: Sequence[str],
        tracks: Array,
        centre: Array | float = 0.0,
    ) -> None:
        """Each target has its class in `kinds`, and each track the class that it shows in `labels`."""
        for name, gospa in self._each.items():
            targets, shown = ([at for at, one in enumerate(some) if one == name] for some in (kinds, labels))
            gospa.add(targets, truth[targets], [name] * len(shown), tracks[shown], centre)

    def scores(self) -> dict[str, float]:
        """In metres, as a mean over the targets of all classes, weighted by threat."""
        each = self._each.values()
        return _means(np.sum([one.costs for one in each], axis=0), sum(one.weight for one in each))
