"""From Stone Soup's states and detections to places. Its x, y and z in metres are east, north and up."""

import math
from typing import Any

import numpy as np
from stonesoup.models.base import LinearModel
from stonesoup.types.state import State

from beamsched_protocol.scenario import Array


def mean_of(state: Any) -> Array:
    """The `state_vector` of particles has a column for each, so their `mean` goes first."""
    return np.asarray(getattr(state, "mean", state.state_vector), float).ravel()


def polar(offset: Array) -> dict[str, Any]:
    """Our fields for a place relative to the sensor. A third number gives an elevation."""
    east, north, *up = offset.tolist()
    fields = {
        "range": math.hypot(east, north, *up) / 1e3,
        "azimuth": math.degrees(math.atan2(east, north)) % 360,
    }
    return fields | {"elevation": math.degrees(math.atan2(up[0], math.hypot(east, north)))} if up else fields


def position_of(sensor: Any, size: int) -> Array:
    return np.append(np.asarray(sensor.position, float), 0.0)[:size]


def state_of(detection: Any, model: Any) -> Array | None:
    """A state that would give this detection. None if the model cannot tell, as from a bearing alone."""
    if isinstance(model, LinearModel):
        return np.asarray(np.linalg.pinv(model.matrix()) @ mean_of(detection))
    if not hasattr(model, "inverse_function"):
        return None
    try:
        return np.asarray(model.inverse_function(detection), float).ravel()
    except NotImplementedError:
        return None


def covariance_of(state: Array, model: Any, mapping: list[int]) -> Array:
    """Of a detection's place: H+ R H+', where H+ inverts the model's slope with respect to position."""
    slope = model.matrix() if isinstance(model, LinearModel) else model.jacobian(State(state))
    inverse = np.linalg.pinv(np.asarray(slope, float)[:, mapping])
    return np.asarray(inverse @ np.asarray(model.covar(), float) @ inverse.T)
