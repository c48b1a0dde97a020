import itertools
import math

import numpy as np
import pytest

from beamsched_daemon.filters.imm import Mixture, shifted, update_by_rate
from beamsched_daemon.filters.miss import thinned
from beamsched_daemon.sensors.grid import Footprint
from beamsched_daemon.tracker.association import associate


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
    chances, pairs = np.zeros(ratios.shape), ratios.nonzero()
    chances[pairs] = associate(*pairs, ratios[pairs])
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


def one_gaussian(rng, azimuth):
    root = rng.normal(size=(4, 4)) * np.array([[300], [300], [20], [20]])
    mean = np.array([60e3 * math.sin(azimuth), 60e3 * math.cos(azimuth), 100, -50])
    return (
        mean,
        root @ root.T,
        Mixture(np.ones((1, 1)), mean[:, None, None], (root @ root.T)[..., None, None]),
    )


@pytest.mark.parametrize("degrees", [0, 0.7, 1.0, 1.4])
def test_a_miss_gives_the_moments_of_samples_that_went_undetected(degrees):
    rng, beam = np.random.default_rng(1), Footprint(1.0, math.radians(1), None, 1, 0, 1e6)
    mean, covariance, track = one_gaussian(rng, 1.0 + math.radians(degrees))
    samples = rng.multivariate_normal(mean, covariance, 400_000)
    is_seen = (abs(np.arctan2(*samples.T[:2]) - 1.0) < beam.half_width) & (rng.random(len(samples)) < 0.9)
    missed, detectable = thinned(track, beam, np.array([0.9]))
    scale = np.sqrt(np.diag(covariance))
    assert detectable.item() == pytest.approx(is_seen.mean(), abs=0.005)
    assert (missed.mean.ravel() - samples[~is_seen].mean(axis=0)) / scale == pytest.approx(0, abs=0.03)
    gap = missed.covariance[..., 0, 0] - np.cov(samples[~is_seen].T)
    assert gap / np.outer(scale, scale) == pytest.approx(np.zeros((4, 4)), abs=0.05)


def test_a_shift_and_a_measured_rate_are_the_textbook_kalman_steps():
    mean, covariance, track = one_gaussian(np.random.default_rng(2), 0.5)
    move, seen = np.eye(4) - 3 * np.eye(4, k=2), np.array([0, 0, 0.6, 0.8])
    earlier = shifted(track, np.array([-3.0]))
    assert earlier.covariance[..., 0, 0] == pytest.approx(move @ covariance @ move.T)
    assert earlier.mean.ravel() == pytest.approx(move @ mean)
    updated, density = update_by_rate(track, seen[2:, None], np.array([35.0]), np.array([4.0]))
    spread = seen @ covariance @ seen + 4
    gain = covariance @ seen / spread
    assert updated.mean.ravel() == pytest.approx(mean + gain * 15)
    assert updated.covariance[..., 0, 0] == pytest.approx(covariance - np.outer(gain, gain) * spread)
    assert density.item() == pytest.approx(math.exp(-0.5 * 15**2 / spread) / math.sqrt(math.tau * spread))
