import pytest

from beamsched_offline.stonesoup import ImmTracker
from beamsched_protocol import BeamschedError, save_tables
from tests.support.commands import said_by
from tests.support.processes import beamsched
from tests.support.suites import RADAR, tables_of

PAIR = {"a": RADAR, "b": RADAR | {"east": 80}}


@pytest.fixture
def recording(tmp_path):
    rows = (f"{time},t,{50 + time / 5},45" for time in range(10))
    (tmp_path / "plots.csv").write_text("\n".join(["time,target,range,azimuth", *rows]))
    save_tables(tables_of(PAIR), tmp_path / "t")
    return tmp_path / "plots.csv"


def test_track_refuses_the_tables_of_several_sensors(recording, tmp_path):
    with pytest.raises(BeamschedError, match=r"this has \[sensors\]"):
        said_by("track", recording, "--tables", tmp_path / "t", "-o", tmp_path / "out.csv")


def test_evaluate_refuses_several_sensors_that_name_their_plots(recording, tmp_path):
    save_tables(tables_of(PAIR, search=None), tmp_path / "t")
    with pytest.raises(BeamschedError, match=r"add a \[search\] table"):
        said_by("evaluate", recording, "--tables", tmp_path / "t")


def test_the_stone_soup_tracker_refuses_the_tables_of_several_sensors():
    with pytest.raises(BeamschedError, match=r"this has \[sensors\]"):
        ImmTracker(tables_of(PAIR))


def test_replay_says_whose_plots_it_takes_a_recording_for(recording, tmp_path):
    assert beamsched("replay", recording, "--tables", tmp_path / "t").stderr.count("as those of 'a'") == 1
