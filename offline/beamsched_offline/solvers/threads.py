"""Threads for work that comes in large, independent pieces. No result depends on the number of cores."""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")
# NumPy lets go of the interpreter only inside its calls, so more threads than this just wait for it.
_MOST_THREADS = 4


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(len(os.sched_getaffinity(0)), _MOST_THREADS))


def side_by_side(work: Callable[[_Piece], _Result], pieces: Iterable[_Piece]) -> list[_Result]:
    """`work` must not call this itself."""
    listed = list(pieces)
    return list(_pool().map(work, listed) if len(listed) > 1 else map(work, listed))
