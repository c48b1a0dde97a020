import itertools
import math

import numpy as np
import pytest

from beamsched_daemon.filters.imm import Correction
from beamsched_daemon.filters.posterior import Posterior
from beamsched_daemon.tracker.association import Node, Pair, associate

ANY = Correction(Posterior(0, [], []))


def enumerated(ratios):
    """The chance of each pair, by going through every joint explanation."""
    tracks, plots = ratios.shape
    chances, total = np.zeros(ratios.shape), 0.0
    for taken in itertools.product(range(-1, plots), repeat=tracks):
        pairs = [(track, plot) for track, plot in enumerate(taken) if plot >= 0]
        if len({plot for _, plot in pairs}) == len(pairs):
            total += (weight := math.prod(ratios[pair] for pair in pairs))
            for pair in pairs:
                chances[pair] += weight
    return chances / total


def propagated(ratios):
    chances, (tracks, plots) = (
        np.zeros(ratios.shape),
        ([Node() for _ in range(size)] for size in ratios.shape),
    )
    pairs = [Pair(tracks[row], plots[at], ratios[row, at], at, ANY) for row, at in np.argwhere(ratios)]
    associate(pairs)
    chances[ratios.nonzero()] = [pair.chance for pair in pairs]
    return chances


@pytest.mark.parametrize("seed", range(20))
def test_association_is_exact_where_the_gates_form_no_loop(seed):
    rng = np.random.default_rng(seed)
    chain = (np.eye(4, 5) + np.eye(4, 5, 1)) * 10 ** rng.uniform(-2, 4, (4, 5))
    for ratios in (chain, chain[:1], 10 ** rng.uniform(-2, 4, (4, 1))):
        assert propagated(ratios) == pytest.approx(enumerated(ratios), abs=1e-3)


def test_association_is_close_to_enumeration_among_targets_that_share_their_gates():
    rng, errors = np.random.default_rng(0), []
    for _ in range(150):
        places = rng.uniform(0, 6, (4, 2))
        plots = np.vstack(
            [(places + rng.normal(size=(4, 2)))[rng.random(4) < 0.9], rng.uniform(0, 6, (1, 2))]
        )
        ratios = 9 * np.exp(-0.5 * ((places[:, None] - plots) ** 2).sum(axis=2)) / math.tau * 36
        chances = propagated(ratios)
        assert max(chances.sum(axis=0).max(), chances.sum(axis=1).max()) < 1.01
        errors.append(np.abs(chances - enumerated(ratios)).ravel())
    assert np.concatenate(errors).mean() < 0.03
