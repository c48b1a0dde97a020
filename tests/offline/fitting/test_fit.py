import re
import tomllib

import numpy as np
import pytest

from beamsched_offline.fitting.fit import fit_recording
from beamsched_offline.fitting.result import FitOptions
from beamsched_offline.recordings.tracks import Recording, Trajectory
from beamsched_offline.solvers.sampling import draw
from beamsched_protocol import BeamschedError
from beamsched_protocol.scenario import parse_scenario
from tests.support.models import RANGE_MODEL

MOVES, SENSOR = np.array(RANGE_MODEL["transition"]), np.array(RANGE_MODEL["observation"])


def simulated(symbols, tracks=40, steps=400):
    rng = np.random.default_rng(0)
    states = [rng.integers(3, size=tracks)]
    for _ in range(steps - 1):
        states.append(draw(MOVES[states[-1]], rng.random(tracks)))
    paths = [
        draw(SENSOR[path], rng.random(steps)) if symbols else np.array([15, 55, 140])[path]
        for path in np.transpose(states)
    ]
    found = [
        Trajectory(f"t{at}", 4.0 * np.arange(steps), path.astype(float)) for at, path in enumerate(paths)
    ]
    return Recording(found, list("012") if symbols else None)


def fitted(recording, **options):
    fit, text = fit_recording(recording, FitOptions(**options), "a\nfile")
    scenario = parse_scenario(tomllib.loads(text))
    return fit, scenario, scenario.models[scenario.default_model]


def test_counting_recovers_the_transitions_and_sets_costs_by_the_rule():
    _, scenario, model = fitted(simulated(False), edges=[30, 90], rho=0.5, r=2, name='a "b".c')
    assert model.transition == pytest.approx(MOVES, abs=0.015)
    assert (scenario.step_seconds, model.cost.tolist(), model.threat.tolist()) == (
        4,
        [9.5, 29.5, 72],
        [4, 2.5, 1],
    )


def test_the_horizon_is_long_unless_a_discount_is_stated():
    recording = simulated(False)
    assert [fitted(recording, **stated)[1].discount for stated in ({}, {"discount": 0.9})] == [0.99, 0.9]


def test_the_observation_matrix_follows_from_the_stated_error():
    model = fitted(simulated(False), edges=[30, 90], sensor_error="15")[2]
    assert model.observation[0] == pytest.approx([0.8413, 0.1587, 0], abs=1e-4)


def test_baum_welch_recovers_both_matrices_and_beats_a_memoryless_model():
    fit, _, model = fitted(simulated(True))
    assert model.transition == pytest.approx(MOVES, abs=0.02)
    assert model.observation == pytest.approx(SENSOR, abs=0.03)
    ours, memoryless = map(float, re.findall(r"-\d\.\d+", fit.summary[-1]))
    assert ours > memoryless + 0.2


def test_a_cell_with_little_data_is_named():
    assert (
        "cell 1 (30 to 40 km) has little data" in fitted(simulated(False), edges=[30, 40, 90])[0].warnings[0]
    )


def test_states_with_a_direction_learn_that_targets_keep_it():
    ranges = np.linspace(10, 200, 100)
    tracks = [Trajectory(f"t{at}", np.arange(100.0), ranges[:: (-1) ** at]) for at in range(20)]
    model = fitted(Recording(tracks), edges=[50, 100], direction=True)[2]
    closing, opening = (
        model.transition[2].reshape(3, 2).sum(axis=1),
        model.transition[3].reshape(3, 2).sum(axis=1),
    )
    assert closing[0] > 10 * closing[2]
    assert opening[2] > 10 * opening[0]


@pytest.mark.parametrize(
    "options", [{"states": 1}, {"edges": [3, 2]}, {"sensor_error": "wide"}, {"step": 1e6}], ids=str
)
def test_senseless_options_are_refused(options):
    with pytest.raises(BeamschedError, match=f"--{next(iter(options)).replace('_', '-')}"):
        fitted(simulated(False, 2, 20), **options)
