"""The kinematic scheduler as a sensor manager of Stone Soup."""

import datetime
import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.sensormanager import SensorManager
from stonesoup.types.angle import Angle
from stonesoup.types.update import Update

from beamsched_daemon import Scheduler
from beamsched_protocol import BeamschedError, Measurement, Reinit, Reset, Tables, Tick, Track
from beamsched_protocol.scenario import parse_scenario

from ..solvers.pool import solve

# Stone Soup's radars see whatever is in their beam, and our filter needs some chance of a miss.
_DETECTION = 0.99
# A target counts as inside a wide beam if its edge is this many of the target's errors away.
_MARGIN = 2.0
_WIDEST_BEAM = 180.0


def _polar(offset: Any) -> dict[str, Any]:
    """Stone Soup's x and y in metres are east and north."""
    east, north = map(float, np.ravel(offset)[:2])
    return {"range": math.hypot(east, north) / 1e3, "azimuth": math.degrees(math.atan2(east, north)) % 360}


class IndexManager(SensorManager):  # type: ignore[misc]
    """Points one rotating radar that stands still, such as a `RadarRotatingBearingRange`.

    It runs the daemon's scheduler on the detections that your tracks were updated with. Lengths are metres.
    Call `choose_actions` once for each step, after updating the tracks.
    """

    transition_model: Any = Property(default=None, doc="The targets' motion, from which one mode is made.")
    tables: Tables | None = Property(default=None, doc="Kinematic tables, in place of the transition model.")
    velocity_mapping: tuple[int, int] = Property(
        default=(1, 3), doc="Where a state has its x and y velocity."
    )

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if len(self.sensors) != 1 or not all(hasattr(one, "dwell_centre") for one in self.sensors):
            raise BeamschedError("IndexManager points exactly one sensor, which must have a dwell_centre")
        if (self.tables is None) == (self.transition_model is None):
            raise BeamschedError("give IndexManager either a transition_model or kinematic tables")
        if self.tables is not None and self.tables.kind != "kinematic":
            raise BeamschedError("IndexManager needs kinematic tables, and these are for Markov models")
        (self._sensor,) = self.sensors
        self._scheduler: Scheduler | None = None
        self._origin = self._looked_at = datetime.datetime.min
        # By id: the time of the last state of the track that the scheduler has had.
        self._heard: dict[str, datetime.datetime] = {}

    def _made_tables(self, tracks: Collection[Any], step: datetime.timedelta) -> Tables:
        """A new track is taken to be as uncertain as the first ones are."""
        sensor, at, speed_at = self._sensor, self._sensor.position_mapping[0], self.velocity_mapping[0]
        azimuth_error, range_error = np.sqrt(np.diag(sensor.noise_covar)).tolist()
        noise = self.transition_model.covar(time_interval=step)[speed_at, speed_at] / step.total_seconds()
        spread = float(np.median([math.sqrt(track.covar[at, at]) for track in tracks]))
        distance = float(np.median([self._place(track.state_vector)["range"] for track in tracks])) * 1e3
        fields = {
            "default_model": "target",
            "step_seconds": step.total_seconds(),
            "sensor": {
                "beamwidth": min(math.degrees(sensor.fov_angle), _WIDEST_BEAM),
                "range_error": range_error / 1e3,
                "azimuth_error": math.degrees(azimuth_error),
                "detection": _DETECTION,
            },
            "spi": {
                "range_error": spread / 1e3,
                "azimuth_error": math.degrees(spread / max(distance, 2 * spread)),
                "speed_error": float(
                    np.median([math.sqrt(track.covar[speed_at, speed_at]) for track in tracks])
                ),
            },
            "models": {"target": {"kind": "kinematic", "modes": [{"name": "steady", "noise": float(noise)}]}},
        }
        return solve(parse_scenario(fields))

    def _place(self, state_vector: Any) -> dict[str, Any]:
        position = np.ravel(state_vector)[list(self._sensor.position_mapping[:2])]
        return _polar(position - np.ravel(self._sensor.position)[:2])

    def _seconds(self, time: datetime.datetime) -> float:
        return (time - self._origin).total_seconds()

    def _plots(self, name: str, track: Any) -> Iterator[Measurement]:
        """Newest first. Of several hypotheses, the likeliest counts."""
        for state in reversed(track.states):
            if state.timestamp <= self._heard[name]:
                return
            hypothesis = state.hypothesis if isinstance(state, Update) else None
            if hasattr(hypothesis, "single_hypotheses"):
                hypothesis = max(hypothesis, key=lambda one: one.probability)  # type: ignore[arg-type]
            if hypothesis:
                detection = hypothesis.measurement
                model = detection.measurement_model or self._sensor.measurement_model
                yield Measurement(
                    name,
                    **self._place(model.inverse_function(detection)),
                    time=self._seconds(state.timestamp),
                )

    def _catch_up(self, scheduler: Scheduler, tracks: dict[str, Any]) -> None:
        asked, now = scheduler.decision.target, self._seconds(self._looked_at)
        plots = [one for name in tracks if name in self._heard for one in self._plots(name, tracks[name])]
        events: list[Any] = [Track(name, "drop") for name in self._heard.keys() - tracks.keys()]
        cues = {
            name: Reset(
                **self._place(track.state_vector),
                velocity=np.ravel(track.state_vector)[list(self.velocity_mapping)].astype(float).tolist(),
                time=self._seconds(track.timestamp),
            )
            for name, track in tracks.items()
            if name not in self._heard
        }
        # A miss speaks of the open look, so it comes before anything else ends that cycle.
        if asked in tracks and all(plot.target != asked for plot in plots):
            scheduler.handle(Measurement(asked, missed=True, time=now))
        events += [Reinit(cues, now)] * bool(cues) + sorted(plots, key=lambda plot: plot.time or 0)
        for event in events + [Tick(time=now)] * bool(cues and not plots):
            scheduler.handle(event)
        self._heard = {name: track.timestamp for name, track in tracks.items()}

    def _azimuth(self, scheduler: Scheduler, time: float) -> float | None:
        """The scheduler's aim. A wide beam is then turned aside to take in the most that it can beside."""
        if not scheduler.decision.looks:
            return None
        look, half = scheduler.decision.looks[0], math.degrees(self._sensor.fov_angle) / 2
        aim = look.azimuth + look.azimuth_rate * (time - look.time)
        if half <= math.degrees(self._sensor.resolution):
            return aim
        # For each target: the turns from the aim that keep it well inside, and its worth.
        spans = {}
        for one in scheduler.estimates():
            place = np.array([one.east, one.north]) * 1e3 + np.array(one.velocity) * (time - (one.time or 0))
            aside = 0.0 if one.target == look.target else math.remainder(_polar(place)["azimuth"] - aim, 360)
            room = half - math.degrees(
                _MARGIN * (one.error or 0) / max(one.position, 1e-9) + self._sensor.resolution
            )
            spans[one.target] = (aside - room, aside + room, -one.index)
        lowest, highest, _ = spans[look.target or ""]
        best, most = 0.0, 0.0
        for start in sorted({lowest} | {span[0] for span in spans.values() if lowest <= span[0] <= highest}):
            inside = [span for span in spans.values() if span[0] <= start <= span[1]]
            if start <= highest and (worth := sum(span[2] for span in inside)) > most:
                best, most = (start + min(span[1] for span in inside)) / 2, worth
        return aim + best

    def _action(self, generator: Any, azimuth: float | None) -> Any:
        """Stone Soup's angles run anticlockwise from the sensor's x axis, in steps of its resolution."""
        start, resolution = float(generator.initial_value), float(generator.resolution)
        turn = 0.0
        if azimuth is not None:
            bearing = math.radians(90 - azimuth) - float(self._sensor.orientation[2, 0])
            turn = math.remainder(bearing - start, math.tau)
        reach = math.floor(float(generator.angle_delta) / resolution * (1 - 1e-9))
        steps = min(max(round(turn / resolution), -reach), reach)
        return generator.action_from_value(Angle(start + steps * resolution))

    def choose_actions(
        self, tracks: Collection[Any], timestamp: datetime.datetime, nchoose: int = 1, **keywords: Any
    ) -> list[dict[Any, list[Any]]]:
        """One choice, whatever `nchoose` is. With no tracks the beam stays where it is."""
        if self._scheduler is None and tracks:
            self._origin = self._looked_at = max(track.timestamp for track in tracks)
            step = (timestamp - (self._sensor.timestamp or self._origin)) or datetime.timedelta(seconds=1)
            self._scheduler = Scheduler(self.tables or self._made_tables(tracks, step))
            for listed in list(self._scheduler.view.ids):
                self._scheduler.handle(Track(listed, "drop"))
        azimuth = None
        if self._scheduler is not None:
            self._catch_up(
                self._scheduler, {str(track.id): track for track in sorted(tracks, key=lambda t: str(t.id))}
            )
            azimuth, self._looked_at = self._azimuth(self._scheduler, self._seconds(timestamp)), timestamp
        (generator,) = self._sensor.actions(timestamp)
        return [{self._sensor: [self._action(generator, azimuth)]}]
