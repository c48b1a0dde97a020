"""Our Stone Soup manager beside its own, in its own simulation, scored by its OSPA metric."""

import datetime
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from stonesoup.metricgenerator.ospametric import OSPAMetric
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.sensor.radar.radar import RadarRotatingBearingRange
from stonesoup.sensormanager import BruteForceSensorManager, GreedySensorManager
from stonesoup.sensormanager.reward import UncertaintyRewardFunction
from stonesoup.types.angle import Angle
from stonesoup.types.array import StateVector
from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.updater.kalman import ExtendedKalmanUpdater

from beamsched_offline.stonesoup import IndexManager

from .common import heading, row

_START = datetime.datetime(2030, 1, 1)


class Study(NamedTuple):
    """In metres, seconds and degrees. Targets start from `near` to `far`, within `sector` of the x axis."""

    targets: int
    beamwidth: float
    resolution: float
    near: float
    far: float
    sector: float
    speed: float
    noise: float
    range_error: float
    azimuth_error: float
    steps: int
    cutoff: float
    seeds: int


STUDIES = {
    "3 targets, 30 degree beam": Study(3, 30, 5, 20, 60, 90, 1, 0.005, 1, 0.5, 50, 40, 8),
    "30 targets, 2 degree beam": Study(30, 2, 1, 30e3, 120e3, 180, 200, 3, 30, 0.06, 70, 5000, 4),
}
# Their managers try every angle that the antenna can reach in a step, which at this rate is one whole turn.
_RPM = 30


def ours(sensor: Any, motion: Any) -> Any:
    return IndexManager({sensor}, transition_model=motion)


def _theirs(kind: type) -> Callable[[Any, Any], Any]:
    def make(sensor: Any, motion: Any) -> Any:
        reward = UncertaintyRewardFunction(KalmanPredictor(motion), ExtendedKalmanUpdater(None))
        return kind({sensor}, reward_function=reward)

    return make


MANAGERS = {
    "beamsched": ours,
    "brute force": _theirs(BruteForceSensorManager),
    "greedy": _theirs(GreedySensorManager),
}


def _starts(study: Study, rng: np.random.Generator) -> tuple[list[Any], list[Any]]:
    paths, tracks = [], []
    errors = np.array([2 * study.range_error, study.speed / 20] * 2)
    for number in range(study.targets):
        distance, heading_ = rng.uniform(study.near, study.far), rng.uniform(0, 2 * np.pi)
        bearing = np.radians(rng.uniform(-study.sector, study.sector))
        state = np.array([np.cos(bearing), np.cos(heading_), np.sin(bearing), np.sin(heading_)])
        state *= [distance, study.speed] * 2
        paths.append(GroundTruthPath([GroundTruthState(state, timestamp=_START)]))
        tracks.append(
            Track([GaussianState(rng.normal(state, errors), np.diag(errors**2), _START)], id=str(number))
        )
    return paths, tracks


def fly(study: Study, make: Callable[[Any, Any], Any], seed: int) -> tuple[float, list[float]]:
    """The mean OSPA distance, and the seconds of each decision. Every manager meets the same noise."""
    rng, step = np.random.default_rng(seed), datetime.timedelta(seconds=1)
    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(study.noise)] * 2)
    errors = np.array([np.radians(study.azimuth_error), study.range_error])
    sensor = RadarRotatingBearingRange(
        position_mapping=(0, 2),
        noise_covar=np.diag(errors**2),
        ndim_state=4,
        position=np.zeros((2, 1)),
        rpm=_RPM,
        fov_angle=np.radians(study.beamwidth),
        dwell_centre=StateVector([0.0]),
        resolution=Angle(np.radians(study.resolution)),
    )
    sensor.timestamp = _START
    (paths, tracks), manager = _starts(study, rng), make(sensor, motion)
    predictor, updater, metric = (
        KalmanPredictor(motion),
        ExtendedKalmanUpdater(None),
        OSPAMetric(c=study.cutoff, p=1),
    )
    distances, seconds = [], []
    for now in (_START + step * count for count in range(1, study.steps + 1)):
        began = time.perf_counter()
        (choice,) = manager.choose_actions(set(tracks), now)
        seconds.append(time.perf_counter() - began)
        sensor.add_actions(choice[sensor])
        sensor.act(now)
        for path, track in zip(paths, tracks, strict=True):
            push = rng.multivariate_normal(np.zeros(4), motion.covar(time_interval=step))[:, None]
            path.append(GroundTruthState(motion.function(path[-1], push, time_interval=step), timestamp=now))
            state, noise = predictor.predict(track, timestamp=now), rng.normal(0, errors)[:, None]
            for detection in sensor.measure({path}, noise=False):
                detection.state_vector += noise
                state = updater.update(SingleHypothesis(state, detection))
            track.append(state)
        metric.measure.mapping = metric.measure.mapping2 = (0, 2)
        distances.append(
            metric.compute_OSPA_distance([t.state for t in tracks], [p.state for p in paths]).value
        )
    return float(np.mean(distances)), seconds


def run() -> None:
    for name, study in STUDIES.items():
        columns = ("OSPA, m", "Less ours", "Median decision, ms", "Worst, ms", "Over ours")
        heading(f"{name}, {study.steps} steps, {study.seeds} seeds", "Manager", *columns)
        results = {}
        for manager, make in MANAGERS.items():
            flights = [fly(study, make, seed) for seed in range(study.seeds)]
            ospa, seconds = np.array([one[0] for one in flights]), np.concatenate([one[1] for one in flights])
            results[manager] = ospa, np.median(seconds)
            more = ospa - results["beamsched"][0]
            row(
                manager,
                f"{ospa.mean():.3g}",
                f"{more.mean():+.2g} ± {more.std(ddof=1) / len(more) ** 0.5:.2g}",
                *(f"{value * 1e3:,.1f}" for value in (np.median(seconds), seconds.max())),
                f"{np.median(seconds) / results['beamsched'][1]:,.0f}",
            )
