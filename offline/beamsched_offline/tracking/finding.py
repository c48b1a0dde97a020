"""A whole recording's tracks. Each sensor's are found by what is learned of it alone, and then fused."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from beamsched_protocol import BeamschedError, Scenario
from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel, shares_of

from .fusing import aligned, fused
from .learning import learn, with_traffic_of
from .mending import mended
from .plots import Indices, Plots, Recorded
from .running import pieces_of
from .setting import Setting
from .smoothing import smoothed
from .tidying import Tidy, tidied

FEWEST_TIMES = 5


@dataclass(frozen=True)
class OfSensor:
    """`paths` are among its own tidied plots. `fixed` counts the tracks left out for never moving."""

    name: str
    tidy: Tidy
    setting: Setting | None
    paths: list[Indices]
    fixed: int = 0


@dataclass(frozen=True)
class Found:
    """`plots` are the tidied ones of all `sensors`. `places` has the place among them of each in the file."""

    recorded: Recorded
    sensors: list[OfSensor]
    plots: Plots
    places: Indices
    paths: list[Indices]

    @property
    def lead(self) -> OfSensor:
        """The sensor with the most plots on tracks."""
        return max(self.sensors, key=lambda one: sum(map(len, one.paths)))

    @property
    def settings(self) -> dict[int, Setting]:
        return {number: one.setting for number, one in enumerate(self.sensors) if one.setting}

    @functools.cached_property
    def states(self) -> Array:
        """The columns of `smoothing`, for each of `plots`."""
        if self.lead.setting is None:
            return np.full((len(self.plots), 9), np.nan)
        return smoothed(self.plots, self.paths, self.settings, self.lead.setting)

    def names(self) -> list[str]:
        return [f"auto-{number}" for number in range(1, len(self.paths) + 1)]

    def labels(self) -> list[str]:
        """For each of the file's plots: its track, or nothing."""
        labels = np.full(len(self.plots), "", object)
        for name, path in zip(self.names(), self.paths, strict=True):
            labels[path] = name
        return list(labels[self.places])


def _as_stated(scenario: Scenario, guess: Setting) -> Setting:
    """The timing and the counts stay the recording's, since a scenario does not say where a beam went."""
    sensor, models = scenario.radar().sensor, scenario.models_of(KinematicModel)
    if scenario.search is None:
        models = {name: models[name] for name in [scenario.default_model or next(iter(models))]}
    usual = scenario.search.speed if scenario.search else 2 * guess.speed
    models = {name: replace(one, speed=one.speed or usual, hover=0) for name, one in models.items()}
    classes = sorted(zip([one.speed or usual for one in models.values()], shares_of(models), strict=True))[
        ::-1
    ]
    errors = {"range_error": 1e3 * sensor.range_error, "azimuth_error": math.radians(sensor.azimuth_error)}
    return replace(guess, stated=models, classes=classes, **errors)  # type: ignore[arg-type]


def _of_sensor(
    name: str,
    tidy: Tidy,
    scenario: Scenario | None,
    keeps_fixed: bool | None,
    progress: Callable[[str], None],
) -> OfSensor:
    plots, stated = tidy.plots, functools.partial(_as_stated, scenario) if scenario else None
    if (setting := learn(plots, stated, progress)) is None:
        return OfSensor(name, tidy, None, [])
    looks = setting.timing.looks(plots.times)
    pieces = pieces_of(plots, looks, setting, lambda at: progress(f"tracking, {at / len(plots):.0%}"))
    progress("joining tracks")
    paths, fixed = mended(plots, looks, pieces, setting, keeps_fixed)
    return OfSensor(name, tidy, with_traffic_of(plots, paths, setting) if paths else setting, paths, fixed)


def find_tracks(
    recorded: Recorded, scenario: Scenario | None, keeps_fixed: bool | None, progress: Callable[[str], None]
) -> Found:
    """A `scenario` gives the errors and the models."""
    if (count := len(np.unique(recorded.plots.times))) < FEWEST_TIMES:
        raise BeamschedError(
            f"the recording is too short: a track needs {FEWEST_TIMES} different times, and it has {count}"
        )
    sensors, places, paths, start = [], np.zeros(len(recorded.plots), np.intp), list[Indices](), 0
    with threadpool_limits(1):
        for number, name in enumerate(recorded.sensors):
            tidy = tidied(recorded.plots[is_own := recorded.plots.sensors == number])
            sensors.append(one := _of_sensor(name, tidy, scenario, keeps_fixed, progress))
            places[is_own], paths = start + tidy.places, paths + [start + path for path in one.paths]
            start += len(tidy.plots)
        columns = zip(*(vars(one.tidy.plots).values() for one in sensors), strict=True)
        found = Found(recorded, sensors, Plots(*map(np.concatenate, columns)), places, paths)
        if len(sensors) == 1 or not paths:
            return found
        paths = fused(found.plots, paths, found.states, found.settings)
    plots = aligned(found.plots, paths, found.states, [one is found.lead for one in sensors].index(True))
    return replace(found, plots=plots, paths=sorted(paths, key=lambda path: plots.times[path[0]]))
