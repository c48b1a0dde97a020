"""One sender's hits, outliers and errors, from what the filter found of its looks and plots."""

import cmath
import math
from collections import deque
from typing import Any

import numpy as np

from ...scheduler.bounded import remember
from ...tracker.log import Innovation

_MOST_TARGETS = 1024
# Four plots say something of the errors only if they lie within so many seconds.
_LONGEST_SPAN = 120.0
# This share of a standard normal's sizes lies below that number. A low share leaves the manoeuvres out.
_SHARE, _QUANTILE = 0.4, 0.5244
# No figure is given from fewer samples.
_FEWEST = 15


def _mean(values: "deque[Any]") -> float | None:
    return math.fsum(values) / len(values) if len(values) >= _FEWEST else None


class Quality:
    """Each figure is over the last `span` samples, or over all.

    The errors come from the third difference of four plots of a track, which a steady acceleration leaves at
    zero. It is scaled so that it has the variance of one plot. No filter takes part, so no model can hide
    them.
    """

    def __init__(self, span: int | None = 500) -> None:
        self.hits = self.misses = self.plots = 0
        self.looks: deque[tuple[bool, float, float]] = deque(maxlen=span)
        self.outliers: deque[bool] = deque(maxlen=span and span // 5)
        self._innovations: deque[float] = deque(maxlen=span)
        self.wobbles: deque[tuple[float, float]] = deque(maxlen=span)
        self._paths: dict[str, list[tuple[float, float, float]]] = {}

    def add(self, seen: Innovation, is_steady: bool = True) -> None:
        if seen.detection:
            self.hits, self.misses = (
                self.hits + (seen.plot is not None),
                self.misses + (seen.plot is None),
            )
        if seen.inside is not None:
            self.looks.append((seen.plot is not None, seen.inside, seen.inside * seen.detection))
        if seen.plot is None:
            return
        self.plots += 1
        self.outliers.append(seen.is_outlier)
        if seen.innovation is not None:
            self._innovations.append(seen.innovation)
        path = self._paths.get(seen.target, [])
        if is_steady and (not path or seen.time > path[-1][0]):
            path = remember(self._paths, seen.target, [*path[-3:], (seen.time, *seen.plot)], _MOST_TARGETS)
            if len(path) == 4 and path[-1][0] - path[0][0] < _LONGEST_SPAN:
                self._add_wobble(path)

    def _add_wobble(self, path: list[tuple[float, float, float]]) -> None:
        (a, *_), (b, _, bearing), (c, *_), (d, *_) = path
        products = (
            (b - a) * (c - a) * (d - a),
            (a - b) * (c - b) * (d - b),
            (a - c) * (b - c) * (d - c),
            (a - d) * (b - d) * (c - d),
        )
        if min(map(abs, products)) < 1e-30:
            return
        weights = [1 / product for product in products]
        # In the plane, with the real axis along the line of sight.
        total = sum(
            weight * cmath.rect(metres, azimuth - bearing)
            for weight, (_, metres, azimuth) in zip(weights, path, strict=True)
        )
        total /= math.hypot(*weights)
        self.wobbles.append((abs(total.real) / 1e3, math.degrees(abs(total.imag) / (path[1][1] + 1))))

    def report(self) -> dict[str, Any]:
        """`detection` is the share of hits among the looks whose beam held the target."""
        found: dict[str, Any] = dict.fromkeys(
            ("hit_share", "expected_hit_share", "detection", "range_error", "azimuth_error")
        )
        if len(self.looks) >= _FEWEST:
            hits, inside, expected = (
                math.fsum(column) / len(self.looks) for column in zip(*self.looks, strict=True)
            )
            found |= {
                "hit_share": hits,
                "expected_hit_share": expected,
                "detection": min(hits / (inside or 1), 1),
            }
            found["stated_detection"] = expected / (inside or 1)
        if len(self.wobbles) >= _FEWEST:
            errors = np.sort(np.array(self.wobbles), axis=0)[int(_SHARE * len(self.wobbles))] / _QUANTILE
            found["range_error"], found["azimuth_error"] = errors.tolist()
        counts = {"hits": self.hits, "misses": self.misses, "plots": self.plots}
        return (
            counts | found | {"outlier_share": _mean(self.outliers), "innovation": _mean(self._innovations)}
        )
