"""The keys of a scenario with classes. All but the models are first guesses that suit the recording."""

import math
from typing import Any

import numpy as np

from beamsched_protocol.scenario.kinematic import KinematicModel

from ...recordings.flights import Flight
from ..kinematic import KinematicOptions

# The radar reaches this much further than the farthest plot, and at least so many metres.
_REACH, _LEAST_REACH = 1.1, 100.0
# The beam can go round while the fastest class crosses this share of the reach.
_SWEEP = 0.05
# An error counts as a lost target once it is the way that the fastest class goes in so many such sweeps.
_CUTOFF_SWEEPS = 2.0
_FALSE_PLOTS = 0.01
# In degrees. With no elevations to search, one beam takes in every height.
_FAN = 180.0


def _model_fields(model: KinematicModel) -> dict[str, Any]:
    traits = {key: getattr(model, key) for key in ("share", "speed", "rcs", "heights", "hover")}
    return {
        "kind": "kinematic",
        **{key: value for key, value in traits.items() if value is not None},
        "modes": [{key: value for key, value in vars(mode).items() if value} for mode in model.modes],
        "switching": model.switching.tolist(),
    }


def fitted_fields(
    models: dict[str, KinematicModel], flights: list[Flight], options: KinematicOptions
) -> dict[str, Any]:
    """What follows from the recording. The user's own numbers go on top of it."""
    sensor = options.sensor
    farthest = max(
        np.hypot(np.hypot(*one.places.T), 0 if one.heights is None else one.heights).max() for one in flights
    )
    reach = max(_REACH * float(farthest), _LEAST_REACH)
    starts, ends = np.array([one.times[[0, -1]] for one in flights]).T
    sweep = _SWEEP * reach / max(model.speed or 0 for model in models.values())
    error = math.hypot(1e3 * sensor["range_error"], math.radians(sensor["azimuth_error"]) * reach)
    return {
        "default_model": next(iter(models)),
        "step_seconds": min(sweep * sensor["beamwidth"] / 360, 60.0),
        "sensor": {"elevation_beamwidth": _FAN, "ranges": [0, reach / 1e3]},
        "search": {
            "false_plots": _FALSE_PLOTS,
            "new_targets": len(flights) / float(ends.max() - starts.min()),
            "lifetime": max(float((ends - starts).mean()), 1.0),
            "cutoff": (_CUTOFF_SWEEPS * _SWEEP * reach + 3 * error) / 1e3,
        },
        "models": {name: _model_fields(model) for name, model in models.items()},
        "targets": [],
    }
