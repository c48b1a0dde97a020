import dataclasses

import numpy as np
import pytest

from beamsched_daemon import Options, Scheduler
from beamsched_offline import simulate
from beamsched_offline.studies.simulate import Batch
from beamsched_protocol import Measurement
from tests.support.models import paper_tables, quick_solve, range_tables, solved, with_keys

POLICIES = {
    "two-state": {
        "gittins": -105.17,
        "kronecker": -104.71,
        "cm": -105.17,
        "map": -105.17,
        "myopic": -100,
        "periodic": -92.531,
    },
    "three-state": {
        "gittins": 14.024,
        "kronecker": 14.024,
        "cm": 14.156,
        "map": 14.459,
        "myopic": 14.156,
        "periodic": 15.262,
    },
}
OPTIMA = [
    *(("two-state", alpha, -105.639) for alpha in (0, 0.2, 0.4, 0.6, 0.8, 1)),
    *(
        ("three-state", alpha, cost)
        for alpha, cost in {
            0: 14.0312,
            0.1: 14.0311,
            0.3: 14.0289,
            0.5: 14.024,
            0.7: 14.0194,
            0.9: 14.0157,
            1: 14.0141,
        }.items()
    ),
]


def assert_near(result, expected):
    assert result["cost"] == pytest.approx(expected, abs=4 * result["stderr"])


@pytest.mark.parametrize(
    ("name", "policy"), [(name, policy) for name in POLICIES for policy in POLICIES[name]]
)
def test_each_policy_has_its_reference_cost(name, policy):
    is_baseline = policy in ("myopic", "periodic")
    results = simulate(
        solved(name, "cm" if is_baseline else policy), runs=20_000, baselines=(policy,) * is_baseline
    )
    assert_near(results[policy if is_baseline else "index"], POLICIES[name][policy])


@pytest.mark.parametrize(("name", "alpha", "optimum"), OPTIMA)
def test_the_index_reaches_the_joint_optimum(name, alpha, optimum):
    horizon, runs = (110, 15_000) if name == "two-state" else (25, 40_000)
    assert_near(
        simulate(paper_tables(name, alpha), runs=runs, horizon=horizon, baselines=())["index"], optimum
    )


def test_the_index_reaches_the_optimum_of_the_tax_problem():
    scenario, idle = solved("three-state").scenario, {"m1": [6, 2, 0], "m2": [0, 1, 5], "m3": [3, 3, 0]}
    models = {
        k: dataclasses.replace(m, idle_cost=np.array(idle[k], float)) for k, m in scenario.models.items()
    }
    tables = quick_solve(dataclasses.replace(scenario, models=models))
    assert_near(simulate(tables, runs=40_000, horizon=25, baselines=())["index"], 24.167)


def test_retiring_at_once_costs_the_retire_cost():
    results = simulate(with_keys(solved("three-state"), retire_cost=11), runs=10)
    assert results["index"]["cost"] == pytest.approx(11)


def test_the_spi_lowers_the_cost_and_a_seed_repeats():
    tables = solved("three-state")
    assert simulate(tables, runs=3000, spi_every=1)["index"]["cost"] < 13.9
    assert simulate(tables, runs=99, seed=4) == simulate(tables, runs=99, seed=4) != simulate(tables, runs=99)


def test_common_random_numbers_make_an_equal_policy_cost_exactly_the_same():
    assert simulate(range_tables(1), runs=200)["periodic"]["excess_stderr"] == 0


def test_whittle_tracks_better_than_round_robin():
    periodic = simulate(range_tables(6, "whittle"), runs=300, horizon=30)["periodic"]
    assert periodic["excess"] > 4 * periodic["excess_stderr"]


@pytest.mark.parametrize(
    ("kind", "beams", "predict"),
    [
        ("gittins", 1, False),
        ("map", 2, False),
        ("kronecker", 1, False),
        ("gittins", 2, True),
        ("whittle", 2, False),
    ],
)
def test_the_batch_chooses_as_the_scheduler_does(kind, beams, predict):
    tables = range_tables(5, kind)
    batch = Batch(tables, 4, beams, predict, kind == "whittle")
    schedulers = [Scheduler(tables, Options(beams=beams, predict=predict)) for _ in range(4)]
    for cycle in batch.cycles(np.random.default_rng(0).random((4, 5, 40)), None, [0]):
        for scheduler, chosen, symbols in zip(schedulers, cycle.chosen, cycle.symbols, strict=True):
            names = [batch.targets[number].id for number in chosen]
            assert scheduler.decision.targets == names
            for name, symbol in zip(names, symbols.tolist(), strict=True):
                scheduler.handle(Measurement(name, symbol))
