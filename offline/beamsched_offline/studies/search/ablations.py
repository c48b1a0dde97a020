"""The index without one of its ways to tell classes apart. The simulated world stays the same."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from beamsched_protocol import Scenario, Tables
from beamsched_protocol.scenario.kinematic import ANY_RCS, KinematicModel, shares_of
from beamsched_protocol.scenario.radar import Sensor
from beamsched_protocol.tables.kinematic import Threat

from .suite import stations_of

_MOTION = ("modes", "switching", "climb_noise", "pull_noise", "speed", "hover")


class Variant(NamedTuple):
    """What the scheduler is told, whether plots say their `snr`, and whether cameras aim themselves."""

    tables: Tables
    tells_snr: bool = True
    is_greedy: bool = False


def _all_classes(tables: Tables, **keys: Any) -> Tables:
    models = {name: replace(one, **keys) for name, one in tables.scenario.models_of(KinematicModel).items()}
    return replace(tables, scenario=replace(tables.scenario, models=dict(models)))


def _all_sensors(scenario: Scenario, change: Callable[[Sensor], Sensor]) -> Scenario:
    if scenario.sensors is None:
        return replace(scenario, sensor=change(scenario.radar().sensor))
    stations = {name: replace(one, sensor=change(one.sensor)) for name, one in scenario.sensors.items()}
    return replace(scenario, sensors=stations)


def _without_cameras(tables: Tables) -> Tables:
    others = {name: one for name, one in stations_of(tables.scenario).items() if one.gives != "symbols"}
    return replace(tables, scenario=replace(tables.scenario, sensors=others), cameras={})


def _of_one_size(tables: Tables) -> Tables:
    """Each class has the mean and the spread of all targets together."""
    models = tables.scenario.models_of(KinematicModel)
    shares, (means, spreads) = shares_of(models), np.transpose([m.rcs or ANY_RCS for m in models.values()])
    mean = float(means @ shares)
    return _all_classes(tables, rcs=[mean, math.sqrt((spreads**2 + (means - mean) ** 2) @ shares)])


def _of_one_motion(tables: Tables) -> Tables:
    """That of the most threatening class, which is then tracked as well as before."""
    model = max(tables.scenario.models_of(KinematicModel).values(), key=lambda one: Threat(one).highest)
    return _all_classes(tables, **{key: getattr(model, key) for key in _MOTION})


def _of_one_dwell(tables: Tables, dwell: float) -> Tables:
    def fixed(sensor: Sensor) -> Sensor:
        if not sensor.dwells:
            return sensor
        return replace(sensor, dwells=[min(sensor.dwells, key=lambda one: abs(one - dwell))])

    return replace(tables, scenario=_all_sensors(tables.scenario, fixed))


def ablations(tables: Tables) -> dict[str, Variant]:
    """Those that make a difference to this scenario, by name."""
    stations, found = stations_of(tables.scenario).values(), {}
    if any(one.gives == "symbols" for one in stations):
        found["no camera"] = Variant(_without_cameras(tables))
        found["greedy camera"] = Variant(tables, is_greedy=True)
    if any(one.sensor.snr is not None for one in stations):
        found["no echoes"] = Variant(_of_one_size(tables), tells_snr=False)
    found["no motion"] = Variant(_of_one_motion(tables))
    choices = [dwells for one in stations if one.steered and len(dwells := one.sensor.dwells or []) > 1]
    for dwell in sorted({dwell for dwells in choices for dwell in dwells}):
        found[f"dwell of {dwell:g} s"] = Variant(_of_one_dwell(tables, dwell))
    return found
