"""Models and starting targets, checked from the keys of a scenario file.

A tables file stores the same keys, so both pass through the same checks.
"""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import values
from ..errors import BeamschedError, Refused, show
from ..files import check_keys, read_toml
from ..limits import MAX_STATES, MAX_TARGETS

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Model:
    """A hidden Markov model with a cost for each look. Rows are states, and rows sum to 1."""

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


@dataclass(frozen=True, eq=False)
class StartingTarget:
    """A target that is there from the start. Without a `belief` it has its model's prior."""

    id: str
    model: str
    belief: list[float] | None = None
    offset: float = 0.0
    max_revisit: int | None = None


@dataclass(frozen=True, eq=False)
class Scenario:
    discount: float
    models: dict[str, Model]
    targets: list[StartingTarget]
    default_model: str | None = None
    retire_cost: float | None = None
    step_seconds: float | None = None


def to_fields(value: Any) -> Any:
    """A scenario, or a part of one, as the plain keys that it was read from."""
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {key: to_fields(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [to_fields(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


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


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except Refused as error:
        raise Refused(f"{place}: {error}") from None


def _table(value: object, kind: type[Any], required: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Refused(f"expected a table of keys, not {show(value)}")
    check_keys(value, [field.name for field in dataclasses.fields(kind)])
    for key in required:
        if key not in value:
            raise Refused(f"the key {key!r} is missing")
    return value


def _sized(entries: list[Any], size: int, name: str, unit: str = "state") -> list[Any]:
    if len(entries) != size:
        raise Refused(f"{name} has {len(entries)} entries, and needs {size}: one for each {unit}")
    return entries


def _matrix(value: object, name: str, rows: int | None = None, square: bool = False) -> Array:
    if not isinstance(value, list) or not value:
        raise Refused(f"{name} must be a list of rows, not {show(value)}")
    if len(value) > MAX_STATES:
        raise Refused(f"{name} has {len(value)} rows, and the limit is {MAX_STATES} states")
    matrix = [values.weights(row, f"{name} row {at}") for at, row in enumerate(value)]
    width = len(matrix) if square else len(matrix[0])
    for at, row in enumerate(matrix):
        _sized(row, width, f"{name} row {at}", "state" if square else "symbol")
    if rows is not None and len(matrix) != rows:
        hint = ": the matrix looks transposed" if width == rows else ""
        raise Refused(f"{name} has {len(matrix)} rows, and needs {rows}, one for each state{hint}")
    return np.array(matrix)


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
    names = _sized([values.identifier(item, f"each of {name}") for item in value], size, name, name[:-1])
    if len(set(names)) < size:
        raise Refused(f"{name} has {show(max(names, key=names.count))} twice")
    return names


def _edges(value: object, symbols: int, has_miss: bool) -> list[float] | None:
    if value is None:
        return None
    edges = [] if value == [] else values.vector(value, "edges")
    if not (has_miss and len(edges) == symbols - 2):
        _sized(edges, symbols - 1, "edges", "boundary between two symbols")
    if sorted(set(edges)) != edges:
        raise Refused("edges must rise strictly")
    return edges


def _revisit(fields: Mapping[str, Any]) -> int | None:
    return values.count(fields["max_revisit"], "max_revisit", 1) if "max_revisit" in fields else None


def parse_model(value: object) -> Model:
    fields = _table(value, Model, ("transition", "observation", "cost"))
    transition = _stochastic(_matrix(fields["transition"], "transition", square=True), "transition")
    size = len(transition)
    observation = _stochastic(_matrix(fields["observation"], "observation", size), "observation")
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
        key: np.array(_sized(check(fields[key], key), size, key))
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
        _matrix(fields["loss"], "loss", size) if "loss" in fields else None,
        _revisit(fields),
    )


def model_name(value: object, models: Mapping[str, object], key: str = "model") -> str:
    name = values.identifier(value, key)
    if name not in models:
        known = ", ".join(map(show, list(models)[:12]))
        raise Refused(f"unknown {key} {show(name)}: the models are {known}", "invalid")
    return name


def _target(value: object, models: dict[str, Model]) -> StartingTarget:
    fields = _table(value, StartingTarget, ("id", "model"))
    model = model_name(fields["model"], models)
    belief = fields.get("belief")
    return StartingTarget(
        values.identifier(fields["id"], "id"),
        model,
        None
        if belief is None
        else _sized(values.distribution(belief, "belief"), models[model].size, "belief"),
        values.number(fields.get("offset", 0.0), "offset"),
        _revisit(fields),
    )


def _targets(value: object, models: dict[str, Model]) -> list[StartingTarget]:
    if not isinstance(value, list):
        raise Refused("each target needs a [[targets]] heading, with two brackets")
    if len(value) > MAX_TARGETS:
        raise Refused(f"{len(value):,} targets are over the limit of {MAX_TARGETS:,}")
    targets: dict[str, StartingTarget] = {}
    for at, entry in enumerate(value):
        name = entry.get("id") if isinstance(entry, dict) else None
        with _within(f"target number {at + 1}" if name is None else f"target {show(name)}"):
            target = _target(entry, models)
            if targets.setdefault(target.id, target) is not target:
                raise Refused("the id is used twice")
    return list(targets.values())


def parse_scenario(value: object) -> Scenario:
    """Check the keys of a scenario, or raise `BeamschedError` with the model, key and row named."""
    fields = _table(value, Scenario, ("discount", "models"))
    discount = values.number(fields["discount"], "discount")
    if not 0 < discount < 1:
        raise Refused(f"discount must be above 0 and below 1, not {discount:g}")
    if not isinstance(fields["models"], dict) or not fields["models"]:
        raise Refused("there must be at least one [models.NAME] table")
    models = {}
    for name, entry in fields["models"].items():
        with _within(f"model {show(name)}"):
            models[values.identifier(name, "the name")] = parse_model(entry)
    default, retire, step = (fields.get(key) for key in ("default_model", "retire_cost", "step_seconds"))
    if retire is not None and any(model.idle_cost is not None for model in models.values()):
        raise Refused("retire_cost and idle_cost cannot be combined: no index solves that problem")
    if step is not None and values.number(step, "step_seconds") < 1e-9:
        raise Refused(f"step_seconds must be positive, not {show(step)}")
    return Scenario(
        discount,
        models,
        _targets(fields.get("targets", []), models),
        None if default is None else model_name(default, models, "default_model"),
        None if retire is None else values.number(retire, "retire_cost"),
        None if step is None else float(step),
    )


def load_scenario(path: str | Path) -> Scenario:
    """Read and check a scenario file."""
    fields = read_toml(Path(path))
    try:
        return parse_scenario(fields)
    except Refused as error:
        raise BeamschedError(f"{path}: {error}") from None
