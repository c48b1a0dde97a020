import markovianbandit
import numpy as np
import pytest

from beamsched_offline.solvers.gittins.chain import chain_indices
from tests.support.models import one_model, random_model, solved


@pytest.mark.parametrize("size", [2, 5, 40])
def test_chain_indices_agree_with_markovianbandit(size):
    model = one_model(random_model(size, 2, size)).models["m"]
    peer = markovianbandit.rested_bandit_from_P1_R1(model.transition, -model.cost).gittins_indices(
        discount=0.9
    )
    assert chain_indices(model.transition, model.cost, 0.9) == pytest.approx(-peer / 0.1)


def test_cm_and_map_are_the_mean_and_the_likeliest_of_the_chains_indices():
    chain, belief = np.array([13, 13.3902, 16.2362]), np.array([0.2, 0.5, 0.3])
    assert solved("three-state", "cm").indices["m1"].value(belief) == pytest.approx(chain @ belief, abs=1e-4)
    assert solved("three-state", "map").indices["m1"].value(belief) == pytest.approx(chain[1], abs=1e-4)
