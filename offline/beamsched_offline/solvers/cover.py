"""The fewest vectors that serve a set of points, by greedy cover."""

import numpy as np
from numpy.typing import NDArray

from .problem import IntArray


def greedy_cover(serves: NDArray[np.bool_], most: int) -> IntArray:
    """Up to `most` columns, each the one that serves most of the rows that are still unserved."""
    counts = serves.sum(axis=0, dtype=np.int32)
    unserved = np.ones(len(serves), bool)
    chosen: list[int] = []
    while len(chosen) < most and counts.size and counts[best := int(counts.argmax())]:
        chosen.append(best)
        rows = serves[:, best] & unserved
        unserved ^= rows
        counts -= serves[rows].sum(axis=0, dtype=np.int32)
    return np.array(chosen, np.intp)
