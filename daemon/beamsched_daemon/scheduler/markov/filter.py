"""The hidden Markov filter of one model, and what the fields of a message mean for it."""

import functools
import math
from bisect import bisect_right
from math import fsum
from operator import mul

import numpy as np

from beamsched_protocol import BeamschedError, Measurement, Model, Refused, Reset, Update
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.markov import resolve
from beamsched_protocol.tables.indices import IndexTable

from ..bounded import remember
from ..estimator import Description, Estimator, Target
from ..time.clock import Moment

# Below this a product of probabilities has lost its digits, and is as good as zero.
_IMPOSSIBLE = 1e-290
# Enough for the beliefs of every state and cell, which an SPI gives to many targets at once.
_MOST_SHARED = 1024
_INDEX_BITS = 30


class Filter(Estimator):
    """The state is a belief x. A look that returns m takes it to D_m x / sum(D_m x), D_m = diag(B[:, m]) A'.

    If targets are `moving`, each step with no look takes x to A'x.
    """

    def __init__(
        self, name: str, model: Model, table: IndexTable, moving: bool, counts: dict[str, int]
    ) -> None:
        super().__init__(name, model, table)
        self.model, self._moving, self._counts = model, moving, counts
        self._positions = list(range(model.size)) if model.positions is None else model.positions.tolist()
        self._likelihoods = [np.ascontiguousarray(column) for column in model.observation.T]
        self._possible = [bool(column.any()) for column in self._likelihoods]
        self._cells = model.cell_symbols()
        # The likelihood of a miss is always this very array, which is how a miss is recognised.
        self._miss = (
            np.ones(model.size) if model.miss_symbol is None else self._likelihoods[model.miss_symbol]
        )
        self._squares = [model.transition]
        # Beliefs are never changed in place, so targets with the same one share it.
        self._in_cell: dict[int, Array] = {}
        self._in_state: list[Array] = list(np.eye(model.size))
        self._loaded: dict[bytes, Array] = {}

    @functools.cached_property
    def index_size(self) -> float:
        """About the size of the largest index, against which rounding is judged."""
        beliefs = np.vstack([np.eye(self.size), np.full(self.size, 1 / self.size)])
        beliefs = np.vstack([beliefs, (beliefs + beliefs[::-1]) / 2, beliefs @ self.model.transition])
        return float(np.abs(self.table.values(beliefs)).max()) or 1.0

    @functools.cached_property
    def grain(self) -> float:
        """Moving targets' indices are rounded to this. It is a power of two, so that machines agree on it."""
        return math.ldexp(1, math.frexp(self.index_size)[1] - _INDEX_BITS)

    def _cell(self, distance: float) -> int:
        if self.model.edges is None:
            raise Refused(f"the model {self.name!r} has no edges, so it cannot take a range", "invalid")
        return self._cells[bisect_right(self.model.edges, distance)]

    def _symbol_likelihood(self, symbol: int) -> Array:
        if not self._possible[symbol]:
            raise Refused(f"no state of the model {self.name!r} can give the symbol {symbol}", "invalid")
        return self._likelihoods[symbol]

    def _vector(self, entries: list[float], name: str) -> Array:
        if len(entries) != self.size:
            why = f"{name} has {len(entries)} entries, and {self.name!r} has {self.size} states"
            raise Refused(why, "invalid")
        return np.array(entries, float)

    def initial(self, belief: list[float] | None = None) -> Array:
        return self.model.prior if belief is None else self._vector(belief, "belief")

    def read_measurement(self, measurement: Measurement) -> Array:
        """The likelihood of the measurement in each state."""
        if (symbol := measurement.symbol) is not None:
            return self._symbol_likelihood(resolve(symbol, self.model.symbols, len(self._possible), "symbol"))
        if measurement.range is not None:
            return self._symbol_likelihood(self._cell(measurement.ground_range or measurement.range))
        if measurement.likelihood is not None:
            likelihood = self._vector(measurement.likelihood, "likelihood")
            return np.asarray(likelihood / likelihood.max())
        return (
            self._miss if self.model.miss_symbol is None else self._symbol_likelihood(self.model.miss_symbol)
        )

    def read_reset(self, reset: Reset, target: Target | None) -> Array | None:
        """The belief that the SPI states. Its range is exact, and means the states that best give it."""
        if reset.belief is not None:
            return self._vector(reset.belief, "belief")
        if (state := reset.state) is not None:
            return self._in_state[resolve(state, self.model.states, self.size, "state")]
        if reset.range is None:
            return None
        cell = self._cell(reset.ground_range or reset.range)
        if cell not in self._in_cell:
            likelihood = self._symbol_likelihood(cell)
            best = (likelihood == self.model.observation[:, self._cells].max(axis=1)) & (likelihood > 0)
            weights = best if best.any() else likelihood
            self._in_cell[cell] = weights / weights.sum()
        return self._in_cell[cell]

    def reset(self, targets: list[Target], stated: list[Array], now: Moment) -> None:
        for target, belief in zip(targets, stated, strict=True):
            target.state, target.as_of = belief, now

    def describe(self, targets: list[Target], now: Moment) -> list[Description]:
        described: list[Description] = []
        for t in targets:
            belief = self.predict(t.state, int(now - t.as_of)).tolist()
            described.append((Update(t.id, belief, t.index, fsum(map(mul, belief, self._positions))), None))
        return described

    def predict(self, belief: Array, steps: int) -> Array:
        """The belief after some steps with no look, by repeated squaring. It never goes back."""
        squares = self._squares
        if steps <= 1:
            return belief.dot(squares[0]) if steps == 1 else belief
        while steps >> len(squares):
            square = squares[-1] @ squares[-1]
            squares.append(square / square.sum(axis=1, keepdims=True))
        for bit in range(steps.bit_length()):
            belief = belief.dot(squares[bit]) if steps >> bit & 1 else belief
        return belief

    def predict_all(self, targets: list[Target], now: Moment) -> Array:
        """A row for each. Unlike those of `predict`, its last bits may depend on the other rows."""
        beliefs = np.array([target.state for target in targets])
        steps = np.maximum(int(now) - np.array([target.as_of for target in targets], np.int64), 0)[:, None]
        for bit in range(int(steps.max()).bit_length()):
            beliefs = np.where(steps & (1 << bit), self.predict(beliefs, 1 << bit), beliefs)
        return beliefs

    def update(self, target: Target, evidence: Array, at: Moment, cycle: int) -> bool:
        """Predict, and correct by the likelihood. A belief that gave it no chance restarts from it."""
        joint = self.predict(target.state, int(at - target.as_of) if self._moving else 1) * evidence
        # Unlike sum, fsum gives the same bits in every version of Python, and it is quicker than NumPy's.
        total = fsum(joint.tolist())
        if total < _IMPOSSIBLE:
            joint = evidence / evidence.sum()
            self._counts["belief_restarts"] += 1
        else:
            joint /= total
        target.state, target.as_of = joint, max(target.as_of, at)
        return evidence is not self._miss

    def store(self, state: Array) -> bytes:
        return state.astype("<f8", copy=False).tobytes()

    def load(self, stored: bytes) -> Array:
        if (belief := self._loaded.get(stored)) is not None:
            return belief
        belief = np.frombuffer(stored, "<f8", len(stored) // 8).astype(float)
        entries = belief.tolist()
        if len(stored) % 8 or not (abs(sum(entries) - 1) < 1e-6 and min(entries) >= 0):
            raise BeamschedError(
                "the model is Markov in the tables, but the state is not a set of probabilities"
            )
        if len(belief) != self.size:
            raise BeamschedError(
                f"the model {self.name!r} has {self.size} states in the tables, "
                f"but the belief is over {len(belief)}"
            )
        return remember(self._loaded, stored, belief, _MOST_SHARED)
