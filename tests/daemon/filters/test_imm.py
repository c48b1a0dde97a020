"""The filter against filterpy's, against simulated targets, and against its own stated errors."""

import math

import numpy as np
import pytest
from filterpy.kalman import IMMEstimator, KalmanFilter
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from beamsched_daemon.filters.forecast import Spread
from beamsched_daemon.filters.gaussian import Gaussian, merged
from beamsched_daemon.filters.imm import Filter
from beamsched_daemon.filters.likelihood import densities
from beamsched_daemon.filters.posterior import Estimate
from beamsched_daemon.sensors.plot import Plot
from beamsched_protocol.scenario.kinematic import parse_model
from tests.support.gaussians import covariance_of, mean_of, sensor

MODEL = parse_model(
    {
        "modes": [
            {"name": "steady", "noise": 0.5},
            {"name": "wild", "noise": 60},
            {"name": "right", "noise": 3, "turn_rate": 3},
        ],
        "switching": [[0, 0.02, 0.01], [0.05, 0, 0.02], [0.06, 0.01, 0]],
    }
)
RATES = MODEL.switching - np.diag(MODEL.switching.sum(axis=1))
FILTER, SENSOR = Filter(MODEL), sensor()
START = np.array([40e3, 60e3, -150.0, 120.0])


def discrete(mode, seconds):
    """F and Q of one mode, by Van Loan's method."""
    turn = math.radians(mode.turn_rate)
    drift = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, turn], [0, 0, -turn, 0]])
    both = expm(
        np.block([[-drift, np.diag([0, 0, mode.noise, mode.noise])], [np.zeros((4, 4)), drift.T]]) * seconds
    )
    return both[4:, 4:].T, both[4:, 4:].T @ both[:4, 4:]


def simulate(states, modes, seconds, rng, step=0.05):
    switch, moves = expm(RATES * step).cumsum(axis=1), [discrete(mode, step) for mode in MODEL.modes]
    moves = [(move.T, np.linalg.cholesky(noise).T) for move, noise in moves]
    for _ in range(round(seconds / step)):
        modes = (rng.random(len(modes))[:, None] > switch[modes, :-1]).sum(axis=1)
        for at, (move, root) in enumerate(moves):
            states[modes == at] = (
                states[modes == at] @ move + rng.normal(size=((modes == at).sum(), 4)) @ root
            )
    return states, modes


def plot_of(state, time, rng):
    distance, azimuth = math.hypot(*state[:2]), math.atan2(*state[:2])
    return Plot(SENSOR, time, rng.normal(distance, 30), rng.normal(azimuth, math.radians(0.06)))


def converted(plot):
    along = np.array([math.sin(plot.azimuth), math.cos(plot.azimuth)])
    across = np.array([along[1], -along[0]]) * plot.range
    return plot.range * along, 30**2 * np.outer(along, along) + math.radians(0.06) ** 2 * np.outer(
        across, across
    )


def test_it_agrees_with_filterpy_at_any_spacing_of_plots():
    """filterpy switches modes once a step, so it is given short steps."""
    rng, step, time = np.random.default_rng(1), 0.02, 0.0
    posterior = FILTER.begin(first := plot_of(START, 0, rng), prior := FILTER.prior, START[2:], 10)
    filters = [KalmanFilter(4, 2) for _ in MODEL.modes]
    for one, mode in zip(filters, MODEL.modes, strict=True):
        one.x, one.P, one.H = np.r_[converted(first)[0], START[2:]], np.eye(4) * 100, np.eye(2, 4)
        one.P[:2, :2] = converted(first)[1]
        one.F, one.Q = discrete(mode, step)
    theirs, state, mode = (
        IMMEstimator(filters, np.array(prior), expm(RATES * step)),
        START[None].copy(),
        np.array([2]),
    )
    for steps in rng.integers(10, 400, 14):
        for number in range(steps):
            theirs.predict()
            if number < steps - 1:
                theirs.mu = theirs.cbar
                theirs._compute_mixing_probabilities()
        time += steps * step
        state, mode = simulate(state, mode, steps * step, rng, step)
        place, noise = converted(plot := plot_of(state[0], time, rng))
        for one in filters:
            one.R = noise
        theirs.update(place)
        ours = Estimate(posterior := FILTER.fuse(posterior, plot).posterior).plane
        assert [ours.x, ours.y] == pytest.approx(theirs.x[:2], abs=0.5)
        assert [ours.u, ours.v] == pytest.approx(theirs.x[2:], abs=0.2)
        assert [mode.weight for mode in posterior.plane] == pytest.approx(theirs.mu, abs=5e-3)
        assert [ours.xx, ours.yy] == pytest.approx(theirs.P.diagonal()[:2], rel=0.01)


def second_moments(modes):
    """E[s s' if in that mode], for s = (1, x, y, u, v)."""
    means = [np.r_[1, mean_of(mode)] for mode in modes]
    return np.array(
        [
            g.weight * (np.outer(m, m) + np.pad(covariance_of(g), (1, 0)))
            for g, m in zip(modes, means, strict=True)
        ]
    )


def test_the_moments_of_each_mode_are_those_of_simulated_targets():
    rng, count = np.random.default_rng(2), 40_000
    states, modes = simulate(np.tile([0, 0, *START[2:]], (count, 1)), np.zeros(count, int), 20, rng, 0.1)
    first = [Gaussian.of((weight, 0, 0, *START[2:], *[0] * 10)) for weight in (1, 0, 0)]
    ours, whole = second_moments(FILTER.motion.advance(first, 20.0)), np.c_[np.ones(count), states]
    for mode in range(3):
        samples = whole[:, :, None] * whole[:, None] * (modes == mode)[:, None, None]
        assert (np.abs(samples.mean(axis=0) - ours[mode]) < 4 * samples.std(axis=0) / count**0.5).all()


def generator():
    """G of dZ/dt = G Z, where dZ_j/dt = A_j Z_j + Z_j A_j' + Z_j[0, 0] Q_j + the sum of rate(i, j) Z_i."""
    whole = np.kron(RATES.T, np.eye(25))
    for at, mode in enumerate(MODEL.modes):
        drift, turn = np.eye(5, k=2) * [0, 0, 0, 1, 1], math.radians(mode.turn_rate)
        drift[3, 4], drift[4, 3] = turn, -turn
        own = np.kron(drift, np.eye(5)) + np.kron(np.eye(5), drift)
        own[:, 0] += np.diag([0, 0, 0, mode.noise, mode.noise]).ravel()
        whole[25 * at : 25 * at + 25, 25 * at : 25 * at + 25] += own
    return whole


@pytest.mark.parametrize("seconds", [0, 0.5, 15, 2047.5, 0.013, 7.3, 0.99, 3600.1])
def test_the_moments_move_by_the_exponential_of_their_equation(seconds):
    rng = np.random.default_rng(0)
    roots, upper = rng.normal(size=(3, 4, 4)), np.triu_indices(4)
    modes = [Gaussian.of((*rng.random(5), *(root @ root.T)[upper])) for root in roots]
    # In one piece, the exponential of SciPy 1.13 is itself wrong in the sixth digit for an hour.
    exact = np.linalg.matrix_power(expm(generator() * seconds / 2**16), 2**16) @ second_moments(modes).ravel()
    ours = second_moments(FILTER.motion.advance(modes, seconds)).ravel()
    assert ours == pytest.approx(exact, rel=1e-6, abs=1e-9 * np.abs(exact).max())
    FILTER.motion.forecast(modes, seconds, spread := Spread())
    whole = merged(FILTER.motion.advance(modes, seconds))
    assert [spread.x, spread.y, spread.xx, spread.xy, spread.yy] == pytest.approx(
        [whole.x, whole.y, whole.xx, whole.xy, whole.yy], rel=1e-6
    )


@pytest.mark.parametrize("seconds", [1.0, 3, 9, 20])
def test_a_likelihood_is_the_density_of_the_predicted_mixture_and_changes_nothing(seconds):
    rng = np.random.default_rng(4)
    predicted = FILTER.predict(FILTER.begin(plot_of(START, 0, rng), FILTER.prior, START[2:], 10), seconds)
    plot = plot_of(mean_of(predicted.plane[0]) + rng.normal(size=4) * 80, seconds, rng)
    before, seen = [mode.numbers() for mode in predicted.plane], plot.place(0, 0)
    axes = np.array([[seen.sine, seen.cosine], [seen.cosine, -seen.sine]])
    place, error = [seen.east, seen.north], axes @ np.diag([seen.along, seen.across]) @ axes
    theirs = sum(
        g.weight * multivariate_normal(mean_of(g)[:2], covariance_of(g)[:2, :2] + error).pdf(place)
        for g in predicted.plane
    )
    assert FILTER.update(predicted, plot, 0.0).likelihood == pytest.approx(theirs)
    assert [mode.numbers() for mode in predicted.plane] == before


def test_the_densities_along_a_path_are_the_filters_own():
    rng = np.random.default_rng(5)
    plots = [plot_of(START + np.r_[START[2:] * time, 0, 0], time, rng) for time in range(6)]
    rows = [
        [at % 3, plot.time, (p := plot.place(0, 0)).east, p.north, p.sine, p.cosine, p.along, p.across]
        for at, plot in enumerate(plots)
    ]
    second = FILTER.fuse(FILTER.begin(plots[3], FILTER.prior, [0, 0], 200), plots[4])
    expected = [1, second.likelihood, FILTER.fuse(second.posterior, plots[5]).likelihood]
    assert densities(FILTER, np.array(rows), 200)[3:] == pytest.approx(expected)


def test_the_errors_that_it_states_are_those_that_it_makes():
    rng, count, time = np.random.default_rng(3), 600, 0.0
    states, modes = np.tile(START, (count, 1)), rng.choice(3, count, p=FILTER.prior)
    known = [
        FILTER.begin(plot_of(START, 0, rng), FILTER.prior, rng.normal(START[2:], 10), 10) for _ in states
    ]
    before, after, said, was = [], [], [], []
    for seconds in rng.integers(1, 12, 12):
        (states, modes), time = simulate(states, modes, seconds, rng), time + seconds
        updated = [
            FILTER.fuse(one, plot_of(state, time, rng)).posterior
            for one, state in zip(known, states, strict=True)
        ]
        for errors, posteriors in ((before, known), (after, updated)):
            for state, one in zip(states, posteriors, strict=True):
                whole = Estimate(FILTER.predict(one, time)).plane
                miss = (state - mean_of(whole))[:2]
                errors.append(miss @ np.linalg.solve(covariance_of(whole)[:2, :2], miss))
        known = updated
        said += [one.plane[2].weight for one in known]
        was += list(modes == 2)
    # In two dimensions, the squared error in standard deviations has the mean 2.
    assert np.mean(before) == pytest.approx(2, rel=0.1)
    assert np.mean(after) == pytest.approx(2, rel=0.05)
    assert np.mean(said) == pytest.approx(np.mean(was), abs=0.03)
    assert np.mean(np.array(was)[np.array(said) > 0.5]) > 0.5 > np.mean(was)


def test_the_long_run_belief_is_stationary():
    assert np.array(FILTER.prior) @ RATES == pytest.approx(0, abs=1e-12)
