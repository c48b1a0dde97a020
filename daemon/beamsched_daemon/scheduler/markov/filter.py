"""The hidden Markov filter of one model, and what the fields of a message mean for it."""

from bisect import bisect_right
from math import fsum
from operator import mul

import numpy as np

from beamsched_protocol import Measurement, Model, Refused, Reset, Update
from beamsched_protocol.scenario import Array, resolve
from beamsched_protocol.tables.indices import IndexTable

# Below this a product of probabilities has lost its digits, and is as good as zero.
_IMPOSSIBLE = 1e-290


class Filter:
    """A look that returns m takes x to D_m x / sum(D_m x), with D_m = diag(B[:, m]) A'."""

    def __init__(self, name: str, model: Model, table: IndexTable) -> None:
        self.name = name
        self.model = model
        self.table = table
        self._positions = list(range(model.size)) if model.positions is None else model.positions.tolist()
        self._likelihoods = [np.ascontiguousarray(column) for column in model.observation.T]
        self._possible = [bool(column.any()) for column in self._likelihoods]
        # The symbol of each range cell.
        self.cells = list(range(len(self._likelihoods)))
        if model.miss_symbol is not None and len(model.edges or ()) == len(self.cells) - 2:
            self.cells.remove(model.miss_symbol)
        # The likelihood of a miss is always this very array, which is how a miss is recognised.
        self.miss = np.ones(model.size) if model.miss_symbol is None else self._likelihoods[model.miss_symbol]
        self._squares = [model.transition]

    def _cell(self, distance: float) -> int:
        if self.model.edges is None:
            raise Refused(f"the model {self.name!r} has no edges, so it cannot take a range", "invalid")
        return self.cells[bisect_right(self.model.edges, distance)]

    def _symbol_likelihood(self, symbol: int) -> Array:
        if not self._possible[symbol]:
            raise Refused(f"no state of the model {self.name!r} can give the symbol {symbol}", "invalid")
        return self._likelihoods[symbol]

    def vector(self, entries: list[float], name: str) -> Array:
        if len(entries) != self.model.size:
            raise Refused(
                f"{name} has {len(entries)} entries, and {self.name!r} has {self.model.size} states",
                "invalid",
            )
        return np.array(entries, dtype=float)

    def likelihood(self, measurement: Measurement) -> Array:
        symbol = measurement.symbol
        if symbol is not None:
            if type(symbol) is not int or not 0 <= symbol < len(self._possible):
                symbol = resolve(symbol, self.model.symbols, len(self._possible), "symbol")
            return self._symbol_likelihood(symbol)
        if measurement.range is not None:
            return self._symbol_likelihood(self._cell(measurement.range))
        if measurement.likelihood is not None:
            likelihood = self.vector(measurement.likelihood, "likelihood")
            return np.asarray(likelihood / likelihood.max())
        return (
            self.miss if self.model.miss_symbol is None else self._symbol_likelihood(self.model.miss_symbol)
        )

    def stated_belief(self, reset: Reset) -> Array | None:
        """The belief that the SPI states. Its range is exact, and means the states that best give it."""
        model = self.model
        if reset.belief is not None:
            return self.vector(reset.belief, "belief")
        if reset.state is not None:
            weights = np.arange(model.size) == resolve(reset.state, model.states, model.size, "state")
        elif reset.range is not None:
            cell = self._cell(reset.range)
            likelihood = self._symbol_likelihood(cell)
            best = (likelihood == model.observation[:, self.cells].max(axis=1)) & (likelihood > 0)
            weights = best if best.any() else likelihood
        else:
            return None
        return np.asarray(weights / weights.sum())

    def estimate(self, target: str, belief: Array, index: float) -> Update:
        entries = belief.tolist()
        return Update(target, entries, index, fsum(map(mul, entries, self._positions)))

    def predict(self, belief: Array, steps: int) -> Array:
        """The belief after some steps with no look, by repeated squaring. It never goes back."""
        if steps <= 0:
            return belief
        squares = self._squares
        while steps >> len(squares):
            square = squares[-1] @ squares[-1]
            squares.append(square / square.sum(axis=1, keepdims=True))
        for square in squares:
            if not steps:
                break
            if steps & 1:
                belief = belief.dot(square)
            steps >>= 1
        return belief

    def update(self, belief: Array, steps: int, likelihood: Array) -> Array | None:
        """Predict and correct. None means that the belief gave this measurement no chance."""
        joint: Array = (
            belief.dot(self._squares[0]) if steps == 1 else self.predict(belief, steps)
        ) * likelihood
        # Unlike sum, fsum gives the same bits in every version of Python, and it is quicker than NumPy's.
        total = fsum(joint.tolist())
        if total < _IMPOSSIBLE:
            return None
        joint /= total
        return joint
