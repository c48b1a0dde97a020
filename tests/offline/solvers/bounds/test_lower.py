import pytest

from beamsched_offline.solvers.bounds.lower import lower_bounds
from beamsched_offline.solvers.problem import Deadline, Problem, Solution
from tests.support.models import reference


@pytest.mark.parametrize("name", ["two-state", "three-state", "band-3", "band-4"])
def test_the_lower_bound_is_under_every_known_rule_and_close(name):
    for tables, key, beliefs, _, upper in reference(name):
        problem = Problem.of(tables.scenario.models[key], tables.scenario.discount)
        shares = lower_bounds(
            problem, Solution(tables.indices[key], tables.reports[key]), beliefs, 1e-3, Deadline()
        )
        gaps = (upper * (1 - problem.discount) - problem.least) / problem.span - shares
        assert gaps.min() > -1e-6
        assert gaps.max() < 1e-3
