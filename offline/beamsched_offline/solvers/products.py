"""Products of many vectors with many points, which every solver needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from beamsched_protocol.scenario import Array

from .problem import IntArray

_CACHE_VALUES = 2**17


def row_dot(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", left, right))


def best_columns(rows: NDArray[Any], columns: NDArray[Any]) -> IntArray:
    """The argmin of each row of the product, which is formed in pieces that stay in the cache."""
    step = max(32, _CACHE_VALUES // columns.shape[1])
    if len(rows) <= step:
        return np.asarray((rows @ columns).argmin(axis=1))
    return np.concatenate(
        [(rows[at : at + step] @ columns).argmin(axis=1) for at in range(0, len(rows), step)]
    )


def least_products(
    matrices: list[NDArray[Any]], supports: list[IntArray], columns: NDArray[Any]
) -> NDArray[Any]:
    """For each column, the sum over the matrices of its least product with a row, on their supports."""
    total = np.zeros(columns.shape[1], columns.dtype)
    for matrix, support in zip(matrices, supports, strict=True):
        is_run = support[-1] - support[0] + 1 == len(support)
        entries = columns[support[0] : support[-1] + 1] if is_run else columns[support]
        step = max(256, _CACHE_VALUES // len(matrix))
        for at in range(0, len(total), step):
            total[at : at + step] += (matrix @ entries[:, at : at + step]).min(axis=0)
    return total
