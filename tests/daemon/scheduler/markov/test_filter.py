import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM
from hypothesis import given
from hypothesis import strategies as st

from beamsched_daemon import Scheduler
from beamsched_protocol import Measurement, Refused, Reinit, Reset
from tests.support.models import (
    MARKOV_INDICES,
    RANGE_MODEL,
    one_model,
    quick_solve,
    random_model,
    range_tables,
    solved,
)


def belief_after(tables, *events):
    scheduler = Scheduler(tables)
    for event in events:
        scheduler.handle(event)
    return scheduler.beliefs()["t0"]


@given(st.integers(1, 9), st.integers(2, 6), st.integers(0, 2**32))
def test_the_filter_agrees_with_hmmlearn(size, symbols, seed):
    tables = quick_solve(one_model(random_model(size, symbols, seed), default_model="m"), "cm")
    model, seen = tables.scenario.models["m"], np.random.default_rng(seed).integers(symbols, size=40)
    peer = CategoricalHMM(size, n_features=symbols)
    # Its first observation comes before any transition, and ours after one.
    peer.startprob_ = model.prior @ model.transition
    peer.transmat_, peer.emissionprob_ = model.transition, model.observation
    ours = belief_after(tables, *(Measurement("t0", int(symbol)) for symbol in seen))
    assert ours == pytest.approx(peer.predict_proba(seen[:, None])[-1], abs=1e-9)


@pytest.mark.parametrize(
    "fields", [{"symbol": "mid"}, {"range": 30}, {"range": 89.9}, {"likelihood": [1, 8, 2]}], ids=str
)
def test_every_form_of_a_measurement_gives_the_same_belief(fields):
    expected = belief_after(range_tables(1), Measurement("t0", 1))
    assert belief_after(range_tables(1), Measurement("t0", **fields)) == pytest.approx(expected)


def test_a_miss_is_a_prediction_or_else_the_miss_symbol():
    miss, plain, marked = (
        Measurement("t0", missed=True),
        range_tables(1),
        range_tables(1, model={"miss_symbol": 2}),
    )
    assert belief_after(plain, miss) == pytest.approx(belief_after(plain) @ RANGE_MODEL["transition"])
    assert belief_after(marked, miss) == pytest.approx(belief_after(plain, Measurement("t0", 2)))


def test_an_impossible_measurement_restarts_the_belief_and_is_counted():
    scheduler = Scheduler(range_tables(1))
    scheduler.handle(Reinit({"t0": Reset(state="near")}))
    decision = scheduler.handle(Measurement("t0", likelihood=[0, 0, 1e-300]))
    assert decision.updates[0].belief == [0, 0, 1]
    assert scheduler.view.counters["belief_restarts"] == 1


@pytest.mark.parametrize("fields", [{"symbol": 3}, {"symbol": "loud"}, {"likelihood": [1, 1]}], ids=str)
def test_a_measurement_that_does_not_fit_the_model_adds_no_target(fields):
    scheduler = Scheduler(range_tables(1))
    with pytest.raises(Refused):
        scheduler.handle(Measurement("new", **fields))
    assert list(scheduler.beliefs()) == ["t0"]


def index_under(tables, *resets):
    scheduler = Scheduler(tables)
    for reset in resets:
        scheduler.handle(Reinit({"a": reset}))
    return scheduler.estimates()[0].index


@pytest.mark.parametrize(
    "settings",
    [
        {"index": "gittins"},
        {"index": "cm"},
        {"index": "map"},
        {"index": "kronecker"},
        {"index": "kronecker", "horizon": 3},
        {"index": "kronecker", "horizon": 2, "solver": "prune"},
    ],
    ids=str,
)
def test_theorem_3_equals_a_fresh_solve_with_shifted_costs(settings):
    shifted = RANGE_MODEL | {"cost": [cost - 2.5 for cost in RANGE_MODEL["cost"]]}
    plain, fresh = (
        quick_solve(one_model(m, 0.8, default_model="m"), **settings) for m in (RANGE_MODEL, shifted)
    )
    for belief in np.random.default_rng(1).dirichlet([1, 1, 1], 10):
        ours = index_under(plain, Reset(belief.tolist(), offset=-2.5))
        assert ours == pytest.approx(fresh.indices["m"].value(belief), abs=1e-6)


@pytest.mark.parametrize("kind", MARKOV_INDICES)
def test_a_new_offset_replaces_the_old_one(kind):
    tables, factor = solved("ranges", kind), 1 if kind == "whittle" else 10
    moved = index_under(tables, Reset(state=1, offset=5), Reset(offset=2), Reset(state=1))
    assert moved - index_under(tables, Reset(state=1)) == pytest.approx(2 * factor)
