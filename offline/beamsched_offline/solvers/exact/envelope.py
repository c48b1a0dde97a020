"""The lower envelope of a set of vectors over the simplex, by linear programs."""

from collections.abc import Callable

import highspy
import numpy as np

from beamsched_protocol.scenario import Array


class OutOfTime(Exception):
    """The deadline expired in the middle of a pruning."""


class Envelope:
    """Finds where a vector v falls furthest below the envelope: maximise t - v'b, with t <= u'b for each u.

    Only the objective changes from one vector to the next, so the simplex method starts warm.
    """

    def __init__(self, size: int) -> None:
        self._vectors = np.empty((0, size))
        self._columns = np.arange(size + 1, dtype=np.int32)
        self._program = program = highspy.Highs()  # type: ignore[no-untyped-call]
        program.setOptionValue("output_flag", False)
        program.setOptionValue("presolve", "off")
        program.setOptionValue("threads", 1)
        for option in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
            program.setOptionValue(option, 1e-9)
        program.addVars(size + 1, np.append(np.zeros(size), -np.inf), np.full(size + 1, np.inf))
        program.addRow(1, 1, size, self._columns[:-1], np.ones(size))

    def add(self, vector: Array) -> None:
        self._vectors = np.vstack([self._vectors, vector])
        self._program.addRow(0, np.inf, len(self._columns), self._columns, np.append(vector, -1))

    def deepest(self, vector: Array) -> tuple[float, Array] | None:
        """How far the vector falls below the envelope and where, or None if the program failed."""
        program = self._program
        program.changeColsCost(len(self._columns), self._columns, np.append(vector, -1))
        program.run()
        if program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            program.clearSolver()
            return None
        return -program.getObjectiveValue(), np.array(program.getSolution().col_value[:-1])

    def mixture(self) -> Array:
        """The mean of the envelope's vectors that comes closest to lying under the last vector asked about.

        It is the dual solution. Nothing that lies above it can lower the envelope.
        """
        weights = np.abs(self._program.getSolution().row_dual[1:])
        return np.asarray(weights @ self._vectors / weights.sum())


class Pruner:
    """Drops the vectors that lower the envelope by `epsilon` or less. `failures` counts failed programs."""

    def __init__(self, epsilon: float, expired: Callable[[], bool]) -> None:
        self.epsilon = epsilon
        self.failures = 0
        self._expired = expired

    def prune(self, vectors: Array) -> Array:
        """Lark's filter. A vector whose program fails is kept: it may be needed, and can do no harm."""
        envelope = Envelope(vectors.shape[1])
        kept = []
        best = int(vectors.sum(axis=1).argmin())
        while len(vectors):
            kept.append(vectors[best])
            envelope.add(kept[-1])
            vectors = vectors[(vectors < kept[-1] - self.epsilon).any(axis=1)]
            while len(vectors):
                if self._expired():
                    raise OutOfTime
                found = envelope.deepest(vectors[-1])
                if found is None:
                    self.failures += 1
                    best = len(vectors) - 1
                    break
                if found[0] > self.epsilon:
                    best = int((vectors @ found[1]).argmin())
                    break
                vectors = vectors[:-1]
                vectors = vectors.compress((vectors < envelope.mixture() - self.epsilon).any(axis=1), axis=0)
        return np.array(kept)

    def distance(self, one: Array, other: Array) -> float:
        """The largest difference between two envelopes, or infinity if a program failed."""
        largest = 0.0
        for upper, lower in ((one, other), (other, one)):
            envelope = Envelope(upper.shape[1])
            for vector in upper:
                envelope.add(vector)
            for vector in lower:
                found = envelope.deepest(vector)
                largest = max(largest, np.inf if found is None else found[0])
        return largest
