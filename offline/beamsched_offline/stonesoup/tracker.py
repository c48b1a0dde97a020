"""The daemon's tracker as a tracker of Stone Soup."""

import datetime
import math
import warnings
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.tracker import Tracker
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.prediction import GaussianStatePrediction
from stonesoup.types.track import Track
from stonesoup.types.update import GaussianStateUpdate

from beamsched_daemon import Scheduler
from beamsched_daemon.filters.posterior import Estimate
from beamsched_daemon.parameters import WORST_TENTATIVE
from beamsched_protocol import Beam, BeamschedError, Detection, Detections, Tables, Update
from beamsched_protocol.errors import BeamschedWarning
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.kinematic import KinematicModel

from ..single import refuse_several
from ..tracking.setting import MOST_AZIMUTH_ERROR
from .places import covariance_of, mean_of, polar, position_of, state_of
from .sensors import azimuth_of

_LEAST_ERROR = 1e-6
Scan = tuple[datetime.datetime, set[Any]]


def _gaussian(target: Any, now: float) -> tuple[Array, Array]:
    """Over the modes. Their state has each rate after its coordinate."""
    g = Estimate(target.state.filter.predict(target.state.posterior, now)).plane
    rows = [
        [g.xx, g.xu, g.xy, g.xv],
        [g.xu, g.uu, g.yu, g.uv],
        [g.xy, g.yu, g.yy, g.yv],
        [g.xv, g.uv, g.yv, g.vv],
    ]
    return np.array([g.x, g.u, g.y, g.v]), np.array(rows)


def _warn(text: str) -> None:
    warnings.warn(f"ImmTracker may find no tracks, since {text}", BeamschedWarning, stacklevel=4)


class ImmTracker(Tracker):  # type: ignore[misc]
    """Interacting multiple models with joint association. It starts, confirms and ends its own tracks.

    `tracks` has the confirmed ones, whose states are x, x velocity, y and y velocity in metres.
    """

    tables: Tables = Property(doc="Those of a scenario with [search].")
    detector: Any = Property(
        default=None, doc="Gives times and detections. Without it, call `update_tracker`."
    )
    sensor: Any = Property(
        default=None, doc="Tells where the sensor stands, and where a rotating one has looked."
    )

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if not isinstance(self.tables, Tables) or self.tables.scenario.search is None:
            raise BeamschedError("ImmTracker needs the tables of a scenario with [search]")
        refuse_several(self.tables.scenario, "ImmTracker", "each detection's model tells its sensor's place")
        self._scheduler = Scheduler(self.tables)
        self._modes = {
            name: [mode.name for mode in one.modes]
            for name, one in self.tables.scenario.models_of(KinematicModel).items()
        }
        self._search, self._coverage = (
            self.tables.scenario.search,
            Coverage(self.tables.scenario.radar().sensor, True),
        )
        self._latest: datetime.datetime | None = None
        self._scans: Iterator[Scan] | None = None
        self._origin: datetime.datetime | None = None
        self._position = np.zeros(3) if self.sensor is None else position_of(self.sensor, 3)
        self._all: dict[str, Any] = {}
        self._confirmed: set[Any] = set()

    @property
    def tracks(self) -> set[Any]:
        return self._confirmed

    def __next__(self) -> Scan:
        if self.detector is None:
            raise BeamschedError("ImmTracker has no detector to go through: give one, or call update_tracker")
        self._scans = self._scans or iter(self.detector)
        return self.update_tracker(*next(self._scans))

    def _plot(self, detection: Any, seconds: float) -> Detection:
        """Its errors are those of its measurement model, along the line of sight and across it."""
        model = detection.measurement_model or getattr(self.sensor, "measurement_model", None)
        if model is None:
            raise BeamschedError(
                "a detection has no measurement_model: give it one, or give ImmTracker the sensor"
            )
        if not np.isfinite(mean_of(detection)).all():
            raise BeamschedError(f"the detection at {detection.timestamp} is not finite")
        mapping = list(model.mapping[:2])
        if len(mapping) < 2 or (state := state_of(detection, model)) is None:
            raise BeamschedError(
                f"ImmTracker needs places, and a {type(model).__name__} does not give x and y"
            )
        distance = max(math.hypot(*(offset := state[mapping] - self._position[:2])), _LEAST_ERROR)
        directions = np.array([offset, [offset[1], -offset[0]]]) / distance
        variances = np.diag(
            directions @ covariance_of(state, model, list(model.mapping[:3]))[:2, :2] @ directions.T
        )
        along, across = np.sqrt(variances.clip(_LEAST_ERROR**2)).tolist()
        azimuth_error = min(math.degrees(across / distance), MOST_AZIMUTH_ERROR)
        return Detection(**polar(offset), time=seconds, range_error=along / 1e3, azimuth_error=azimuth_error)

    def _beam(self) -> Beam:
        sensor = self.sensor
        if sensor is not None and not np.allclose(position_of(sensor, 3), self._position):
            raise BeamschedError(
                "the sensor has moved, and ImmTracker maps clutter around one that stands still"
            )
        if not hasattr(sensor, "dwell_centre"):
            return Beam(0.0, width=360.0)
        return Beam(
            azimuth_of(sensor, float(sensor.dwell_centre[0, 0])),
            width=min(math.degrees(sensor.fov_angle), 360),
        )

    def _warn_of_misfit(self, plots: list[Detection], seconds: float) -> None:
        """A scenario of another scale would give no tracks, and no sign of why."""
        nearest, farthest = self._coverage.nearest / 1e3, self._coverage.farthest / 1e3
        if (
            plots
            and not any(nearest <= (plot.range or 0) <= farthest for plot in plots)
            and not self._confirmed
        ):
            _warn(f"no detection is within the scenario's ranges, {nearest:g} to {farthest:g} km")
        if seconds * self._search.speed > WORST_TENTATIVE * 1e3 * self._search.cutoff:
            _warn("new tracks end before the next scan: under [search], raise cutoff or lower speed")

    def _gaussians(self, seconds: float) -> Iterator[tuple[Update, Array, Array]]:
        """Each track's estimate, and its mean and covariance so many seconds after the last scan."""
        view = self._scheduler.view
        for target, (estimate, _) in view.described(view.ids):
            if not target.waiting:
                mean, covariance = _gaussian(target, view.now + seconds)
                mean[::2] += self._position[:2]
                yield estimate, mean, covariance

    def _extend_tracks(
        self, time: datetime.datetime, taken: dict[str, Any], predicted: dict[str, Any]
    ) -> None:
        before, self._all, self._confirmed = self._all, {}, set()
        for estimate, mean, covariance in self._gaussians(0):
            name, state = estimate.target, GaussianStatePrediction(mean, covariance, time)
            if name in taken:
                hypothesis = SingleHypothesis(predicted.get(name, state), taken[name])
                state = GaussianStateUpdate(mean, covariance, hypothesis, time)
            track = self._all[name] = before.get(name) or Track(id=name)
            track.append(state)
            modes = dict(
                zip(self._modes[estimate.model or next(iter(self._modes))], estimate.belief, strict=True)
            )
            track.metadata.update(existence=estimate.existence, modes=modes)
            track.metadata.update({"classes": estimate.classes} if estimate.classes else {})
            if estimate.confirmed:
                self._confirmed.add(track)

    def update_tracker(self, time: datetime.datetime, detections: Collection[Any]) -> Scan:
        """Take in one scan, which may be empty."""
        if (waited := (time - (self._latest or time)).total_seconds()) < 0:
            raise BeamschedError(f"scans must come in order of time, and {time} is before {self._latest}")
        origin, beam = self._origin or time, self._beam()
        pairs = [
            (self._plot(one, ((one.timestamp or time) - origin).total_seconds()), one) for one in detections
        ]
        pairs.sort(key=lambda pair: (pair[0].range, pair[0].azimuth))
        self._warn_of_misfit(plots := [plot for plot, _ in pairs], waited)
        predicted = {
            one.target: GaussianStatePrediction(*rest, time) for one, *rest in self._gaussians(waited)
        }
        self._scheduler.apply(Detections(plots, (time - origin).total_seconds(), None, beam), 0.0)
        self._origin, self._latest = origin, time
        self._extend_tracks(
            time, {name: pairs[at][1] for name, at, _ in self._scheduler.view.claims}, predicted
        )
        return time, self.tracks
