import functools

import markovianbandit
import numpy as np
import pytest

from beamsched_protocol.tables.indices import tie_share
from tests.support.models import RANGE_MODEL, one_model, quick_solve, random_model, solved
from tests.support.oracles import aged_chain, joint_values, look_gains

SEEN_EXACTLY = RANGE_MODEL | {"observation": np.eye(3).tolist()}
RESTLESS = SEEN_EXACTLY | {"transition": [[0.7, 0.3, 0], [0.15, 0.7, 0.15], [0, 0.3, 0.7]]}
SWINGING = {
    "transition": [[0, 0.12, 0.88], [0.14, 0.85, 0.01], [1, 0, 0]],
    "observation": [[0.82, 0.15, 0.03], [0.1, 0, 0.9], [0.38, 0.61, 0.02]],
}


def random_tables(seed, stay, evenness):
    moves = np.random.default_rng(seed).dirichlet([evenness] * 3, 3)
    fields = random_model(3, 2 + seed % 3, seed) | {"transition": stay * np.eye(3) + (1 - stay) * moves}
    return quick_solve(one_model(fields | {"threat": [3, 2, 1]}), "whittle")


def most_regained(gains):
    """The largest amount by which a look loses at one price and gains at a higher one."""
    return np.minimum(-np.minimum.accumulate(gains, axis=1), gains).max()


@functools.cache
def solved_and_exact(restless, ages):
    scenario = one_model(RESTLESS if restless else SEEN_EXACTLY)
    return quick_solve(scenario, "whittle"), aged_chain(scenario.models["m"], ages)


@pytest.mark.parametrize("restless", [False, True])
def test_it_agrees_with_markovianbandit_on_a_perfectly_observed_model(restless):
    tables, (beliefs, errors, idle, seen) = solved_and_exact(restless, 60)
    peer = markovianbandit.restless_bandit_from_P0P1_R0R1(idle, seen, -errors, -errors).whittle_indices(
        discount=0.9, check_indexability=False
    )
    assert np.abs(tables.indices["m"].values(beliefs) + peer).max() < 0.02 * peer.max()
    assert tables.reports["m"].indexable
    assert tables.reports["m"].met


def test_its_policy_is_within_a_percent_of_the_joint_optimum():
    cases = [solved_and_exact(restless, 14) for restless in (False, False, True)]
    chains, start = [chain for _, chain in cases], (0, 14, 28)
    indices = np.meshgrid(*(tables.indices["m"].values(chain[0]) for tables, chain in cases), indexing="ij")
    ours, best = (
        joint_values(chains, 0.9, np.argmin(indices, axis=0))[start],
        joint_values(chains, 0.9)[start],
    )
    print(f"Whittle {ours:.4f}, optimum {best:.4f}, {ours / best - 1:.2%} above")
    assert best <= ours < 1.01 * best


@pytest.mark.parametrize("swinging", [False, True])
def test_with_a_noisy_sensor_index_and_indexability_agree_with_a_fine_grid(swinging):
    tables = (
        quick_solve(one_model(RANGE_MODEL | SWINGING), "whittle") if swinging else solved("ranges", "whittle")
    )
    table, prices = tables.indices["m"], tables.indices["m"].prices
    beliefs, gains = look_gains(tables.scenario.models["m"], 0.9, prices)
    errors = table.values(beliefs) + np.trapezoid((gains > 0).astype(float), prices)
    assert np.sqrt(np.mean(errors**2)) < 0.015 * prices[-1]
    regained = most_regained(gains) > 1e-3
    assert regained == swinging
    assert tables.reports["m"].indexable != swinging


def test_a_sensor_that_tells_nothing_is_worth_nothing():
    tables = quick_solve(one_model(RANGE_MODEL | {"observation": [[0.2, 0.3, 0.5]] * 3}), "whittle")
    assert tables.indices["m"].values(np.random.default_rng(0).dirichlet([1] * 3, 50)) == pytest.approx(
        0, abs=0.01
    )


@pytest.mark.parametrize(
    ("seed", "stay"),
    [(0, 0), (1, 0.7), pytest.param(2, 0.95, marks=pytest.mark.long), (3, 0), (4, 0.7), (5, 0.95)],
)
def test_random_models_agree_with_a_fine_grid_and_raise_no_false_alarm(seed, stay):
    tables = random_tables(seed, stay, evenness=0.4)
    table = tables.indices["m"]
    prices = np.linspace(0, table.prices[-1], 40)
    beliefs, gains = look_gains(tables.scenario.models["m"], 0.9, prices)
    errors = (table.values(beliefs) + tie_share(gains) @ np.diff(prices)) / prices[-1]
    assert np.sqrt(np.mean(errors**2)) < 0.015
    assert not (gains[:, -1] > 0).any()
    assert most_regained(gains) < 1e-3 * prices[-1]
    assert tables.reports["m"].indexable


@pytest.mark.long
@pytest.mark.parametrize(("seed", "stay", "indexable"), [(138, 0, False), (149, 0.9, True)])
def test_the_solvers_own_noise_neither_hides_a_flip_nor_passes_for_one(seed, stay, indexable):
    tables = random_tables(seed, stay, evenness=0.2)
    _, gains = look_gains(tables.scenario.models["m"], 0.9, tables.indices["m"].prices)
    assert (most_regained(gains) < 1e-3) == indexable
    assert tables.reports["m"].indexable == indexable
