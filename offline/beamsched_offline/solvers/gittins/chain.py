"""The CM and MAP indices, which pretend that the state will be seen exactly."""

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.tables import Report
from beamsched_protocol.tables.indices import LikeliestTable, MeanTable

from ..problem import Deadline, Problem, Settings, Solution


def chain_indices(transition: Array, cost: Array, discount: float) -> Array:
    """The Gittins index of each state of a fully observed chain, in O(N^3).

    The state with the least cost rate stops after one step, so that rate is its index. Every other state
    goes on through it, so it is folded into them, and the argument repeats on the smaller chain.
    """
    moves, cost, duration = discount * transition, cost.astype(float), np.ones(len(cost))
    rates = np.full(len(cost), np.nan)
    for _ in cost:
        state = np.where(np.isnan(rates), cost / duration, np.inf).argmin()
        rates[state] = cost[state] / duration[state]
        visits = moves[:, state] / (1 - moves[state, state])
        cost += visits * cost[state]
        duration += visits * duration[state]
        moves += np.outer(visits, moves[state])
        moves[:, state] = 0
    return np.asarray(rates / (1 - discount))


def solve_chain(problem: Problem, settings: Settings, deadline: Deadline) -> Solution:
    model, discount = problem.model, problem.discount
    chain = chain_indices(model.transition, model.look_cost(discount), discount)
    kind = MeanTable if settings.index == "cm" else LikeliestTable
    return Solution(kind(1 / (1 - discount), chain), Report("elimination", error=0.0))
