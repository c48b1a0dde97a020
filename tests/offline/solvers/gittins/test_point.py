import numpy as np
import pytest

from beamsched_offline import Settings, solve
from beamsched_offline.solvers.bounds.lower import lower_bounds
from beamsched_offline.solvers.problem import Deadline, Problem, Solution
from tests.support.models import RANGE_MODEL, one_model, quick_solve, random_model, reference
from tests.support.oracles import tree_index

UNUSUAL = {
    "dense": (random_model(4, 4, 1), 0.9),
    "few symbols": (random_model(5, 2, 2), 0.9),
    "many symbols": (random_model(3, 7, 3), 0.9),
    "cyclic": (RANGE_MODEL | {"transition": [[0, 1, 0], [0, 0, 1], [1, 0, 0]]}, 0.9),
    "absorbing": (RANGE_MODEL | {"transition": [[0.7, 0.2, 0.1], [0.4, 0.5, 0.1], [0, 0, 1]]}, 0.9),
    "uninformative": (RANGE_MODEL | {"observation": [[0.2, 0.3, 0.5]] * 3}, 0.9),
    "identification": (
        {"transition": [[1, 0], [0, 1]], "observation": [[0.8, 0.2], [0.3, 0.7]], "cost": [0, 1]},
        0.9,
    ),
    "huge costs": (RANGE_MODEL | {"cost": [1e6, 1e6 + 1, 1e6 + 4]}, 0.9),
    "patient": (RANGE_MODEL, 0.99),
}


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("two-state", 64),
        ("three-state", 64),
        ("band-3", 64),
        ("band-4", 64),
        ("band-8", 256),
        ("air-range-8", 256),
        ("band-16", 512),
    ],
)
def test_a_small_table_lies_within_the_reference_brackets(name, most):
    for tables, key, beliefs, lower, upper in reference(name):
        span = np.ptp(tables.scenario.models[key].cost) / (1 - tables.scenario.discount)
        values = tables.indices[key].values(beliefs)
        assert (lower - 1e-6 * span <= values).all()
        assert (values <= upper + 1e-3 * span).all()
        assert tables.indices[key].vectors <= most
        assert tables.reports[key].met


@pytest.mark.parametrize("seed", range(3))
def test_at_a_small_discount_it_equals_the_whole_belief_tree(seed):
    scenario = one_model(random_model(3, 2, seed), 0.25)
    model, table = scenario.models["m"], quick_solve(scenario, tolerance=1e-5).indices["m"]
    for belief in np.random.default_rng(seed).dirichlet([0.5] * 3, 3):
        assert table.value(belief) == pytest.approx(tree_index(model, 0.25, belief, 8), abs=5e-4)


@pytest.mark.parametrize("name", UNUSUAL)
def test_the_tolerance_holds_on_unusual_models_and_unseen_beliefs(name):
    scenario = one_model(*UNUSUAL[name])
    tables, problem = quick_solve(scenario), Problem.of(scenario.models["m"], scenario.discount)
    beliefs = np.random.default_rng(99).dirichlet([0.4] * problem.size, 300)
    ours = (tables.indices["m"].values(beliefs) * (1 - problem.discount) - problem.least) / problem.span
    gaps = ours - lower_bounds(
        problem, Solution(tables.indices["m"], tables.reports["m"]), beliefs, 8e-4, Deadline()
    )
    assert gaps.min() > -1e-7
    assert gaps.max() <= 1e-3


@pytest.mark.parametrize("index", ["gittins", "kronecker", "cm", "map"])
def test_equal_costs_give_a_constant_index(index):
    tables = solve(one_model(RANGE_MODEL | {"cost": [3, 3, 3]}), Settings(index))
    assert tables.indices["m"].values(np.eye(3)) == pytest.approx(30)
