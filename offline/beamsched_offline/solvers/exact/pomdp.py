"""Our problems in Cassandra's POMDP file format, so that other solvers can check ours.

Costs are written as negative rewards, the one convention that every reader takes.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamsched_protocol import BeamschedError, Model, Scenario
from beamsched_protocol.scenario import Array

from .forms import Action, kronecker_form, look_at, retirement_look

_MOST_STATES = 4096


class Pomdp(NamedTuple):
    about: str
    discount: float
    actions: list[Action]
    start: Array


def _check_size(states: int) -> None:
    if states > _MOST_STATES:
        raise BeamschedError(f"that problem has {states:,} states, and the limit is {_MOST_STATES:,}")


def _with_retirement(actions: list[Action], cost: float) -> list[Action]:
    """One more state, which costs nothing and is never left, and an action that pays to go there."""
    size, symbols = actions[0].observation.shape
    ended = np.eye(size + 1)[-1]
    longer = [
        Action(
            np.append(action.cost, 0),
            np.vstack([np.pad(action.transition, ((0, 0), (0, 1))), ended]),
            np.vstack([action.observation, np.eye(action.observation.shape[1])[0]]),
        )
        for action in actions
    ]
    silent = np.tile(np.eye(symbols)[0], (size + 1, 1))
    return [*longer, Action(cost * (1 - ended), np.tile(ended, (size + 1, 1)), silent)]


def retirement(model: Model, discount: float) -> Pomdp:
    cost = model.look_cost(discount)
    low, high = float(cost.min()), float(cost.max())
    look = retirement_look(Action(cost, model.transition, model.observation), low, high)
    about = (
        f"Action 0 looks and action 1 retires. The belief x at the cost rate (1 - p) {low!r} + p {high!r}\n"
        "is ((1 - p) x, p x, 0). The index is the rate at which the actions tie, over 1 - discount."
    )
    return Pomdp(about, discount, _with_retirement([look], 0), np.append(np.tile(model.prior, 2) / 2, 0))


def kronecker(model: Model, discount: float) -> Pomdp:
    _check_size(model.size**2)
    chain = Action(model.look_cost(discount), model.transition, model.observation)
    about = (
        "The printed Kronecker form: two copies of one target. The index of x is minus the value at x (x) x."
    )
    return Pomdp(about, discount, kronecker_form(chain), np.kron(model.prior, model.prior).astype(float))


def joint(scenario: Scenario) -> Pomdp:
    targets = scenario.targets
    if not targets:
        raise BeamschedError("the joint problem needs [[targets]], and there are none")
    models = [scenario.models_of(Model, "a POMDP file")[target.model] for target in targets]
    _check_size(math.prod(model.size for model in models))
    idle = [np.zeros(m.size) if m.idle_cost is None else m.idle_cost for m in models]
    all_idle = functools.reduce(lambda total, cost: np.add.outer(total, cost).ravel(), idle)
    chains = [
        Action(model.cost + target.offset - cost, model.transition, model.observation)
        for model, target, cost in zip(models, targets, idle, strict=True)
    ]
    looks = [look_at(which, chains) for which in range(len(chains))]
    actions = [look._replace(cost=look.cost + all_idle) for look in looks]
    start = np.ones(1)
    for target, model in zip(targets, models, strict=True):
        start = np.outer(start, target.belief or model.prior).ravel()
    if scenario.retire_cost is not None:
        actions, start = _with_retirement(actions, scenario.retire_cost), np.append(start, 0)
    about = (
        "All targets at once, the first varying slowest. Action k looks at target k; any further one retires."
    )
    return Pomdp(about, scenario.discount, actions, start)


def _decimal(value: float) -> str:
    return np.format_float_positional(value + 0.0, 15, trim="0")


def lines(problem: Pomdp) -> Iterator[str]:
    yield from (f"# {line}" for line in problem.about.splitlines())
    yield f"discount: {_decimal(problem.discount)}"
    yield "values: reward"
    yield f"states: {len(problem.start)}"
    yield f"actions: {len(problem.actions)}"
    yield f"observations: {max(action.observation.shape[1] for action in problem.actions)}"
    yield f"start: {' '.join(map(_decimal, problem.start))}"
    for number, action in enumerate(problem.actions):
        for letter, matrix in (("T", action.transition), ("O", action.observation)):
            for row, column in np.argwhere(matrix):
                yield f"{letter}: {number} : {row} : {column} {_decimal(matrix[row, column])}"
        for state in action.cost.nonzero()[0]:
            yield f"R: {number} : {state} : * : * {_decimal(-action.cost[state])}"
