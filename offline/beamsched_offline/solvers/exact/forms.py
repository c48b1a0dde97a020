"""The index problems written as ordinary partially observed decision problems."""

from typing import NamedTuple

import numpy as np

from beamsched_protocol.scenario import Array


class Action(NamedTuple):
    """`observation[s, m]` is the chance of the symbol m when the action has led to the state s."""

    cost: Array
    transition: Array
    observation: Array


def _between(before: Array, own: Array, after: Array) -> Array:
    return np.asarray(np.kron(np.kron(before, own), after), float)


def look_at(which: int, chains: list[Action]) -> Action:
    """A look at one of several independent targets, on the Kronecker product of their states, as in (15)."""
    sizes = [len(chain.cost) for chain in chains]
    before, after = int(np.prod(sizes[:which])), int(np.prod(sizes[which + 1 :]))
    cost, transition, observation = chains[which]
    return Action(
        _between(np.ones(before), cost, np.ones(after)),
        _between(np.eye(before), transition, np.eye(after)),
        _between(np.ones((before, 1)), observation, np.ones((after, 1))),
    )


def kronecker_form(chain: Action) -> list[Action]:
    """The paper's two actions, on N^2 states."""
    return [look_at(which, [chain, chain]) for which in range(2)]


def retirement_look(chain: Action, low: float, high: float) -> Action:
    """A look, on 2N states, with its cost counted from the cost of retiring for one cycle.

    The first N states retire at the rate `low` and the others at `high`. So the belief x at the rate
    (1 - p) low + p high is ((1 - p) x, p x). The other action, to retire, costs nothing from then on.
    """
    return Action(
        np.concatenate([chain.cost - low, chain.cost - high]),
        _between(np.eye(2), chain.transition, np.eye(1)),
        np.tile(chain.observation, (2, 1)),
    )
