"""The paper's kind of model: a hidden Markov chain with a cost for each look."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import values
from ..errors import Refused, show
from .reading import Array, read_matrix, read_revisit, read_table, sized


@dataclass(frozen=True, eq=False)
class Model:
    """A hidden Markov model with a cost for each look. Rows are states, and rows sum to 1."""

    kind: ClassVar[str] = "markov"

    transition: Array
    observation: Array
    cost: Array
    prior: Array
    states: list[str] | None = None
    symbols: list[str] | None = None
    edges: list[float] | None = None
    positions: Array | None = None
    idle_cost: Array | None = None
    miss_symbol: int | None = None
    threat: Array | None = None
    loss: Array | None = None
    max_revisit: int | None = None

    @property
    def size(self) -> int:
        return len(self.cost)

    @property
    def meaning(self) -> object:
        return self.edges, self.states

    def cell_symbols(self) -> list[int]:
        """The symbol of each range cell: every symbol, but for a miss symbol that the edges leave out."""
        symbols = list(range(self.observation.shape[1]))
        if self.miss_symbol is not None and len(self.edges or ()) == len(symbols) - 2:
            symbols.remove(self.miss_symbol)
        return symbols

    def look_cost(self, discount: float) -> Array:
        """The cost of a look with the idle cost C folded in: R + (beta A - I) C / (1 - beta)."""
        if self.idle_cost is None:
            return self.cost
        return self.cost + (discount * self.transition @ self.idle_cost - self.idle_cost) / (1 - discount)

    def loss_matrix(self) -> Array:
        """L[s, e], the loss of estimating e in state s: `loss`, or else threat[s] * |s - e|."""
        if self.loss is not None:
            return self.loss
        cells = np.arange(self.size, dtype=float)
        threat = np.ones(self.size) if self.threat is None else self.threat
        return np.asarray(threat[:, None] * np.abs(cells[:, None] - cells))


def resolve(label: int | str, names: list[str] | None, size: int, kind: str) -> int:
    """The number of a state or symbol. A name wins over the digits that it spells."""
    if isinstance(label, str):
        if names and label in names:
            return names.index(label)
        if label.isascii() and label.isdigit():
            label = int(label)
    if isinstance(label, int) and 0 <= label < size:
        return label
    named = f" or one of {', '.join(map(show, names[:12]))}" if names else ""
    raise Refused(f"unknown {kind} {show(label)}: expected 0 to {size - 1}{named}", "invalid")


def _stochastic(matrix: Array, name: str) -> Array:
    try:
        return np.array(
            [values.distribution(row, f"{name} row {k}") for k, row in enumerate(matrix.tolist())]
        )
    except Refused as error:
        if all(values.sums_to_one(column) for column in matrix.T.tolist()):
            raise Refused(f"{error}. The columns sum to 1, so the matrix looks transposed") from None
        raise


def _names(value: object, size: int, name: str) -> list[str] | None:
    if value is None:
        return None
    if not isinstance(value, list):
        raise Refused(f"{name} must be a list of names, not {show(value)}")
    names = sized([values.identifier(item, f"each of {name}") for item in value], size, name, name[:-1])
    if len(set(names)) < size:
        raise Refused(f"{name} has {show(max(names, key=names.count))} twice")
    return names


def _edges(value: object, symbols: int, has_miss: bool) -> list[float] | None:
    if value is None:
        return None
    edges = [] if value == [] else values.vector(value, "edges")
    if not (has_miss and len(edges) == symbols - 2):
        sized(edges, symbols - 1, "edges", "boundary between two symbols")
    if sorted(set(edges)) != edges:
        raise Refused("edges must rise strictly")
    return edges


def parse_model(value: object) -> Model:
    fields = read_table(value, Model, ("transition", "observation", "cost"))
    transition = _stochastic(read_matrix(fields["transition"], "transition", square=True), "transition")
    size = len(transition)
    observation = _stochastic(read_matrix(fields["observation"], "observation", size), "observation")
    width = observation.shape[1]
    symbols = _names(fields.get("symbols"), width, "symbols")
    miss = fields.get("miss_symbol")
    checks = {
        "cost": values.vector,
        "positions": values.vector,
        "idle_cost": values.vector,
        "prior": values.distribution,
        "threat": values.weights,
    }
    per_state = {
        key: np.array(sized(check(fields[key], key), size, key))
        for key, check in checks.items()
        if key in fields
    }
    return Model(
        transition,
        observation,
        per_state["cost"],
        per_state.get("prior", np.full(size, 1 / size)),
        _names(fields.get("states"), size, "states"),
        symbols,
        _edges(fields.get("edges"), width, miss is not None),
        per_state.get("positions"),
        per_state.get("idle_cost"),
        None if miss is None else resolve(values.label(miss, "miss_symbol"), symbols, width, "miss_symbol"),
        per_state.get("threat"),
        read_matrix(fields["loss"], "loss", size) if "loss" in fields else None,
        read_revisit(fields),
    )
