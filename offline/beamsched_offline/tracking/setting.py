"""The numbers that the tracker needs, and the scenario that states them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from beamsched_protocol.scenario import Array
from beamsched_protocol.scenario.kinematic import KinematicModel, Mode

from .scans import Scans

MODEL = "target"
# Clutter and new targets are mapped as for a beam of so many degrees. Heights spread over so many.
BEAMWIDTH, _ELEVATIONS = 2.0, 10.0
# The rates of switching among the modes, in each period. They suit aircraft and boats alike.
_SWITCHING = np.array([[0, 0.015, 0.005], [0.06, 0, 0.03], [0.015, 0.15, 0]])
# A new track must live through three scans with no plot, and ends at an error of two cutoffs.
_CUTOFF_SCANS = 1.5
MOST_AZIMUTH_ERROR = 30.0


def three_modes(quiet: float, loud: float, period: float) -> KinematicModel:
    noises = np.geomspace(min(quiet, loud), max(quiet, loud), 3).tolist()
    modes = list(map(Mode, ("cruising", "drifting", "manoeuvring"), noises))
    return KinematicModel(modes, _SWITCHING / period)


@dataclass(frozen=True)
class Setting:
    """In metres, radians and seconds. Across the beam, a plot is off by both of its errors."""

    scans: Scans
    reach: float
    range_error: float
    azimuth_error: float
    model: KinematicModel
    speed: float
    # In one look.
    detection: float
    false_plots_a_scan: float
    new_targets: float
    lifetime: float

    def azimuth_errors(self, metres: Array | float) -> Array:
        """In degrees. Near the radar, a target's own size is a wide angle."""
        radians = np.hypot(self.azimuth_error, self.range_error / (metres + 1e-3))
        return np.asarray(np.minimum(np.degrees(radians), MOST_AZIMUTH_ERROR))

    def fields(self) -> dict[str, Any]:
        """The keys of a scenario, whose beam takes as long to go round as the recording's."""
        period, model = self.scans.period, self.model
        spread = _CUTOFF_SCANS * self.speed * period + 3 * math.hypot(
            self.range_error, self.azimuth_error * self.reach
        )
        return {
            "default_model": MODEL,
            "step_seconds": self.scans.look_period * BEAMWIDTH / 360,
            "sensor": {
                "beamwidth": BEAMWIDTH,
                "elevation_beamwidth": _ELEVATIONS,
                "range_error": self.range_error / 1e3,
                "azimuth_error": self.azimuth_errors(self.reach / 3).item(),
                "detection": self.detection,
                "ranges": [0, self.reach / 1e3],
            },
            "search": {
                "false_plots": self.false_plots_a_scan * BEAMWIDTH / 360,
                "new_targets": self.new_targets,
                "lifetime": self.lifetime,
                "cutoff": spread / 1e3,
                "speed": self.speed,
            },
            "models": {
                MODEL: {
                    "kind": "kinematic",
                    "modes": [vars(mode) for mode in model.modes],
                    "switching": model.switching.tolist(),
                }
            },
            "targets": [],
        }
