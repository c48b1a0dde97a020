"""The filter against filterpy's, against simulated targets, and against its own stated errors."""

import copy
import math

import numpy as np
import pytest
from filterpy.kalman import IMMEstimator, KalmanFilter
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from beamsched_daemon.filters import imm
from beamsched_daemon.filters.motion import MOMENTS, Motion, generator, long_run_belief
from beamsched_daemon.filters.posterior import Filter
from beamsched_daemon.sensors.plot import Errors, Plot
from beamsched_protocol.scenario.kinematic import parse_model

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
ERRORS = Errors(30.0**2, math.radians(0.06) ** 2, 1e-6)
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
    return Plot(
        time, rng.normal(distance, ERRORS.range**0.5), rng.normal(azimuth, ERRORS.azimuth**0.5), None, False
    )


def converted(plot):
    along = np.array([math.sin(plot.azimuth), math.cos(plot.azimuth)])
    across = np.array([along[1], -along[0]]) * plot.range
    return plot.range * along, ERRORS.range * np.outer(along, along) + ERRORS.azimuth * np.outer(
        across, across
    )


def test_it_agrees_with_filterpy_at_any_spacing_of_plots():
    """filterpy switches modes once a step, so it is given short steps."""
    rng, step, time = np.random.default_rng(1), 0.02, 0.0
    by, prior = Filter(MODEL, ERRORS, ERRORS), long_run_belief(MODEL)
    fixes = by.start([first := plot_of(START, 0, rng)], [prior], [START[2:]], 10)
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
        (ours,) = by.estimates(fixes := by.update(fixes, [plot]), time)
        assert [ours.east, ours.north] == pytest.approx(theirs.x[:2], abs=0.5)
        assert ours.velocity == pytest.approx(theirs.x[2:], abs=0.2)
        assert ours.belief == pytest.approx(theirs.mu, abs=5e-3)
        assert ours.covariance[::2] == pytest.approx(theirs.P.diagonal()[:2], rel=0.01)


def test_the_moments_of_each_mode_are_those_of_simulated_targets():
    rng, count = np.random.default_rng(2), 40_000
    states, modes = simulate(np.tile([0, 0, *START[2:]], (count, 1)), np.zeros(count, int), 20, rng, 0.1)
    motion, upper = Motion(MODEL), np.triu_indices(5)
    first = np.zeros((3, MOMENTS))
    first[0] = np.outer(one := [1, 0, 0, *START[2:]], one)[upper]
    ours = motion.advance(first.reshape(1, -1), np.array([20.0])).reshape(3, MOMENTS)
    whole = np.c_[np.ones(count), states]
    for mode in range(3):
        samples = whole[:, upper[0]] * whole[:, upper[1]] * (modes == mode)[:, None]
        assert (np.abs(samples.mean(axis=0) - ours[mode]) < 4 * samples.std(axis=0) / count**0.5).all()


def test_each_track_of_a_batch_moves_by_the_exponential_of_its_own_time():
    seconds = np.array([0, 0.5, 15, 2047.5, 0.013, 7.3, 0.99, 3600.1])
    moments = np.random.default_rng(0).random((len(seconds), 3 * MOMENTS))
    for row, wait, ours in zip(moments, seconds, Motion(MODEL).advance(moments, seconds), strict=True):
        # In one piece, the exponential of SciPy 1.13 is itself wrong in the sixth digit for an hour.
        exact = np.linalg.matrix_power(expm(generator(MODEL) * wait / 2**16), 2**16) @ row
        assert ours == pytest.approx(exact, rel=1e-6, abs=1e-9 * np.abs(exact).max())


def test_a_score_is_the_density_of_the_predicted_mixture_and_changes_nothing():
    rng, by = np.random.default_rng(4), Filter(MODEL, ERRORS, ERRORS)
    fixes = by.start([plot_of(START, 0, rng)] * 4, [long_run_belief(MODEL)] * 4, [START[2:]] * 4, 10)
    predicted, _ = by.predict(fixes, [1.0, 3, 9, 20])
    plots = imm.Plots(
        predicted.mean[:2, 0] + rng.normal(size=(2, 4)) * 80, np.dstack([[[900, 300], [300, 2500]]] * 4)
    )
    before, scored = copy.deepcopy(predicted), imm.score(predicted, plots)
    imm.update(predicted, plots, scored)
    for at, ours in enumerate(scored.likelihood):
        weights, means, spreads = (part[..., at].T for part in predicted)
        modes = [
            multivariate_normal(m[:2], p[:2, :2] + plots.error[..., at])
            for m, p in zip(means, spreads, strict=True)
        ]
        assert ours == pytest.approx(weights @ [mode.pdf(plots.place[:, at]) for mode in modes])
    assert all(map(np.array_equal, before, predicted))


def test_the_errors_that_it_states_are_those_that_it_makes():
    rng, count, time = np.random.default_rng(3), 600, 0.0
    by, prior = Filter(MODEL, ERRORS, ERRORS), long_run_belief(MODEL)
    states, modes = np.tile(START, (count, 1)), rng.choice(3, count, p=prior)
    cues = [(plot_of(START, 0, rng), prior, rng.normal(START[2:], 10)) for _ in range(count)]
    fixes, before, after, said, was = by.start(*zip(*cues, strict=True), 10), [], [], [], []
    for seconds in rng.integers(1, 12, 12):
        (states, modes), time = simulate(states, modes, seconds, rng), time + seconds
        updated = by.update(fixes, [plot_of(state, time, rng) for state in states], math.inf)
        for errors, known in ((before, fixes), (after, updated)):
            found = by.estimates(known, time)
            for state, one in zip(states, found, strict=True):
                miss = state[:2] - (one.east, one.north)
                errors.append(miss @ np.linalg.solve([one.covariance[:2], one.covariance[1:]], miss))
        fixes = updated
        said += [one.belief[2] for one in found]
        was += list(modes == 2)
    # In two dimensions, the squared error in standard deviations has the mean 2.
    assert np.mean(before) == pytest.approx(2, rel=0.1)
    assert np.mean(after) == pytest.approx(2, rel=0.05)
    assert np.mean(said) == pytest.approx(np.mean(was), abs=0.03)
    assert np.mean(np.array(was)[np.array(said) > 0.5]) > 0.5 > np.mean(was)


def test_the_long_run_belief_is_stationary():
    assert np.array(long_run_belief(MODEL)) @ RATES == pytest.approx(0, abs=1e-12)
