import datetime

import numpy as np
import pytest
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.platform import MovingPlatform
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.sensor.radar import radar as radars
from stonesoup.sensormanager.reward import UncertaintyRewardFunction
from stonesoup.types.angle import Angle
from stonesoup.types.array import StateVector, StateVectors
from stonesoup.types.groundtruth import GroundTruthState
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState, ParticleState, State
from stonesoup.types.track import Track
from stonesoup.updater.kalman import ExtendedKalmanUpdater

from beamsched_offline.stonesoup import IndexManager
from beamsched_protocol import BeamschedError
from benchmarks.managers import MANAGERS, STUDIES, fly
from tests.support.kinematic import pencil_tables
from tests.support.models import solved
from tests.support.search import search_tables

START, SECOND = datetime.datetime(2030, 1, 1), datetime.timedelta(seconds=1)
MOTION = CombinedLinearGaussianTransitionModel([ConstantVelocity(1)] * 2)


def radar(kind=radars.RadarRotatingBearingRange, **more):
    usual = {
        "position_mapping": (0, 2),
        "noise_covar": np.diag([1e-6, 900]),
        "ndim_state": 4,
        "rpm": 60,
        "fov_angle": np.radians(2),
        "dwell_centre": StateVector([0.0]),
        "position": np.zeros((2, 1)),
    }
    sensor = kind(**usual | more)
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
        (0, {"transition_model": MOTION}, "needs a sensor"),
        (1, {"tables": search_tables()}, "no .search."),
        (1, {}, "either"),
        (1, {"tables": solved("ranges")}, "Markov"),
    ],
)
def test_a_wrong_set_up_says_what_is_needed(count, keywords, message):
    with pytest.raises(BeamschedError, match=message):
        IndexManager({radar() for _ in range(count)}, **keywords)


def share_seen(manager, sensors, states, steps=30, platform=None):
    """For each straight flight, the share of the steps in which a sensor saw it."""
    size, seen = len(states[0]), np.zeros(len(states))
    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(1)] * (size // 2))
    predictor, updater = KalmanPredictor(motion), ExtendedKalmanUpdater(None)
    tracks = [
        Track([GaussianState(one, np.diag([900, 100] * (size // 2)), START)], id=str(at))
        for at, one in enumerate(states)
    ]
    for step in range(1, steps + 1):
        (choice,) = manager.choose_actions(set(tracks), now := START + step * SECOND)
        if platform:
            platform.move(now, noise=False)
        for sensor in sensors:
            sensor.add_actions(choice[sensor])
            sensor.act(now)
        for at, (state, track) in enumerate(zip(states, tracks, strict=True)):
            truth = GroundTruthState(motion.matrix(time_interval=step * SECOND) @ state, timestamp=now)
            found = [one for sensor in sensors for one in sensor.measure({truth}, noise=False)]
            predicted = predictor.predict(track, timestamp=now)
            track.append(updater.update(SingleHypothesis(predicted, found[0])) if found else predicted)
            seen[at] += bool(found)
    return seen / steps


PAIR = [[4e4, 100, 1e4, 150], [-2e4, -200, 3e4, 0]]


def test_two_radars_share_the_targets_and_take_their_motion_from_a_reward_function():
    sensors = [radar(position=np.array([[0], [north]])) for north in (0, 2e4)]
    reward = UncertaintyRewardFunction(KalmanPredictor(MOTION), ExtendedKalmanUpdater(None))
    assert share_seen(IndexManager(set(sensors), reward_function=reward), sensors, PAIR).min() > 0.95


def test_each_radar_takes_what_is_within_its_range():
    sensors = [radar(position=np.array([[east], [2e4]]), max_range=3e4) for east in (-3e4, 3e4)]
    assert share_seen(IndexManager(set(sensors), transition_model=MOTION), sensors, PAIR).min() > 0.95


def test_a_radar_that_measures_bearings_alone_is_pointed():
    sensor = radar(radars.RadarRotatingBearing, noise_covar=np.array([[1e-6]]))
    seen = share_seen(IndexManager({sensor}, transition_model=MOTION), [sensor], PAIR)
    assert (seen.min() > 0.3, seen.sum()) == (True, pytest.approx(1, abs=0.05))


def test_a_radar_that_tilts_is_pointed_in_elevation_too():
    sensor = radar(
        radars.RadarRotatingElevationBearingRange,
        position_mapping=(0, 2, 4),
        ndim_state=6,
        noise_covar=np.diag([1e-6, 1e-6, 900]),
        position=np.array([[0], [0], [300]]),
        tilt_centre=StateVector([0.0]),
        vertical_extent=np.radians(2),
        resolution=Angle(np.radians(0.25)),
    )
    states = [[*PAIR[0], 9e3, 10], [*PAIR[1], 2e3, -10]]
    seen = share_seen(IndexManager({sensor}, transition_model=MOTION), [sensor], states)
    assert (seen.min() > 0.3, seen.sum()) == (True, pytest.approx(1, abs=0.05))


def test_a_radar_on_a_platform_that_holds_its_course_is_pointed():
    sensor = radar(position=None)
    platform = MovingPlatform(
        State([0, 150, 0, -200], START), position_mapping=(0, 2), transition_model=MOTION, sensors=[sensor]
    )
    manager = IndexManager(platforms={platform}, transition_model=MOTION)
    assert share_seen(manager, [sensor], PAIR, platform=platform).sum() == pytest.approx(1, abs=0.05)


def test_a_track_of_particles_is_aimed_at_by_their_mean():
    cloud = np.random.default_rng(0).normal([3e4, 0, -4e4, 0], [30, 10, 30, 10], (200, 4)).T
    track = Track([ParticleState(StateVectors(cloud), weight=np.full(200, 1 / 200), timestamp=START)])
    point(IndexManager({sensor := radar()}, transition_model=MOTION), sensor, {track}, START + SECOND)
    assert sensor.measure({GroundTruthState([3e4, 0, -4e4, 0], timestamp=START + SECOND)})


def test_what_cannot_be_pointed_is_named_with_its_cause():
    raster = radar(radars.RadarRasterScanBearingRange, for_angle=1.0)
    staring = radars.RadarBearingRange(position_mapping=(0, 2), noise_covar=np.eye(2), ndim_state=4)
    for sensor, why in ((raster, "RasterScanBearingRange: it scans by itself"), (staring, "no beam to turn")):
        with pytest.raises(BeamschedError, match=why):
            IndexManager({sensor}, transition_model=MOTION)
    with pytest.raises(BeamschedError, match="no covariance"):
        IndexManager({radar()}, transition_model=MOTION).choose_actions(
            {Track([State([9, 0, 9, 0], START)])}, START + SECOND
        )
