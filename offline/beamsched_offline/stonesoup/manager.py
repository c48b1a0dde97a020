"""The kinematic scheduler as a sensor manager of Stone Soup."""

import datetime
from collections.abc import Collection
from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.sensormanager import SensorManager

from beamsched_protocol import BeamschedError, Tables

from ..single import refuse_several
from .pointing import Pointing
from .sensors import action_toward, check_steerable, made_tables


class IndexManager(SensorManager):  # type: ignore[misc]
    """Points rotating radars, such as `RadarRotatingBearingRange`.

    For each, it runs the daemon's scheduler on the detections that your tracks were updated with. Lengths are
    metres. Call `choose_actions` once for each step, after updating the tracks.
    """

    transition_model: Any = Property(
        default=None,
        doc="The targets' motion, from which one mode is made. By default, the reward function's.",
    )
    tables: Tables | None = Property(default=None, doc="Kinematic tables, in place of the transition model.")
    velocity_mapping: tuple[int, int] = Property(
        default=(1, 3), doc="Where a state has its x and y velocity."
    )

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if not self.sensors:
            raise BeamschedError("IndexManager needs a sensor to point")
        for sensor in self.sensors:
            check_steerable(sensor)
        if self.tables is None and self.transition_model is None:
            predictor = getattr(self.reward_function, "predictor", None)
            self.transition_model = getattr(predictor, "transition_model", None)
        if (self.tables is None) == (self.transition_model is None):
            raise BeamschedError("give IndexManager either a transition_model or kinematic tables")
        if self.tables is not None and self.tables.kind != "kinematic":
            raise BeamschedError("IndexManager needs kinematic tables, and these are for Markov models")
        if self.tables is not None and self.tables.scenario.search:
            raise BeamschedError("IndexManager follows your tracks, so its tables must have no [search]")
        if self.tables is not None:
            refuse_several(self.tables.scenario, "IndexManager", "it takes its sensors from Stone Soup")
        self._pointings: dict[Any, Pointing] = {}

    def _begin(self, tracks: Collection[Any], timestamp: datetime.datetime) -> None:
        """Sensors choose in the order of their places, so that a run can be repeated."""
        start, speeds = max(track.timestamp for track in tracks), list(self.velocity_mapping)
        for sensor in sorted(self.sensors, key=lambda one: np.ravel(one.position).tolist()):
            step = (timestamp - (sensor.timestamp or start)) or datetime.timedelta(seconds=1)
            tables = self.tables or made_tables(sensor, tracks, self.transition_model, speeds[0], step)
            self._pointings[sensor] = Pointing(sensor, tables, speeds, start, len(self.sensors) > 1)

    def choose_actions(
        self, tracks: Collection[Any], timestamp: datetime.datetime, nchoose: int = 1, **keywords: Any
    ) -> list[dict[Any, list[Any]]]:
        """One choice, whatever `nchoose` is. With no tracks the beams stay where they are."""
        if not self._pointings and not tracks:
            return [
                {
                    sensor: [action_toward(sensor, one, None, None) for one in sensor.actions(timestamp)]
                    for sensor in self.sensors
                }
            ]
        if not self._pointings:
            self._begin(tracks, timestamp)
        named, covered = {str(one.id): one for one in sorted(tracks, key=lambda one: str(one.id))}, set[str]()
        for pointing in self._pointings.values():
            pointing.hear(named)
        return [{sensor: one.actions(timestamp, covered) for sensor, one in self._pointings.items()}]
