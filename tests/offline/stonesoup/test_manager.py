import datetime

import numpy as np
import pytest
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.sensor.radar.radar import RadarRotatingBearingRange
from stonesoup.types.array import StateVector
from stonesoup.types.groundtruth import GroundTruthState
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track

from beamsched_offline.stonesoup import IndexManager
from beamsched_protocol import BeamschedError
from benchmarks.managers import MANAGERS, STUDIES, fly
from tests.support.kinematic import pencil_tables
from tests.support.models import solved

START, SECOND = datetime.datetime(2030, 1, 1), datetime.timedelta(seconds=1)
MOTION = CombinedLinearGaussianTransitionModel([ConstantVelocity(1)] * 2)


def radar(rpm=60, **more):
    sensor = RadarRotatingBearingRange(
        position_mapping=(0, 2),
        noise_covar=np.diag([1e-6, 900]),
        ndim_state=4,
        rpm=rpm,
        fov_angle=np.radians(2),
        dwell_centre=StateVector([0.0]),
        **{"position": np.zeros((2, 1)), **more},
    )
    sensor.timestamp = START
    return sensor


def track_at(x, y, time=START):
    return Track([GaussianState([x, 0, y, 0], np.diag([900, 100, 900, 100]), time)])


def point(manager, sensor, tracks, time):
    (choice,) = manager.choose_actions(tracks, time)
    sensor.add_actions(choice[sensor])
    sensor.act(time)


@pytest.mark.parametrize("source", [{"transition_model": MOTION}, {"tables": pencil_tables()}])
def test_a_turned_and_displaced_radar_finds_tracks_that_come_and_go(source):
    sensor = radar(position=np.array([[9e3], [-4e3]]), orientation=StateVector([0, 0, 2.0]))
    manager = IndexManager({sensor}, **source)
    point(manager, sensor, set(), START + SECOND)
    for step, (x, y) in enumerate([(5e4, 1e4), (-3e4, 2e4), (-4e4, -5e3), (1e4, -6e4)], 2):
        now = START + step * SECOND
        point(manager, sensor, {track_at(x, y, now - SECOND)}, now)
        assert sensor.measure({GroundTruthState([x, 0, y, 0], timestamp=now)})


def test_a_slow_antenna_turns_as_far_as_it_can():
    sensor = radar(rpm=5)
    point(IndexManager({sensor}, transition_model=MOTION), sensor, {track_at(0, -5e4)}, START + SECOND)
    assert np.degrees(float(sensor.dwell_centre[0, 0])) == pytest.approx(-30, abs=1.1)


def test_in_a_closed_loop_it_tracks_about_as_well_as_the_greedy_manager():
    study = next(iter(STUDIES.values()))._replace(steps=25, resolution=10)
    assert fly(study, MANAGERS["beamsched"], 1)[0] < 1.2 * fly(study, MANAGERS["greedy"], 1)[0]


@pytest.mark.parametrize(
    ("count", "keywords", "message"),
    [
        (2, {"transition_model": MOTION}, "exactly one"),
        (1, {}, "either"),
        (1, {"tables": solved("ranges")}, "Markov"),
    ],
)
def test_a_wrong_set_up_says_what_is_needed(count, keywords, message):
    with pytest.raises(BeamschedError, match=message):
        IndexManager({radar() for _ in range(count)}, **keywords)
