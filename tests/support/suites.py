"""Small scenarios with [sensors], for the simulator and the commands."""

import numpy as np

from beamsched_offline import solve
from beamsched_offline.recordings.flights import Flight
from beamsched_protocol.scenario import parse_scenario

SITE = {"latitude": 60.0, "longitude": 10.0}
RADAR = {
    "step_seconds": 0.25,
    "beamwidth": 10.0,
    "range_error": 0.03,
    "azimuth_error": 0.06,
    "detection": 1.0,
    "ranges": [2, 100],
}
EXACT = RADAR | {"range_error": 1e-6, "azimuth_error": 1e-6}
_MODEL = {"kind": "kinematic", "modes": [{"name": "any", "noise": 2}]}


def scenario_of(sensors, **keys):
    """A key whose value is None is left out."""
    search = {"false_plots": 0.05, "new_targets": 0.05, "lifetime": 400, "cutoff": 2.0}
    fields = {
        "default_model": "plane",
        "models": {"plane": _MODEL},
        "search": search,
        "sensors": sensors,
    } | keys
    return parse_scenario({key: value for key, value in fields.items() if value is not None})


def tables_of(sensors, **keys):
    return solve(scenario_of(sensors, **keys))


def straight(east, north, velocity=(0, 0), seconds=60, up=None):
    """From a place in km, at a velocity in m/s."""
    times = np.array([0.0, seconds])
    places = np.array([east, north]) * 1e3 + np.outer(times, velocity)
    return Flight("", times, places, None if up is None else np.full(2, up))
