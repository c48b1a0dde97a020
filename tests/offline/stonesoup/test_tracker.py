import datetime

import numpy as np
import pytest
from stonesoup.measures import Euclidean
from stonesoup.metricgenerator.ospametric import GOSPAMetric
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing, CartesianToBearingRange
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.sensor.radar.radar import RadarRotatingBearingRange
from stonesoup.smoother.kalman import KalmanSmoother
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.groundtruth import GroundTruthState
from stonesoup.types.state import State
from stonesoup.types.update import Update

from beamsched_offline.stonesoup import ImmTracker
from beamsched_offline.studies.search.gospa import Gospa
from beamsched_protocol import BeamschedError
from beamsched_protocol.scenario.kinematic import KinematicModel, Mode
from beamsched_protocol.tables.kinematic import Threat
from tests.support.kinematic import pencil_tables
from tests.support.search import search_fields, search_tables

START, SCAN = datetime.datetime(2030, 1, 1), datetime.timedelta(seconds=4)
POLAR = CartesianToBearingRange(4, (0, 2), np.diag([1e-6, 900]), translation_offset=StateVector([5e3, -2e3]))
LINEAR = LinearGaussian(4, (0, 2), np.diag([2500, 2500]))


def flights(scan):
    """One goes straight and leaves, and the other turns left at 3 degrees a second from the 20th scan."""
    turned, radius = np.radians(3) * 4 * max(scan - 20, 0), 200 / np.radians(3)
    east, north = -3e4 + 800 * min(scan, 20) + radius * np.sin(turned), 5e4 + radius * (1 - np.cos(turned))
    turning = [east, 200 * np.cos(turned), north, 200 * np.sin(turned)]
    return [turning] + [[6e4, 0, -2e4 + 900 * scan, 225]] * (scan < 25)


def scans(model):
    rng = np.random.default_rng(0)
    for scan in range(35):
        false = [[east, 0, north, 0] for east, north in rng.uniform(-1e5, 1e5, (rng.poisson(5), 2))]
        errors = np.sqrt(np.diag(model.noise_covar))[:, None]
        places = [model.function(State(one)) + rng.normal(0, errors) for one in flights(scan) + false]
        yield START + scan * SCAN, {Detection(one, START + scan * SCAN, model) for one in places}


@pytest.mark.parametrize("model", [POLAR, LINEAR], ids=["polar", "linear"])
def test_it_confirms_real_targets_follows_a_turn_and_ends_a_track(model):
    counts, every, distances = [], set(), []
    for scan, (_, tracks) in enumerate(ImmTracker(search_tables(step_seconds=2), scans(model))):
        counts.append(len(tracks))
        every |= tracks
        for truth in flights(scan) * (scan > 4):
            track = min(tracks, key=lambda one, truth=truth: np.abs(one.mean.ravel() - truth).sum())
            off = np.ravel(track.mean) - truth
            distances.append(off @ np.linalg.solve(track.covar, off))
    assert (counts[0], counts[5:25], counts[-5:], len(every)) == (0, [2] * 20, [1] * 5, 2)
    # With an honest covariance these are chi-squared with 4 degrees of freedom, whose median is 3.4.
    assert 2 < np.median(distances) < 5
    (turning,) = tracks
    assert len(turning) == sum(isinstance(state, Update) for state in turning) == 35
    assert turning.metadata["existence"] > 0.99
    assert turning.metadata["modes"]["manoeuvring"] > 0.5


def test_with_classes_each_track_has_their_chances_and_the_modes_of_its_own():
    models = search_fields()["models"]
    models["balloon"] = {
        "kind": "kinematic",
        "speed": 5,
        "modes": [{"name": "adrift", "noise": 0.01}],
        "switching": [[0]],
    }
    tracker = ImmTracker(search_tables(step_seconds=2, models=models), scans(POLAR))
    *_, (_, (track,)) = tracker
    assert track.metadata["classes"]["aircraft"] > 0.95
    assert "manoeuvring" in track.metadata["modes"]


def test_a_rotating_sensor_does_not_miss_what_it_has_not_looked_at():
    sensor = RadarRotatingBearingRange(
        position_mapping=(0, 2),
        noise_covar=np.diag([1e-8, 25]),
        position=np.array([[5e3], [-2e3]]),
        ndim_state=4,
        rpm=15,
        fov_angle=np.radians(45),
        dwell_centre=StateVector([0.0]),
    )
    tracker = ImmTracker(search_tables(), sensor=sensor)
    for step in range(80):
        now, truth = START + step * SCAN / 8, [-3e4 + 100 * step, 200, 5e4, 0]
        sensor.act(now)
        _, tracks = tracker.update_tracker(
            now, sensor.measure({GroundTruthState(truth, timestamp=now)}, noise=False)
        )
        assert step < 32 or [np.ravel(one.mean).tolist() for one in tracks] == [pytest.approx(truth, abs=30)]


def test_what_it_cannot_take_is_named():
    with pytest.raises(BeamschedError, match=r"with \[search\]"):
        ImmTracker(pencil_tables())
    bearing = Cartesian2DToBearing(4, (0, 2), np.eye(1))
    for model, why in (
        (None, "no measurement_model"),
        (bearing, "Cartesian2DToBearing does not give x and y"),
    ):
        with pytest.raises(BeamschedError, match=why):
            ImmTracker(search_tables()).update_tracker(START, {Detection([0.5], START, model)})


@pytest.mark.parametrize(("targets", "tracks"), [(6, 6), (8, 3), (2, 7), (4, 0)])
def test_our_gospa_is_stone_soups(targets, tracks):
    rng, even = np.random.default_rng(targets), Threat(KinematicModel([Mode("any", 1.0)], np.zeros((1, 1))))
    for _ in range(10):
        truth, shown = (rng.uniform(0, 5e3, (count, 2)) for count in (targets, tracks))
        ours = Gospa(2e3, even)
        ours.add(list(range(targets)), truth, list(map(str, range(tracks))), shown)
        states = ([State(place, START) for place in places] for places in (shown, truth))
        theirs = GOSPAMetric(c=2e3, p=1, measure=Euclidean()).compute_gospa_metric(*states)[0].value
        parts = [targets * ours.scores()[part] for part in ("gospa_m", "place_m", "missed_m", "false_m")]
        assert parts == pytest.approx(
            [theirs[part] for part in ("distance", "localisation", "missed", "false")]
        )


def test_stone_soups_smoother_takes_its_tracks():
    *_, (_, (track,)) = ImmTracker(search_tables(step_seconds=2), scans(LINEAR))
    smoothed = KalmanSmoother(CombinedLinearGaussianTransitionModel([ConstantVelocity(0.05)] * 2)).smooth(
        track[:18]
    )
    assert np.ravel(smoothed[1].mean) == pytest.approx(flights(1)[0], abs=60)


def test_a_scenario_of_another_scale_and_a_bad_scan_are_named():
    tracker = ImmTracker(search_tables())
    with pytest.warns(UserWarning, match="ranges, 5 to 250 km"):
        tracker.update_tracker(START, {Detection([50, 50], START, LINEAR)})
    with pytest.warns(UserWarning, match="lower speed"):
        tracker.update_tracker(later := START + 8 * SCAN, set())
    with pytest.raises(BeamschedError, match="in order of time"):
        tracker.update_tracker(START, set())
    with pytest.raises(BeamschedError, match="not finite"):
        tracker.update_tracker(later, {Detection([np.nan, 5], later, LINEAR)})
