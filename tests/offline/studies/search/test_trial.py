import json
import math

import numpy as np
import pytest

from beamsched_offline.studies.search.evaluate import ALONE, run_trial
from beamsched_offline.studies.search.gospa import Gospa
from beamsched_offline.studies.search.sensor import Fault
from beamsched_protocol import save_tables
from beamsched_protocol.scenario.kinematic import parse_model
from beamsched_protocol.tables.kinematic import Threat
from tests.support.commands import said_by
from tests.support.kinematic import polar
from tests.support.suites import RADAR, SITE, straight, tables_of

FLIGHTS = [straight(east, north, (150, -north), 60) for east in (-40, 20, 50, 130) for north in (-45, 35)]
PAIR = {"a": RADAR | {"delay": 0.4}, "b": RADAR | {"east": 80, "step_seconds": 0.4, "delay": 1.0}}


@pytest.mark.parametrize("policy", ["index", "two-rate"])
@pytest.mark.parametrize(
    "other",
    [
        {"latitude": 60.0, "longitude": 11.5, "delay": 1.0},
        {"east": 80, "steered": False, "delay": 0.6},
        {"platform": "ship", "ranges": [2, 200], "stabilised": True},
    ],
    ids=["steered", "rotating", "moving"],
)
def test_a_second_radar_adds_its_targets_to_one_picture(other, policy):
    tables = tables_of({"a": RADAR, "b": RADAR | other}, site=SITE)
    trial = run_trial(FLIGHTS, tables, policy=policy, clutter=0, warm_up=40)
    assert trial.gospa.latest == {"targets": 8, "found": 8, "false": 0}
    assert trial.scores()["place_m"] < 150


def test_reported_positions_alone_make_a_picture():
    trial = run_trial(FLIGHTS, tables_of({"ais": {"steered": False}}, site=SITE))
    assert trial.scores()["gospa_m"] < 60


def test_the_first_radar_alone_is_charged_for_what_only_others_cover():
    trial = run_trial(FLIGHTS, tables_of(PAIR), policy=ALONE, clutter=0)
    assert trial.gospa.latest == {"targets": 8, "found": 6, "false": 0}


def test_a_silent_sensor_makes_no_more_looks():
    trial = run_trial(FLIGHTS, tables_of(PAIR), clutter=0, faults={"b": Fault(silent_from=20)})
    assert trial.purposes.total() == 60 / 0.25 + 20 / 0.4
    assert trial.gospa.latest["targets"] == 6


def test_a_sensors_offsets_reach_the_scheduler():
    trial = run_trial(FLIGHTS, tables_of(PAIR), clutter=0, faults={"b": Fault(azimuth=0.3)})
    offsets = trial.link.scheduler.view.standing().sensors["b"].offsets
    assert math.degrees(offsets.azimuth) == pytest.approx(0.3, abs=0.15)


def test_the_picture_is_scored_by_the_clock_of_the_first_sensor():
    tables = tables_of({"a": RADAR})
    true, ahead = (run_trial(FLIGHTS, tables, clutter=0, faults={"a": Fault(time=off)}) for off in (0, 64))
    assert ahead.scores() == pytest.approx(true.scores(), rel=0.05)


def test_threat_goes_by_the_range_from_the_first_sensor():
    model = parse_model({"modes": [{"name": "any", "noise": 1}], "threat": [[0, 3], [100, 1]]})
    gospa, truth = Gospa(2000, Threat(model)), np.array([[0, 0], [1e5, 0]])
    gospa.add([0, 1], truth, ["a"], truth[:1], centre=truth[1])
    assert gospa.scores()["missed_m"] == pytest.approx(1000 * 3 / 4)


def test_evaluate_scores_and_draws_several_sensors(tmp_path):
    times = np.arange(0, 31, 3)
    rows = [
        f"{time},t{number},{','.join(map(str, polar(*place).values()))}"
        for number, flight in enumerate(FLIGHTS)
        for time, place in zip(times, flight.at(times), strict=True)
    ]
    (tmp_path / "sky.csv").write_text("\n".join(["time,target,range,azimuth", *rows]))
    save_tables(tables_of(PAIR | {"$_{": RADAR | {"platform": "ship"}}), tmp_path / "t")
    flags = ("--tables", tmp_path / "t", "--seeds", 1, "--json", "--plot", tmp_path / "sky.png")
    text, _ = said_by("evaluate", tmp_path / "sky.csv", *flags)
    scores, _ = json.JSONDecoder().raw_decode(text, text.index("{"))
    assert list(scores) == ["index", ALONE, "track while scan", "two-rate", "error bound"]
    assert scores["index"]["gospa_m"] < scores[ALONE]["gospa_m"]
    assert (tmp_path / "sky.png").stat().st_size > 10_000
