import datetime
import json

import numpy as np
import pytest
from stonesoup.metricgenerator.ospametric import GOSPAMetric
from stonesoup.types.state import State

from beamsched_offline.studies.search.gospa import Gospa
from beamsched_offline.studies.steering.sky import passing
from beamsched_protocol import save_tables
from beamsched_protocol.scenario.kinematic import parse_model
from beamsched_protocol.tables.kinematic import Threat
from tests.support.kinematic import polar
from tests.support.processes import beamsched
from tests.support.search import search_tables

LEVEL = Threat(parse_model({"modes": [{"name": "any", "noise": 1}]}))


@pytest.mark.parametrize("seed", range(5))
def test_gospa_agrees_with_stone_soup(seed):
    rng, gospa = np.random.default_rng(seed), Gospa(2000, LEVEL)
    truth = rng.uniform(0, 2e4, (8, 2))
    tracks = np.vstack([truth[:6] + rng.normal(0, 700, (6, 2)), rng.uniform(0, 2e4, (seed, 2))])
    gospa.add(list(range(8)), truth, list(map(str, range(len(tracks)))), tracks)
    states = (
        [State(place, timestamp=datetime.datetime(2000, 1, 1)) for place in some] for some in (tracks, truth)
    )
    theirs = GOSPAMetric(p=1, c=2000).compute_gospa_metric(*states)[0].value
    ours = [8 * gospa.scores()[key] for key in ("gospa_m", "place_m", "missed_m", "false_m")]
    assert ours == pytest.approx([theirs[key] for key in ("distance", "localisation", "missed", "false")])


def test_a_target_that_passes_to_another_track_is_a_change():
    gospa, place = Gospa(2000, LEVEL), np.array([[5e4, 0]])
    for name in "aabba":
        gospa.add([0], place, [name], place)
    assert gospa.changes == 2


def test_evaluate_sets_the_index_above_the_textbook_trackers(tmp_path):
    rows = [
        f"{time},{flight.target},{','.join(map(str, polar(*place).values()))}"
        for flight in passing(60, 0, 300, 130, 3)
        for time, place in zip(flight.times[::20], flight.places[::20], strict=True)
    ]
    (tmp_path / "sky.csv").write_text("\n".join(["time,target,range,azimuth", *rows]))
    save_tables(search_tables({"sector": [0, 120]}, step_seconds=0.15), tmp_path / "t")
    flags = ("--tables", tmp_path / "t", "--seeds", 1, "--json", "--plot", tmp_path / "sky.png")
    scores = json.loads(beamsched("evaluate", tmp_path / "sky.csv", *flags).stdout)
    ours = scores.pop("index")
    assert ours["gospa_m"] == pytest.approx(ours["place_m"] + ours["missed_m"] + ours["false_m"])
    assert len(scores) == 3
    assert ours["gospa_m"] < min(one["gospa_m"] for one in scores.values()) < 400
    assert (tmp_path / "sky.png").stat().st_size > 10_000
