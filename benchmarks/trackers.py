"""Our tracker beside Stone Soup's GNN and JPDA, on the very same plots.

A beam that merely scans makes the plots, so that no tracker has a say in them. Stone Soup's trackers get the
plots of a whole scan at a time, and so does ours. Each of theirs is run with several settings, and its best
is given.
"""

import datetime
import itertools
import math
import time
from collections.abc import Iterator

import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.dataassociator.probability import JPDA
from stonesoup.deleter.error import CovarianceBasedDeleter
from stonesoup.deleter.time import UpdateTimeDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

from beamsched_offline import solve
from beamsched_offline.studies.search.gospa import Gospa
from beamsched_offline.studies.search.suite import Suite
from beamsched_offline.studies.steering.radar import InProcess
from beamsched_offline.studies.steering.sky import passing
from beamsched_protocol import Look, Scenario
from beamsched_protocol.tables.kinematic import Threat

from .common import heading, row, scenario
from .servers import Fields

_SECONDS, _WARM_UP, _SCAN_SECONDS, _BEAMS = 240, 60, 4.0, 180
_NOISES, _PLOTS_TO_CONFIRM = (5.0, 40.0), (3, 4)
# Stone Soup's JPDA goes through every joint explanation, so the sky is kept thin, and a run is given up if
# one scan takes over so many seconds.
_AIRLINERS, _CLUTTER, _PATIENCE = 10, 0.25, 20.0
_EPOCH = datetime.datetime(2000, 1, 1)
Scan = tuple[float, list[Fields]]
Picture = tuple[list[str], np.ndarray]


def _scans(suite: Suite) -> list[Scan]:
    """Every plot of a scan is made at one time, as Stone Soup's trackers expect."""
    numbers, width = itertools.count(), 360 / _BEAMS
    return [
        (
            at,
            [
                plot
                for beam in range(_BEAMS)
                for plot in suite.lead.plots(Look(azimuth=beam * width), at, next(numbers))
            ],
        )
        for at in np.arange(1, _SECONDS - 1, _SCAN_SECONDS).tolist()
    ]


def _ours(setting: Scenario, scans: list[Scan]) -> Iterator[Picture]:
    link = InProcess(solve(setting))
    for at, plots in scans:
        link.send("detections", {"time": at, "beam": {"azimuth": 0, "width": 360}, "plots": plots})
        rows = [one for one in link.picture() if one["confirmed"]]
        yield (
            [one["target"] for one in rows],
            np.reshape([(one["east"], one["north"]) for one in rows], (-1, 2)) * 1e3,
        )


def _detection(setting: Scenario, plot: Fields, at: float) -> Detection:
    azimuth, metres, sensor = math.radians(plot["azimuth"]), 1e3 * plot["range"], setting.sensor
    axes = np.array([[math.sin(azimuth), math.cos(azimuth)], [math.cos(azimuth), -math.sin(azimuth)]])
    errors = np.diag([1e3 * sensor.range_error, metres * math.radians(sensor.azimuth_error)]) ** 2
    model = LinearGaussian(4, (0, 2), axes @ errors @ axes)
    return Detection(
        metres * axes[0], timestamp=_EPOCH + datetime.timedelta(seconds=at), measurement_model=model
    )


def _theirs(
    setting: Scenario, scans: list[Scan], is_joint: bool, noise: float, plots: int
) -> Iterator[Picture]:
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(noise)] * 2))
    updater, speed = KalmanUpdater(None), setting.search.speed**2 / 2
    nearest = GNNWith2DAssignment(DistanceHypothesiser(predictor, updater, Mahalanobis(), missed_distance=4))
    brief, patient = (
        UpdateTimeDeleter(datetime.timedelta(seconds=scans * _SCAN_SECONDS)) for scans in (0.5, 3.5)
    )
    prior = GaussianState(np.zeros(4), np.diag([0, speed, 0, speed]))
    initiator = MultiMeasurementInitiator(prior, brief, nearest, updater, min_points=plots)
    if is_joint:
        density = setting.search.false_plots * _BEAMS / (math.pi * (1e3 * setting.sensor.ranges[1]) ** 2)
        joint = JPDA(PDAHypothesiser(predictor, updater, density, prob_detect=0.85, prob_gate=0.9997))
        lost = CovarianceBasedDeleter((1e3 * setting.search.cutoff / 2) ** 2, mapping=[0, 2])
        tracker = MultiTargetMixtureTracker(initiator, lost, None, joint, updater)
    else:
        tracker = MultiTargetTracker(initiator, patient, None, nearest, updater)
    for at, found in scans:
        detections = {_detection(setting, plot, at) for plot in found}
        _, tracks = tracker.update_tracker(_EPOCH + datetime.timedelta(seconds=at), detections)
        yield (
            [one.id for one in tracks],
            np.reshape([one.state_vector[(0, 2), 0] for one in tracks], (-1, 2)).astype(float),
        )


def _scored(
    setting: Scenario, suite: Suite, scans: list[Scan], pictures: Iterator[Picture]
) -> tuple[float, ...]:
    gospa, seconds = Gospa(1e3 * setting.search.cutoff, Threat(setting.models["aircraft"])), []
    for at, _ in scans:
        began, picture = time.perf_counter(), next(pictures)
        seconds.append(time.perf_counter() - began)
        if at > _WARM_UP:
            gospa.add(*suite.truth(at), *picture)
        if seconds[-1] > _PATIENCE:
            return (math.inf,) * 5 + (float(np.median(seconds)), max(seconds))
    return *gospa.scores().values(), float(np.median(seconds)), max(seconds)


def run() -> None:
    setting = scenario("surveillance")
    suite = Suite(passing(_AIRLINERS, 0, 400, _SECONDS, 0), setting, 0, _CLUTTER)
    scans = _scans(suite)
    title = f"{sum(len(plots) for _, plots in scans):,} plots in {len(scans)} scans"
    heading(title, "Tracker", "GOSPA, m", "Place", "Missed", "False", "Changes", "ms a scan", "Worst")
    found = {"ours": _scored(setting, suite, scans, _ours(setting, scans))}
    for name, is_joint in (("GNN", False), ("JPDA", True)):
        settings = itertools.product(_NOISES, _PLOTS_TO_CONFIRM)
        found[name] = min(
            _scored(setting, suite, scans, _theirs(setting, scans, is_joint, *one)) for one in settings
        )
    for name, (*scores, usual, worst) in found.items():
        row(name, *(f"{score:.0f}" for score in scores), f"{usual * 1e3:,.0f}", f"{worst * 1e3:,.0f}")
