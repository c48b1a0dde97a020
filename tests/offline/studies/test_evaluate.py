import numpy as np
import pytest

from beamsched_offline.recordings.model import Reading, Tally
from beamsched_offline.recordings.tracks import Recording, Trajectory, load_recording
from beamsched_offline.studies.evaluate import evaluate
from tests.support.models import RANGE_MODEL, one_model, quick_solve, recording, solved

# One target stays near. The other is in the middle for two steps, and then far.
TWO = Recording(
    [
        Trajectory("a", np.arange(6.0), np.full(6, 10.0)),
        Trajectory("b", np.arange(6.0), np.array([50.0, 50, 99, 99, 99, 99])),
    ]
)


def exact_sensor():
    return quick_solve(one_model(RANGE_MODEL | {"observation": np.eye(3).tolist()}), "cm")


def test_the_scores_of_a_case_worked_by_hand():
    results = evaluate(TWO, exact_sensor(), seeds=2)
    keys = ("look_cost", "tracking_error", "coverage", "longest_gap")
    assert [results["index"][key] for key in keys] == pytest.approx([1, 4 / 12, 0.5, 6])
    assert [results["periodic"][key] for key in keys] == pytest.approx([15 / 6, 0, 1, 2])


def test_an_spi_in_every_cycle_leaves_no_error():
    assert evaluate(TWO, exact_sensor(), seeds=1, spi_every=1)["index"]["tracking_error"] == 0


def aircraft():
    return load_recording(recording("opensky-ranges.csv"), Reading(), Tally())


def test_on_real_aircraft_gittins_is_cheap_and_covers_few():
    results = evaluate(aircraft(), solved("air-range-8"), seeds=3)
    assert results["index"]["look_cost"] < results["periodic"]["look_cost"] / 5
    assert results["index"]["look_cost"] == pytest.approx(results["myopic"]["look_cost"], rel=0.1)
    assert 0.08 < results["index"]["coverage"] < 0.17


@pytest.mark.long
def test_on_real_aircraft_whittle_tracks_best():
    errors = {
        k: v["tracking_error"]
        for k, v in evaluate(aircraft(), solved("air-range-8", "whittle"), seeds=20).items()
    }
    assert errors["index"] < 0.93 * errors["periodic"]
    assert errors["index"] < 0.95 * errors["greedy"]
