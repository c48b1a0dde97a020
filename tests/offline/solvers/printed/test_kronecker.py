import numpy as np
import pytest

from tests.support.models import paper_tables, quick_solve, small_case
from tests.support.oracles import two_copies


@pytest.mark.parametrize("horizon", [0, 1, 3])
@pytest.mark.parametrize(
    ("settings", "slack"), [({"solver": "prune", "epsilon": 1e-9}, 1e-6), ({"tolerance": 1e-4}, 5e-3)]
)
def test_the_printed_recursion_equals_brute_force(horizon, settings, slack):
    scenario, model, beliefs = small_case(2, 5)
    table = quick_solve(scenario, "kronecker", horizon=horizon, **settings).indices["m"]
    assert table.values(beliefs) == pytest.approx(
        [two_copies(model, 0.8, x, x, horizon) for x in beliefs], abs=slack
    )
    assert table.offset_factor == pytest.approx((1 - 0.8 ** (horizon + 1)) / 0.2)


def test_the_printed_recursion_gives_the_reference_corners():
    tables = paper_tables("two-state", 1, "kronecker")
    assert tables.indices["m2"].values(np.eye(2)) == pytest.approx([-72.6374, -94.9245], abs=0.11)
    assert tables.indices["m3"].values(np.eye(2)) == pytest.approx([-83.3824, -108.0399], abs=0.18)
