import csv
import json
import sys

import numpy as np
import pymap3d
import pytest

from beamsched_offline import solve
from beamsched_offline.recordings.flights import Flight
from beamsched_offline.studies.steering.evaluate import compare, summary
from beamsched_offline.studies.steering.sky import made_up
from beamsched_protocol import load_scenario
from tests.support.asterix import block
from tests.support.kinematic import pencil_tables
from tests.support.models import ROOT, scenario_path
from tests.support.pictures import texts
from tests.support.processes import beamsched, run


def test_made_up_fighters_pull_up_to_seven_g_and_airliners_far_less():
    pulls = [
        np.hypot(*np.diff(f.places, 2, axis=0).T).max() / np.diff(f.times)[0] ** 2 / 9.81
        for f in made_up(5, 5, 900, 0)
    ]
    assert max(pulls[:5]) < 0.5
    assert 6 < max(pulls[5:]) <= 7


def test_the_index_favours_fighters_and_beats_round_robin():
    scores = compare(made_up(12, 3, 200, 2), solve(load_scenario(scenario_path("fighters"))), seeds=1)
    (index,), (turns,), (two_rate,) = scores["index"], scores["round robin"], scores["two-rate"]
    share = {
        id(score): sum(score.looks[at] for at in (12, 13, 14)) / score.looks.total()
        for score in (index, turns, two_rate)
    }
    assert share[id(turns)] == pytest.approx(3 / 15, abs=0.03)
    assert min(share[id(index)], share[id(two_rate)]) > 0.26
    assert index.error < turns.error


@pytest.mark.long
def test_the_radar_hits_as_often_as_it_detects_and_loses_a_target_that_jumps():
    times = np.arange(200.0)
    still = Flight("a", times, np.tile([0, 50e3], (200, 1)))
    jumping = Flight("a", times, still.places + np.outer(times > 100, [30e3, 0]))
    calm, jumped = (summary(compare([f], pencil_tables(), seeds=2)["index"]) for f in (still, jumping))
    assert calm["hit_share"] == pytest.approx(0.9, abs=0.03)
    assert (calm["lost"], calm["looks"]) == (0, 399)
    assert calm["error_m"] < 30
    assert jumped["lost"] >= 1


@pytest.mark.long
def test_from_a_recording_to_a_scored_beam(tmp_path):
    (tmp_path / "flights.csv").write_text(
        run([sys.executable, ROOT / "examples" / "made_up_flights.py"]).stdout
    )

    def tool(*arguments, **options):
        return beamsched(*arguments, cwd=tmp_path, **options)

    tool("convert", "flights.csv", "--site", "51.47,-0.45", "--kinematic", "-o", "plots.csv")
    assert (
        "for one plain Kalman filter"
        in tool("fit", "plots.csv", "--kinematic", "--modes", 2, "-o", "s.toml").stdout
    )
    tool("solve", "s.toml", "-o", "t")
    flags = "--tables", "t", "--seeds", 1, "--minutes", 2, "--spi-every", 40, "--beams", 2
    results = json.loads(tool("evaluate", "plots.csv", *flags, "--json", "--plot", "e.svg").stdout)
    assert list(results) == ["index", "round robin", "two-rate", "van Keuk", "greedy"]
    assert all(10 < scores["error_m"] < 100 for scores in results.values())
    assert "looks a minute" in texts(tmp_path / "e.svg")

    tool("convert", "flights.csv", "--site", "51.47,-0.45", "-o", "ranges.csv")
    assert "has no azimuths" in tool("evaluate", "ranges.csv", "--tables", "t", code=1).stderr
    assert (
        "--states is for Markov"
        in tool("fit", "plots.csv", "--kinematic", "--states", 3, "-o", "x", code=1).stderr
    )
    assert (
        "--beamwidth needs --kinematic"
        in tool("fit", "plots.csv", "--beamwidth", 3, "-o", "x", code=1).stderr
    )


def seen_from(site, *position):
    azimuth, elevation, _ = pymap3d.geodetic2aer(*position, *site, 0)
    return {"azimuth": azimuth, "elevation": elevation, "altitude_m": position[2]}


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        (b"t,id,lat,lon,alt_baro\n1,a,0,1,10000", ["--site", "0,0"], seen_from((0, 0), 0, 1, 3048)),
        (b"t,id,lat,lon,altitude\n1,a,50,9,900", ["--site", "51,9"], seen_from((51, 9), 50, 9, 900)),
        (
            b"t;id;range;Azimuth (rad);el\n1;a;5,5;1,5;2",
            [],
            {
                "azimuth": 85.943669,
                "elevation": 2,
            },
        ),
        (
            block(1, 10, track=1, azimuth=270, level=-2.5),
            [],
            seen_from((45, 0), *pymap3d.aer2geodetic(270, -0.3188, 18_520, 45, 0, 0)) | {"altitude_m": -76.2},
        ),
    ],
    ids=["feet", "metres", "radians", "asterix"],
)
def test_convert_keeps_directions_only_when_asked(tmp_path, content, flags, expected):
    (tmp_path / "in").write_bytes(content)
    for more, extras in (([], {}), (["--kinematic"], expected)):
        beamsched("convert", "in", "-o", "out.csv", *flags, *more, cwd=tmp_path)
        (row,) = csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines())
        assert list(row)[:3] == ["time", "target", "range"]
        assert {key: float(row[key]) for key in list(row)[3:]} == pytest.approx(extras, rel=1e-4, abs=1e-3)
