"""A finite chain that is never worse off than the target: Lovejoy's grid, on the beliefs that matter.

After each look the belief is split at random among the corners of its grid cell, with the mean kept.
That is extra information, and by concavity it can only lower the cost. Only the grid points that can be
reached are built, which for a sharp sensor are a tiny share of all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from beamsched_protocol.scenario import Array

from ..problem import Deadline, Problem
from ..sampling import normalised

# A sensor is sharp if one look finds an unknown state with this chance, or if there are only so many states.
_SHARP, _FEW_STATES = 0.25, 4
# Near the ends the levels go as this power.
_CROWDING = 3


@dataclass(frozen=True)
class Grid:
    """The first rows of `beliefs` are the starts. `moves` leads from each row to grid points alone."""

    beliefs: Array
    moves: sparse.csr_array


def _levels(problem: Problem, resolution: int) -> Array:
    """From 0 to 1. For a sharp sensor they are closest together near both ends.

    Such a sensor leaves most chances small, and rounding a small chance up or down tells much.
    """
    likelihoods = problem.observation
    is_sharp = likelihoods.max(axis=0).sum() / likelihoods.sum() > _SHARP or problem.size <= _FEW_STATES
    rising = np.linspace(0, 1, resolution + 1) ** (_CROWDING if is_sharp and resolution > 4 else 1)
    return np.asarray(rising / (rising + rising[::-1]))


def split(beliefs: Array, levels: Array) -> tuple[NDArray[np.intp], NDArray[np.int16], Array]:
    """Freudenthal's triangulation: for each corner, its row in `beliefs`, its counts and its weight.

    Each running total of a belief lies a share s of the way from one level to the next. With u uniform from
    0 to 1, rounding up wherever s + u > 1 keeps the mean, and takes one value for each corner.
    """
    resolution = len(levels) - 1
    totals = np.interp(beliefs.cumsum(axis=1), levels, np.arange(resolution + 1.0))
    totals[:, -1] = resolution
    steps = np.sort(1 - totals % 1, axis=1)
    weights = np.diff(steps, axis=1, prepend=0)
    rows, corners = (weights > 1e-12).nonzero()
    weights = weights[rows, corners]
    rounded = np.floor(totals[rows] + (steps[rows, corners] - weights / 2)[:, None])
    return rows, np.diff(rounded, axis=1, prepend=0).astype(np.int16), weights


def corner_grid(problem: Problem, starts: Array) -> Grid:
    """The coarsest grid, on which a look reveals the state."""
    beliefs = np.concatenate([starts, np.eye(problem.size)])
    to_starts = sparse.csr_array((len(beliefs), len(starts)))
    return Grid(
        beliefs, sparse.hstack([to_starts, sparse.csr_array(beliefs @ problem.model.transition)], "csr")
    )


def build_grid(
    problem: Problem, starts: Array, resolution: int, most: float, deadline: Deadline
) -> Grid | None:
    """The grid that `starts` can reach, or None if it has more than `most` moves or time runs out."""
    size, levels = problem.size, _levels(problem, resolution)
    numbers: dict[bytes, int] = {}
    beliefs, moves = [starts], []
    done = entries = 0
    step = max(min(2**21 // size**2, 2**24 // (size * problem.observation.size)), 1)
    # Points join the list as they are found, so this loop ends when no look leads anywhere new.
    for found in beliefs:
        for at in range(0, len(found), step):
            sources, counts, weights = _moves(problem, found[at : at + step], levels)
            entries += len(weights)
            if entries > most or deadline.expired():
                return None
            keys = counts.view(f"V{2 * size}").ravel().tolist()
            new = [key for key in dict.fromkeys(keys) if key not in numbers]
            numbers.update((key, number) for number, key in enumerate(new, len(starts) + len(numbers)))
            if new:
                totals = np.frombuffer(b"".join(new), np.int16).reshape(-1, size).cumsum(axis=1)
                beliefs.append(np.diff(levels[totals], axis=1, prepend=0))
            moves.append((weights, sources + done + at, np.array([numbers[key] for key in keys])))
        done += len(found)
    weights, sources, targets = (np.concatenate(part) for part in zip(*moves, strict=True))
    return Grid(np.concatenate(beliefs), sparse.csr_array((weights, (sources, targets)), (done, done)))


def _moves(
    problem: Problem, beliefs: Array, levels: Array
) -> tuple[NDArray[np.intp], NDArray[np.int16], Array]:
    """Where one look leads from each belief: the belief's row, the grid point, and the probability."""
    predicted = beliefs @ problem.model.transition
    parts = []
    for likelihood in problem.observation.T:
        support = likelihood.nonzero()[0]
        joint = predicted[:, support] * likelihood[support]
        possible = joint.any(axis=1).nonzero()[0]
        rows, corners, weights = split(normalised(joint[possible]), levels)
        counts = np.zeros((len(rows), problem.size), np.int16)
        counts[:, support] = corners
        parts.append((possible[rows], counts, weights * joint.sum(axis=1)[possible[rows]]))
    sources, counts, weights = (np.concatenate(part) for part in zip(*parts, strict=True))
    return sources, counts, weights
