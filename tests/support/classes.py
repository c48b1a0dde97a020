"""A small scenario of drones and birds, for the simulator."""

import dataclasses

from beamsched_offline import solve

from .suites import scenario_of, straight

PANEL = {
    "step_seconds": 0.1,
    "beamwidth": 10.0,
    "elevation_beamwidth": 20.0,
    "range_error": 0.003,
    "azimuth_error": 0.3,
    "range_rate_error": 1e-5,
    "ranges": [0.1, 2.01],
    "sector": [330, 30],
    "snr": 40,
    "threshold": 10,
}
CAMERA = {
    "kind": "identifier",
    "step_seconds": 1.0,
    "beamwidth": 5.0,
    "ranges": [0, 2],
    "symbols": ["rotors", "wings"],
    "observation": {"drone": [0.9, 0.1], "bird": [0.2, 0.8]},
}
_FLIER = {"kind": "kinematic", "speed": 10, "hover": 0}
CLASSES = {
    "drone": _FLIER | {"share": 0.25, "rcs": [-10, 2], "modes": [{"name": "steady", "noise": 0.1}]},
    "bird": _FLIER | {"rcs": [-20, 3], "threat": [[0, 0.01]], "modes": [{"name": "gliding", "noise": 2}]},
}
_SEARCH = {"false_plots": 0.05, "new_targets": 0.2, "lifetime": 80, "cutoff": 0.2}


def small_scenario(sensors=None, **keys):
    sensors = None if "sensor" in keys else sensors or {"panel": PANEL}
    return scenario_of(sensors, **{"models": CLASSES, "default_model": "drone", "search": _SEARCH} | keys)


def small_tables(sensors=None, **keys):
    return solve(small_scenario(sensors, **keys))


def flier(kind, east, north, velocity=(0, 0), seconds=20, up=30, rcs=None):
    return dataclasses.replace(straight(east, north, velocity, seconds, up), kind=kind, rcs=rcs)
