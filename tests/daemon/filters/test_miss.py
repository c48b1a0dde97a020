"""The steps on one Gaussian, against samples and against the textbook's matrices."""

import math

import numpy as np
import pytest

from beamsched_daemon.filters.gaussian import axis, merged, toward
from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.filters.miss import Miss
from beamsched_daemon.filters.posterior import Posterior
from beamsched_daemon.sensors.frame import level_frame
from beamsched_daemon.sensors.plot import Plot
from beamsched_daemon.sensors.sensor import Beam
from tests.support.gaussians import covariance_of, gaussian, mean_of, sensor
from tests.support.kinematic import pencil_tables


def one_gaussian(rng, azimuth):
    root = rng.normal(size=(4, 4)) * np.array([[300], [300], [20], [20]])
    return np.array([60e3 * math.sin(azimuth), 60e3 * math.cos(azimuth), 100, -50]), root @ root.T


@pytest.mark.parametrize("lag", [0, 3])
@pytest.mark.parametrize("degrees", [0, 0.7, 1.0, 1.4])
def test_a_miss_gives_the_moments_of_samples_that_went_undetected(degrees, lag):
    rng = np.random.default_rng(1)
    mean, covariance = one_gaussian(rng, 1.0 + math.radians(degrees))
    samples = rng.multivariate_normal(mean, covariance, 400_000)
    azimuths = np.arctan2(*(samples[:, :2] - lag * samples[:, 2:]).T)
    is_seen = (abs(azimuths - 1.0) < math.radians(1)) & (rng.random(len(samples)) < 0.9)
    miss = Miss(Posterior(lag, [gaussian(mean, covariance)], []), Beam(sensor(), 0, 1.0))
    (missed,), scale = miss.posterior.plane, np.sqrt(np.diag(covariance))
    assert miss.inside * miss.detection == pytest.approx(is_seen.mean(), abs=0.005)
    assert (mean_of(missed) - samples[~is_seen].mean(axis=0)) / scale == pytest.approx(0, abs=0.03)
    gap = covariance_of(missed) - np.cov(samples[~is_seen].T)
    assert gap / np.outer(scale, scale) == pytest.approx(np.zeros((4, 4)), abs=0.05)


@pytest.mark.parametrize(
    ("ours", "seen"),
    [(axis(0, 0, 0.6, 0.8), [0, 0, 0.6, 0.8]), (toward(0.6, 0.8, 3), [0.6, 0.8, -1.8, -2.4])],
)
def test_a_measured_rate_and_an_earlier_place_are_the_textbook_kalman_steps(ours, seen):
    mean, covariance = one_gaussian(np.random.default_rng(2), 0.5)
    distance = (updated := gaussian(mean, covariance)).condition(ours, seen @ mean + 15, 4.0)
    spread = seen @ covariance @ seen + 4
    gain = covariance @ seen / spread
    assert mean_of(updated) == pytest.approx(mean + gain * 15)
    assert covariance_of(updated) == pytest.approx(covariance - np.outer(gain, gain) * spread)
    assert distance == pytest.approx(15**2 / spread)
    assert updated.weight == pytest.approx(math.exp(-0.5 * distance) / math.sqrt(math.tau * spread))


def test_merged_modes_have_the_moments_of_their_mixture():
    rng, weights = np.random.default_rng(3), np.array([0.2, 0.0, 0.5, 0.3])
    means, covariances = map(np.array, zip(*(one_gaussian(rng, rng.random()) for _ in weights), strict=True))
    whole, off = merged(list(map(gaussian, means, covariances, weights))), means - weights @ means
    assert mean_of(whole) == pytest.approx(weights @ means)
    assert covariance_of(whole) == pytest.approx(
        np.tensordot(weights, covariances + off[:, None] * off[..., None], 1)
    )


def test_a_sensor_that_stands_elsewhere_gives_the_same_track_in_its_own_place():
    found, by = [], Filter(pencil_tables().scenario.models["aircraft"])
    for east, north in ((0, 0), (-30e3, 70e3)):
        moved = sensor()
        moved.frame = level_frame(east, north, 0)
        posterior = by.begin(Plot(moved, 0, 20e3, 1.0, 0.1), by.prior, [100, 0], 10)
        posterior = by.fuse(posterior, Plot(moved, 4, 20.3e3, 1.01, 0.1)).posterior
        whole = merged(Miss(by.predict(posterior, 30), Beam(moved, 30, 1.06, 0.1)).posterior.plane)
        found.append([whole.x - east, whole.y - north, *whole.numbers()[3:]])
    assert found[0] == pytest.approx(found[1], rel=1e-6)
