import numpy as np
import pytest

from beamsched_offline.solvers.exact.envelope import Envelope, Pruner
from tests.support.models import quick_solve, small_case, solved
from tests.support.oracles import tree_index


@pytest.mark.parametrize("horizon", [0, 1, 3])
@pytest.mark.parametrize("size", [2, 3])
def test_pruning_equals_brute_force(size, horizon):
    scenario, model, beliefs = small_case(size, horizon)
    table = quick_solve(scenario, solver="prune", horizon=horizon, epsilon=1e-9).indices["m"]
    assert table.values(beliefs) == pytest.approx(
        [tree_index(model, 0.8, x, horizon + 1) for x in beliefs], abs=1e-6
    )


def test_a_coarse_resolution_keeps_fewer_vectors_and_both_solvers_agree():
    point, beliefs = solved("three-state"), np.random.default_rng(0).dirichlet([1] * 3, 200)
    fine, coarse = (quick_solve(point.scenario, solver="prune", epsilon=epsilon) for epsilon in (1e-3, 0.1))
    assert coarse.indices["m1"].vectors < fine.indices["m1"].vectors
    for tables in (fine, coarse):
        error = np.abs(tables.indices["m1"].values(beliefs) - point.indices["m1"].values(beliefs)).max() / 4.5
        assert error <= tables.reports["m1"].error + 1e-3


def test_the_stopping_bound_covers_the_distance_to_the_limit():
    point, beliefs = solved("three-state"), np.random.default_rng(0).dirichlet([1] * 3, 200)
    short = quick_solve(point.scenario, solver="prune", horizon=2, epsilon=1e-6)
    distance = (short.indices["m1"].values(beliefs) - point.indices["m1"].values(beliefs)).max() / 4.5
    assert 0 < distance <= short.reports["m1"].stopping_bound


def test_a_vector_whose_program_fails_is_kept_and_counted(monkeypatch):
    vectors, pruner = np.array([[0, 1], [1, 0], [0.4, 0.4], [0.3, 0.9]]), Pruner(1e-9, lambda: False)
    assert len(pruner.prune(vectors)) == 3
    monkeypatch.setattr(Envelope, "deepest", lambda self, vector: None)
    assert len(pruner.prune(vectors)) == 4
    assert pruner.failures == 3
