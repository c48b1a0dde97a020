import dataclasses

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from beamsched_offline.fitting.likelihood import Pieces, PlotErrors
from beamsched_offline.fitting.modes import Family, Scales, fit_modes
from beamsched_protocol.scenario.kinematic import parse_model


def switching_paths(count, rng, noises=(0.2, 50.0), rates=(0.01, 0.04)):
    """Plots every 4 s, to 10 m, of targets that switch between two levels of noise."""
    places, velocities, modes = (
        rng.normal(size=(count, 2)) * 5e4,
        rng.normal(size=(count, 2)) * 150,
        np.zeros(count, int),
    )
    rows = []
    for tick in range(40 * 40):
        modes ^= rng.random(count) < np.take(rates, modes) * 0.1
        velocities += rng.normal(size=(count, 2)) * np.sqrt(np.take(noises, modes) * 0.1)[:, None]
        places += velocities * 0.1
        if tick % 40 == 0:
            rows.append(np.c_[np.full(count, tick * 0.1), places + rng.normal(size=(count, 2)) * 10])
    return list(np.swapaxes(rows, 0, 1))


def test_the_likelihood_of_one_mode_is_filterpys():
    path = np.delete(switching_paths(1, np.random.default_rng(0), (5, 5))[0], [7, 20, 21], axis=0)
    theirs, scores = KalmanFilter(4, 2), []
    theirs.x, theirs.P = np.r_[path[0, 1:], 0, 0], np.diag([100, 100, 300.0**2, 300.0**2])
    theirs.H, theirs.R = np.eye(2, 4), np.eye(2) * 100
    for t, plot in zip(np.diff(path[:, 0]), path[1:, 1:], strict=True):
        noise = np.kron([[t**3 / 3, t**2 / 2], [t**2 / 2, t]], np.eye(2)) * 5
        theirs.predict(F=np.kron([[1, t], [0, 1]], np.eye(2)), Q=noise)
        theirs.update(plot)
        scores.append(theirs.log_likelihood)
    ours = Pieces([path]).log_likelihood(
        parse_model({"modes": [{"name": "a", "noise": 5}]}), PlotErrors(10, 0, 0)
    )
    assert ours == pytest.approx(np.mean(scores[1:]), abs=1e-5)


def test_the_fit_finds_the_modes_that_made_the_plots_and_beats_one_kalman_filter():
    paths = switching_paths(260, np.random.default_rng(1))
    training, held_out, scales = Pieces(paths[:200]), Pieces(paths[200:]), Scales.of(paths, 4)
    (model, errors), plain = (
        fit_modes(training, Family(count, scales), lambda text: None) for count in (2, 1)
    )
    true = parse_model(
        {
            "modes": [{"name": "a", "noise": 0.2}, {"name": "b", "noise": 50}],
            "switching": [[0, 0.01], [0.04, 0]],
        }
    )
    assert training.log_likelihood(model, errors) >= training.log_likelihood(true, PlotErrors(10, 0, 0))
    assert [model.modes[1].noise, model.switching[1, 0], errors.position] == pytest.approx(
        [50, 0.04, 10], rel=0.2
    )
    # The IMM's likelihood is approximate, and is greatest at about half of the quiet mode's noise and rate.
    assert [model.modes[0].noise, model.switching[0, 1]] == pytest.approx([0.1, 0.005], rel=0.3)
    assert held_out.log_likelihood(model, errors) > held_out.log_likelihood(*plain) + 0.2


def test_the_turning_modes_mirror_each_other():
    family = Family(5, Scales(4, 10, 2))
    model, _ = family.member(np.random.default_rng(0).normal(size=family.size))
    right, left = model.modes[3:]
    assert left == dataclasses.replace(right, name="turning left", turn_rate=-right.turn_rate)
    swapped = [0, 1, 2, 4, 3]
    assert (model.switching[np.ix_(swapped, swapped)] == model.switching).all()
