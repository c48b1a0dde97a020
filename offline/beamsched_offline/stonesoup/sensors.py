"""Which of Stone Soup's sensors we can point, the scenario that states one, and the actions that turn it."""

import datetime
import math
from collections.abc import Collection
from typing import Any

import numpy as np
from stonesoup.types.angle import Angle

from beamsched_protocol import BeamschedError, Tables
from beamsched_protocol.scenario import parse_scenario

from ..solvers.pool import solve
from .places import mean_of, position_of

# Stone Soup's radars see whatever is in their beam, and our filter needs some chance of a miss.
_DETECTION = 0.99
_WIDEST_BEAM = 180.0


def tilts(sensor: Any) -> bool:
    return hasattr(sensor, "tilt_centre")


def check_steerable(sensor: Any) -> None:
    name, steered = type(sensor).__name__, set(getattr(sensor, "_actionable_properties", ()))
    if not hasattr(sensor, "dwell_centre") or not hasattr(sensor, "fov_angle"):
        why = "it has no dwell_centre and fov_angle, so no beam to turn"
    elif "dwell_centre" not in steered:
        why = "it scans by itself, and takes no action"
    elif others := steered - {"dwell_centre", "tilt_centre"}:
        why = f"we set only dwell_centre and tilt_centre, and it also has {', '.join(sorted(others))}"
    elif np.shape(sensor.noise_covar) not in ([(3, 3)] if tilts(sensor) else [(1, 1), (2, 2)]):
        why = "it must measure a bearing, perhaps a range, and an elevation only if it has a tilt_centre"
    elif tilts(sensor) and abs(float(sensor.orientation[0, 0])) > 1e-9:
        why = "it is rolled, so its dwell and tilt are not azimuth and elevation"
    else:
        return
    raise BeamschedError(f"IndexManager cannot point a {name}: {why}")


def made_tables(
    sensor: Any, tracks: Collection[Any], motion: Any, speed_at: int, step: datetime.timedelta
) -> Tables:
    """A new track is taken to be as uncertain as the first ones, and so is a range that is not measured."""
    if not all(hasattr(track.state, "covar") for track in tracks):
        raise BeamschedError(
            "a track's state has no covariance to make a model from: give IndexManager tables"
        )
    mapping = list(sensor.position_mapping[:2])
    spread, speed_error = (
        float(np.median([math.sqrt(track.covar[at, at]) for track in tracks]))
        for at in (mapping[0], speed_at)
    )
    distance = float(
        np.median([math.dist(mean_of(t.state)[mapping], position_of(sensor, 2)) for t in tracks])
    )
    errors = np.sqrt(np.diag(sensor.noise_covar)).tolist()
    *upward, azimuth_error, range_error = errors if len(errors) > 1 else [*errors, spread]
    noise = motion.covar(time_interval=step)[speed_at, speed_at] / step.total_seconds()
    own = {
        "beamwidth": min(math.degrees(sensor.fov_angle), _WIDEST_BEAM),
        "range_error": range_error / 1e3,
        "azimuth_error": math.degrees(azimuth_error),
        "detection": _DETECTION,
    }
    for error in upward:
        own["elevation_beamwidth"] = min(math.degrees(sensor.vertical_extent), _WIDEST_BEAM)
        own["elevation_error"] = math.degrees(error)
    fields = {
        "default_model": "target",
        "step_seconds": step.total_seconds(),
        "sensor": own,
        "spi": {
            "range_error": spread / 1e3,
            "azimuth_error": math.degrees(spread / max(distance, 2 * spread)),
            "speed_error": speed_error,
        },
        "models": {"target": {"kind": "kinematic", "modes": [{"name": "steady", "noise": float(noise)}]}},
    }
    return solve(parse_scenario(fields))


def azimuth_of(sensor: Any, dwell: float) -> float:
    """Stone Soup's angles run anticlockwise from the sensor's x axis."""
    return (90 - math.degrees(dwell + float(sensor.orientation[2, 0]))) % 360


def action_toward(sensor: Any, generator: Any, azimuth: float | None, elevation: float | None) -> Any:
    """The nearest that it can reach, in steps of its resolution. With no angle it stays."""
    start, resolution, turn = float(generator.initial_value), float(generator.resolution), 0.0
    reach = math.floor(float(generator.angle_delta) / resolution * (1 - 1e-9))
    lowest, highest = -reach, reach
    if generator.attribute == "tilt_centre":
        lowest = max(lowest, math.ceil((generator.min_tilt - start) / resolution))
        highest = min(highest, math.floor((generator.max_tilt - start) / resolution))
        if elevation is not None:
            turn = math.radians(elevation) - float(sensor.orientation[1, 0]) - start
    elif azimuth is not None:
        turn = math.remainder(math.radians(azimuth_of(sensor, start) - azimuth), math.tau)
    steps = min(max(round(turn / resolution), lowest), highest)
    return generator.action_from_value(Angle(start + steps * resolution))
