"""Index tables: small arrays that map a belief to a number, and know nothing of their solver."""

import functools
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..scenario import Array

_BATCH_VALUES, _CACHED_VALUES = 2**19, 2**16
_SINGLE_ROUNDING, _LARGEST_SINGLE = 2.0**-24, 1e30


class IndexTable(ABC):
    """The index of one model. An offset W on every cost adds `offset_factor * W` (Theorem 3)."""

    kind: ClassVar[str]
    # The attributes that a file stores, with a letter for each axis. N is the number of states.
    shapes: ClassVar[dict[str, str]]
    # The kind of model that it is for, and whether it assumes that targets move while nobody looks.
    model_kind: ClassVar[str] = "markov"
    moving: ClassVar[bool] = False
    # Whether beliefs that differ by rounding have indices that differ by no more than rounding.
    continuous: ClassVar[bool] = True
    offset_factor: float

    def value(self, belief: Array) -> float:
        """The index of one belief."""
        return float(self._values(belief[None])[0])

    def values(self, beliefs: Array) -> Array:
        """The index of each row, in batches that stay in the cache."""
        rows = max(16, _BATCH_VALUES // self.vectors)
        if len(beliefs) <= rows:
            return self._values(beliefs)
        return np.concatenate([self._values(beliefs[at : at + rows]) for at in range(0, len(beliefs), rows)])

    def floors(self, beliefs: Array, lower: bool = False) -> Array:
        """For each row, sooner than its index, a number just below that or equal to it up to rounding.

        The last bits may depend on the other rows. With `lower`, it is not above any of those variants.
        """
        return self.values(beliefs)

    @property
    def vectors(self) -> int:
        return 1

    def is_sound(self) -> bool:
        """Whether every belief has a finite index, given finite arrays of the right shapes."""
        return True

    @abstractmethod
    def _values(self, beliefs: Array) -> Array: ...


class GittinsTable(IndexTable):
    """gamma(x) = min_i c_i'x / ((1 - beta) w_i'x), over stopping rules of cost c and duration w."""

    kind = "gittins"
    shapes: ClassVar = {"costs": "KN", "durations": "KN"}

    def __init__(self, offset_factor: float, costs: Array, durations: Array) -> None:
        self.offset_factor = offset_factor
        self.costs = np.ascontiguousarray(costs)
        self.durations = np.ascontiguousarray(durations)

    def value(self, belief: Array) -> float:
        rates = self.costs.dot(belief)
        rates /= self.durations.dot(belief)
        # On a short array, argmin and item take a third of the time of min.
        rate: float = rates.item(rates.argmin())
        return rate * self.offset_factor

    def _values(self, beliefs: Array) -> Array:
        rates = self.costs @ beliefs.T
        rates /= self.durations @ beliefs.T
        return np.asarray(rates.min(axis=0) * self.offset_factor)

    @property
    def vectors(self) -> int:
        return len(self.costs)

    def is_sound(self) -> bool:
        return bool(self.durations.min() > 0.5)


class KroneckerTable(IndexTable):
    """The paper's printed form: gamma(x) = min_i x' F_i x, where F_i is a vector of (19) as a matrix."""

    kind = "kronecker"
    shapes: ClassVar = {"forms": "KNN"}

    def __init__(self, offset_factor: float, forms: Array) -> None:
        self.offset_factor = offset_factor
        self.forms = np.ascontiguousarray(forms)

    def _values(self, beliefs: Array) -> Array:
        products = (beliefs[:, :, None] * beliefs[:, None, :]).reshape(len(beliefs), -1)
        return np.asarray((self.forms.reshape(self.vectors, -1) @ products.T).min(axis=0))

    @property
    def vectors(self) -> int:
        return len(self.forms)


class _ChainTable(IndexTable):
    """An index made from `chain`, the index of each state when the state is seen exactly."""

    shapes: ClassVar = {"chain": "N"}

    def __init__(self, offset_factor: float, chain: Array) -> None:
        self.offset_factor = offset_factor
        self.chain = chain


class MeanTable(_ChainTable):
    """The belief's mean of the chain's indices."""

    kind = "cm"

    def _values(self, beliefs: Array) -> Array:
        return beliefs @ self.chain


class LikeliestTable(_ChainTable):
    """The chain's index of the likeliest state."""

    kind = "map"
    continuous = False

    def _values(self, beliefs: Array) -> Array:
        return np.asarray(self.chain[beliefs.argmax(axis=1)])


class WhittleTable(IndexTable):
    """Minus the price of a look at which looking and idling tie.

    At each price, the cost of the best plan that begins with a look is min_k looking[k]'x, the price
    included, and likewise for idling. Between two prices their difference is taken as a straight line.
    """

    kind = "whittle"
    moving = True
    shapes: ClassVar = {"prices": "P", "looking": "KPN", "idling": "KPN"}

    def __init__(self, offset_factor: float, prices: Array, looking: Array, idling: Array) -> None:
        self.offset_factor = offset_factor
        self.prices, self.looking, self.idling = prices, looking, idling
        self._plans = np.concatenate([idling, looking], axis=1).reshape(-1, looking.shape[2]).T.copy()
        self._steps = -np.diff(prices)
        self._listed_prices: list[float] = (prices - prices[0]).tolist()
        # The same plans with those of each price together, so that a few prices are one block of rows.
        self._by_price = np.stack([idling, looking]).transpose(2, 0, 1, 3).copy()

    def value(self, belief: Array) -> float:
        """The same as `values`, up to rounding, and sooner where the gain changes sign only once."""
        count, prices = len(self._listed_prices), self._listed_prices
        costs = np.minimum.reduce(belief.dot(self._plans).reshape(-1, 2 * count))
        gains = costs[:count] - costs[count:]
        signs = (gains > 0).tobytes()
        tie: int = signs.find(0)
        if tie < 1 or signs.find(1, tie) > 0:
            return float(tie_share(gains[None]).dot(self._steps)[0])
        above: float = gains.item(tie - 1)
        share: float = above / (above - gains.item(tie))
        below: float = prices[tie - 1]
        return -below - (prices[tie] - below) * share

    def _values(self, beliefs: Array) -> Array:
        count = len(self.prices)
        costs = np.minimum.reduce((beliefs @ self._plans).reshape(len(beliefs), -1, 2 * count), axis=1)
        return tie_share(costs[:, :count] - costs[:, count:]) @ self._steps

    def floors(self, beliefs: Array, lower: bool = False) -> Array:
        """In single precision, with every gain of a look raised by more than that can have lost."""
        if self._largest_cost > _LARGEST_SINGLE:
            return self.values(beliefs)
        plans, (count, _, each, size) = self._single_plans, self._by_price.shape
        columns, gains = beliefs.T.astype(np.float32), np.empty((count, len(beliefs)))
        rows = max(_CACHED_VALUES // len(plans), 16)
        for at in range(0, len(beliefs), rows):
            costs = (plans @ columns[:, at : at + rows]).reshape(2, each, -1)
            costs = np.minimum.reduce(costs, axis=1).reshape(2, count, -1)
            np.subtract(costs[0], costs[1], out=gains[:, at : at + rows])
        gains += (3 if lower else 1) * (2 * size + 8) * _SINGLE_ROUNDING * self._largest_cost
        return np.asarray(self._steps.dot(_tie_shares_down(gains)))

    @functools.cached_property
    def _single_plans(self) -> NDArray[np.float32]:
        return self._by_price.transpose(1, 2, 0, 3).reshape(-1, self.looking.shape[2]).astype(np.float32)

    @functools.cached_property
    def _largest_cost(self) -> float:
        return float(np.abs(self._plans).max())

    @property
    def vectors(self) -> int:
        return int(self._plans.shape[1])


def tie_share(gains: Array) -> Array:
    """The share of each interval between two columns in which a straight line between them is positive."""
    sizes = np.abs(gains) + 1e-300
    positive = np.maximum(gains, 0)
    return np.asarray((positive[:, 1:] + positive[:, :-1]) / (sizes[:, 1:] + sizes[:, :-1]))


def _tie_shares_down(gains: Array) -> Array:
    """As `tie_share`, between rows, which lie together in memory."""
    sizes, positive = np.abs(gains), np.maximum(gains, 0.0)
    total = sizes[1:] + sizes[:-1]
    total += 1e-300
    shares: Array = positive[1:] + positive[:-1]
    shares /= total
    return shares
