"""Right answers by brute force, which share no code with the product."""

import functools
import itertools

import numpy as np
import scipy.sparse
import scipy.spatial


def successors(model, belief):
    ahead = belief @ model.transition
    for likelihood in model.observation.T:
        if (chance := float(ahead @ likelihood)) > 0:
            yield chance, ahead * likelihood / chance


def tree_index(model, discount, belief, looks):
    """The Gittins index over rules of at most so many looks, by bisection on the whole belief tree."""

    def going_on(belief, rate, left):
        later = successors(model, belief) if left > 1 else ()
        return (
            belief @ model.cost
            - rate
            + discount * sum(p * min(going_on(x, rate, left - 1), 0) for p, x in later)
        )

    low, high = model.cost.min(), model.cost.max()
    for _ in range(40):
        rate = (low + high) / 2
        low, high = (rate, high) if going_on(belief, rate, looks) > 0 else (low, rate)
    return low / (1 - discount)


def two_copies(model, discount, first, second, backups):
    """The printed recursion, on the whole tree."""
    costs = []
    for looked, other in ((first, second), (second, first)):
        later = successors(model, looked) if backups else ()
        rest = sum(p * two_copies(model, discount, x, other, backups - 1) for p, x in later)
        costs.append(looked @ model.cost + discount * rest)
    return min(costs)


def aged_beliefs(transition, ages):
    """Of a perfectly observed target: by the state last seen, then the age."""
    return np.array(
        [np.linalg.matrix_power(transition, age)[s] for s in range(len(transition)) for age in range(ages)]
    )


def aged_chain(model, ages):
    """A perfectly observed moving target as a chain: beliefs, errors, and moves when idle or seen."""
    beliefs = aged_beliefs(model.transition, ages)
    idle, seen = np.zeros((2, len(beliefs), len(beliefs)))
    for at, belief in enumerate(beliefs):
        idle[at, at + (at % ages < ages - 1)] = 1
        seen[at, ::ages] = belief @ model.transition
    cells = np.arange(model.size)
    loss = model.threat[:, None] * np.abs(cells[:, None] - cells)
    return beliefs, (beliefs @ loss).min(axis=1), idle, seen


def joint_values(chains, discount, choice=None):
    """The discounted error of several such targets under one beam: the least, or that of a fixed choice."""
    errors = functools.reduce(np.add.outer, [chain[1] for chain in chains])
    values = np.zeros_like(errors)
    for _ in itertools.repeat(None, round(np.log(1e-6) / np.log(discount))):
        options = []
        for looked in range(len(chains)):
            ahead = values
            for axis, (_, _, idle, seen) in enumerate(chains):
                ahead = np.moveaxis(np.tensordot(seen if axis == looked else idle, ahead, (1, axis)), 0, axis)
            options.append(ahead)
        values = errors + discount * (
            np.min(options, axis=0) if choice is None else np.choose(choice, options)
        )
    return values


def look_gains(model, discount, prices, parts=90):
    """What a look saves over idling, for beliefs (rows) on a grid of three states, at each price."""
    grid = np.array([(a, b, parts - a - b) for a in range(parts + 1) for b in range(parts + 1 - a)]) / parts
    mesh = scipy.spatial.Delaunay(grid[:, :2])

    def moves(joint):
        chances = joint.sum(axis=1) + 1e-300
        points = (joint / chances[:, None] * (1 - 3e-9) + 1e-9)[:, :2]
        cells = mesh.find_simplex(points)
        shares = np.einsum("pij,pj->pi", mesh.transform[cells, :2], points - mesh.transform[cells, 2])
        shares = np.column_stack([shares, 1 - shares.sum(axis=1)]) * chances[:, None]
        places = np.repeat(np.arange(len(grid)), 3), mesh.simplices[cells].ravel()
        return scipy.sparse.csr_array((shares.ravel(), places), (len(grid), len(grid)))

    ahead, errors = grid @ model.transition, (grid @ model.loss_matrix()).min(axis=1)[:, None]
    idle, seen = moves(ahead), sum(moves(ahead * likelihood) for likelihood in model.observation.T)
    values = np.zeros((len(grid), len(prices)))
    for _ in range(round(np.log(1e-4) / np.log(discount))):
        idling, looking = discount * (idle @ values), prices + discount * (seen @ values)
        values = errors + np.minimum(idling, looking)
    return grid, idling - looking
