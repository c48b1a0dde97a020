"""A small radar's lobe, blind speed and echoes, against samples."""

import math

import numpy as np
import pytest

from beamsched_daemon.filters.classes import Classes
from beamsched_daemon.filters.cross_section import Sizes
from beamsched_daemon.filters.miss import Miss
from beamsched_daemon.filters.posterior import Posterior
from beamsched_daemon.sensors.network import Network
from beamsched_daemon.sensors.plot import Plot
from beamsched_daemon.sensors.sensor import Beam
from beamsched_protocol.scenario import parse_scenario
from tests.support.garden import ALIKE, garden_fields
from tests.support.gaussians import covariance_of, gaussian, mean_of

SNR, THRESHOLD, WIDTH, SAMPLES = 49, 10**1.15, 4.0, 400_000


def parts(panel=None, **models):
    scenario = parse_scenario(garden_fields((panel or {}) | {"sector": None, "boresight": None}, **models))
    return Network(scenario).reference, Sizes(Classes(scenario.models))


def mean_echo(dbsm, metres):
    return 10 ** ((SNR + dbsm) / 10) * (1e3 / metres) ** 4


@pytest.mark.parametrize("rate", [0.0, 0.5, 5.0])
@pytest.mark.parametrize(("degrees", "metres"), [(0, 1000), (3, 1000), (5, 1000), (0, 2200), (2, 2200)])
def test_a_miss_under_a_lobe_and_a_blind_speed_gives_the_moments_of_unseen_samples(degrees, metres, rate):
    """A lobe has longer shoulders than the soft edges that stand for it, so this is not exact."""
    rng = np.random.default_rng(0)
    sensor, sizes = parts(drone=ALIKE | {"rcs": [-18, 2]}, bird=None)
    mean, scale = np.array([0, metres, 3, rate]), np.array([0.02 * metres, 10, 1, 0.5])
    samples = rng.normal(mean, scale, (SAMPLES, 4))
    off = np.degrees(np.arctan2(samples[:, 0], samples[:, 1])) - degrees
    echo = mean_echo(rng.normal(-18, 2, SAMPLES) - 12 * (off / WIDTH) ** 2, metres)
    is_seen = (rng.exponential(1 + echo) > THRESHOLD) & (abs(samples[:, 3]) > 0.3)
    posterior = Posterior(0, [gaussian(mean, np.diag(scale**2))], [], size=sizes.unknown)
    (beam := Beam(sensor, 0, math.radians(degrees))).last(0.1)
    miss = Miss(posterior, beam)
    (missed,) = miss.posterior.plane
    assert miss.inside * miss.detection == pytest.approx(is_seen.mean(), abs=0.05)
    # A miss's shift counts by how often it happens. That of a rare one may be off by a third of a deviation.
    shift = (mean_of(missed) - samples[~is_seen].mean(axis=0)) / scale
    assert shift * (1 - is_seen.mean()) == pytest.approx(0, abs=0.06)
    assert np.sqrt(np.diag(covariance_of(missed))) / samples[~is_seen].std(axis=0) == pytest.approx(
        1, abs=0.25
    )


@pytest.mark.parametrize("strengths", [[20], [30, 26, 33], [13, 15, 12, 14, 17, 13]])
def test_echoes_give_the_class_and_the_size_that_weighted_samples_do(strengths):
    rng, (sensor, sizes) = np.random.default_rng(0), parts()
    is_drone = rng.random(SAMPLES) < 0.1
    dbsm = np.where(is_drone, rng.normal(-18, 3, SAMPLES), rng.normal(-22, 4, SAMPLES))
    weights, size = np.ones(SAMPLES), sizes.unknown
    plane = [gaussian(np.zeros(4), np.eye(4), weight) for weight in sizes.classes.prior]
    for strength in 10 ** (np.array(strengths) / 10):
        weights *= np.exp(-strength / (1 + mean_echo(dbsm, 1e3))) / (1 + mean_echo(dbsm, 1e3))
        plot = Plot(sensor, 0, 1e3, 0, 0)
        plot.unit_echo, plot.strength = mean_echo(0, 1e3), strength
        size, _ = size.after_plot(plot, plane)
    assert size.mean == pytest.approx(np.average(dbsm, weights=weights), abs=0.4)
    assert sizes.classes.chances(plane)[0] == pytest.approx(np.average(is_drone, weights=weights), abs=0.01)
