import dataclasses
import json
import math
import runpy
from pathlib import Path

import numpy as np
import pytest

from beamsched_offline.studies.search.ablations import ablations
from beamsched_offline.studies.search.evaluate import run_trial
from beamsched_offline.studies.search.fliers import made_up_fliers
from beamsched_offline.studies.search.gospa import GospaByClass
from beamsched_offline.studies.search.labels import Labels, threats_of
from beamsched_offline.studies.search.scatter import scattered
from beamsched_offline.studies.search.suite import Suite
from beamsched_protocol import BeamschedError, save_tables
from tests.support.classes import CAMERA, CLASSES, PANEL, flier, small_scenario, small_tables
from tests.support.commands import said_by

EXAMPLES = Path(__file__).parents[4] / "examples"


@pytest.fixture(scope="module")
def tables():
    return small_tables({"panel": PANEL | {"dwells": [0.1, 0.3]}, "eye": CAMERA})


def test_gospa_by_class_charges_a_wrong_label_as_a_miss_and_a_false_track():
    gospa, truth = GospaByClass(200, threats_of(small_scenario())), np.array([[0, 0], [1e3, 0], [2e3, 0]])
    gospa.add(["drone", "drone", "bird"], truth, ["drone", "bird", "drone"], truth + np.array([3, 4]))
    # Drones weigh 1 and birds 0.01. One of each is missed, and one of each is false, at 100 m.
    expected = {"gospa_m": 207, "place_m": 5, "missed_m": 101, "false_m": 101}
    assert gospa.scores() == pytest.approx({key: cost / 2.01 for key, cost in expected.items()})


def test_labels_are_timed_from_the_first_plot_and_a_false_one_counts_once():
    flights, scenario = [flier(kind, 0, 1) for kind in ["drone"] * 4 + ["bird"]], small_scenario()
    (traffic := Suite(flights, scenario, 0).traffic).first_plots.update({0: 1, 1: 2, 2: 3, 3: -1, 4: 1})
    labels, shown_from = Labels(threats_of(scenario), traffic), [4, 9, math.inf, 0, 5]
    assert all(map(math.isnan, labels.scores().values()))
    for time in range(19):
        rows = [
            {"target": at, "model": "drone" if time >= one else "bird"} for at, one in enumerate(shown_from)
        ]
        labels.add(time, list(range(5)), rows, {at: at for at in range(5)})
    expected = {"label_s": 7, "worst_label_s": 15, "unlabelled": 1 / 3, "false_labels_h": 3600 / 18}
    assert labels.scores() == pytest.approx(expected)


def test_each_ablation_takes_away_its_own_part(tables):
    found = {name: one.tables.scenario for name, one in ablations(tables).items()}
    assert list(found["no camera"].sensors) == ["panel"]
    # The mixture of a quarter at -10 +- 2 and three quarters at -20 +- 3.
    for model in found["no echoes"].models.values():
        assert model.rcs == pytest.approx([-17.5, math.sqrt(1 + 6.75 + 18.75)])
    assert found["no motion"].models["bird"].meaning == ["steady"]
    assert found["dwell of 0.3 s"].sensors["panel"].sensor.dwells == [0.3]
    assert list(ablations(small_tables())) == ["no echoes", "no motion"]


@pytest.mark.parametrize(
    ("policy", "camera", "label"),
    [
        ("index", {}, "drone"),
        ("index", {"platform": "boat", "delay": 1.5}, "drone"),
        ("greedy camera", {"platform": "boat", "stabilised": True}, "drone"),
        ("no camera", {}, "bird"),
    ],
)
def test_only_a_camera_tells_classes_that_are_otherwise_alike(tables, policy, camera, label):
    alike = {"drone": CLASSES["drone"], "bird": CLASSES["drone"] | {"share": 0.75, "threat": [[0, 0.01]]}}
    # The camera's index depends on neither motion nor size, and takes seconds to solve.
    tables = dataclasses.replace(
        tables, scenario=small_scenario({"panel": PANEL, "eye": CAMERA | camera}, models=alike)
    )
    trial = run_trial([flier("drone", 0.1, 1, (3, -8), 12)], tables, policy=policy, clutter=0)
    assert [row["model"] for row in trial.rows] == [label]


def test_scattered_flights_keep_their_shapes_and_fill_the_coverage_in_the_classes_shares():
    scenario = small_scenario({"panel": PANEL | {"elevations": [0, 20]}})
    flights = scattered(
        [flier("drone", 0, 0, (7, 0), up=-50), flier("bird", 0, 0, (0, 9))], scenario, 12, 200, 0
    )
    suite = Suite(flights, scenario, 0)
    assert np.mean([len(suite.truth(time)[0]) for time in range(200)]) == pytest.approx(12, rel=0.05)
    assert np.mean([flight.kind == "drone" for flight in flights]) == pytest.approx(0.25, abs=0.04)
    for flight in flights:
        speed = math.dist(*flight.places[[0, -1]]) / np.ptp(flight.times)
        assert speed == pytest.approx({"drone": 7, "bird": 9}[flight.kind])
    with pytest.raises(BeamschedError, match="no flight of the class 'bird'"):
        scattered([flier("drone", 0, 0)], scenario, 12, 200, 0)


def test_made_up_drones_hover_and_birds_never_do():
    slowest = {"drone": [], "bird": []}
    for flight in (flights := made_up_fliers(8, 8, 1)):
        slowest[flight.kind].append(
            (np.hypot(*np.diff(flight.places, axis=0).T) / np.diff(flight.times)).min()
        )
    assert min(slowest["drone"]) < 0.1 < 1 < min(slowest["bird"])
    assert np.array_equal(flights[-1].places, made_up_fliers(8, 8, 1)[-1].places)


def test_evaluate_scores_and_draws_classes(tmp_path, tables, capsys):
    runpy.run_path(str(EXAMPLES / "made_up_fliers.py"), run_name="__main__")
    header, *rows = capsys.readouterr().out.splitlines()
    (tmp_path / "sky.csv").write_text("\n".join([header, *(row for row in rows if "-1," in row)]))
    save_tables(tables, tmp_path / "t")
    flags = ("--scatter", 4, "--minutes", 0.2, "--seeds", 1, "--json", "--plot", tmp_path / "sky.png")
    text, _ = said_by("evaluate", tmp_path / "sky.csv", "--tables", tmp_path / "t", *flags)
    scores, _ = json.JSONDecoder(parse_constant=pytest.fail).raw_decode(text, text.index("{"))
    assert list(scores) == ["index", "no camera", "greedy camera", "no echoes"]
    assert {"gospa_m", "label_s", "false_labels_h"} < scores["index"].keys()
    assert (tmp_path / "sky.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("", "", "no column 'class'"),
        (",class", ",bat", "'a' has the class 'bat', and the scenario has 'drone'"),
    ],
)
def test_evaluate_refuses_a_recording_whose_classes_it_does_not_know(tmp_path, tables, column, value, reason):
    rows = [f"{time},a,{1 + time / 100},0{value}" for time in range(10)]
    (tmp_path / "sky.csv").write_text("\n".join([f"time,target,range_km,azimuth{column}", *rows]))
    save_tables(tables, tmp_path / "t")
    with pytest.raises(BeamschedError, match=reason):
        said_by("evaluate", tmp_path / "sky.csv", "--tables", tmp_path / "t")
