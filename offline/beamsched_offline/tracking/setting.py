"""The numbers that the tracker needs for one sensor, and the scenario that states them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamsched_protocol.scenario import Array, to_fields
from beamsched_protocol.scenario.kinematic import KinematicModel, Mode

from .timing import Timing

# Clutter and new targets are mapped as for a beam of so many degrees. Heights spread over so many.
BEAMWIDTH, _ELEVATIONS = 2.0, 10.0
# The rates of switching among the modes, in each interval. They suit aircraft and boats alike.
_SWITCHING = np.array([[0, 0.015, 0.005], [0.06, 0, 0.03], [0.015, 0.15, 0]])
# A new track must live through three waits with no plot, and ends at an error of two cutoffs.
_CUTOFF_WAITS = 1.5
MOST_AZIMUTH_ERROR = 30.0
_CLASS_NAMES = ("target", "slow", "slower", "slowest")


def angle_errors(angle: Array | float, length: Array | float, metres: Array | float) -> Array:
    """In radians.

    Across the beam a plot is off by both errors, since nearby a target's size is a wide angle.
    """
    return np.asarray(np.minimum(np.hypot(angle, length / (metres + 1e-9)), math.radians(MOST_AZIMUTH_ERROR)))


def _in_units(model: KinematicModel, metre: float, second: float) -> KinematicModel:
    modes = [Mode(one.name, one.noise * metre**2 / second**3, one.turn_rate / second) for one in model.modes]
    speed = None if model.speed is None else model.speed * metre / second
    return KinematicModel(modes, model.switching / second, share=model.share, speed=speed)


@dataclass(frozen=True)
class Setting:
    """In metres, radians and seconds."""

    timing: Timing
    reach: float
    range_error: float
    azimuth_error: float
    # The speed and the share of each class, with the fastest first.
    classes: list[tuple[float, float]]
    # The share of its squared speed by which a target's velocity wanders in an interval: at least, at most.
    wander: tuple[float, float]
    # The mean seconds from one look to the next, and what one look gives.
    look_seconds: float
    detection: float
    false_plots: float
    new_targets: float
    lifetime: float
    # Nine in ten of the waits between a target's plots are shorter than this.
    long_wait: float
    elevation_error: float | None = None
    rate_error: float | None = None
    # How much a target's height, range rate and strength change from plot to plot, by those names.
    changes: dict[str, float] = field(default_factory=dict)
    # The user's own models, each with a speed. They take the place of `classes` and `wander`.
    stated: dict[str, KinematicModel] | None = None

    @property
    def speed(self) -> float:
        return self.classes[0][0]

    def models(self) -> dict[str, KinematicModel]:
        if self.stated:
            return self.stated
        interval, models = self.timing.interval, {}
        for name, (speed, share) in zip(_CLASS_NAMES, self.classes, strict=False):
            noises = np.geomspace(min(self.wander), max(self.wander), 3) * speed * speed / interval
            modes = list(map(Mode, ("cruising", "drifting", "manoeuvring"), noises.tolist()))
            models[name] = KinematicModel(modes, _SWITCHING / interval, share=share, speed=speed)
        return models

    def by_scan(self) -> "Setting":
        """The same for looks that come once in an interval, as those of a live radar would."""
        looks = self.timing.interval / self.look_seconds
        detection, false_plots = min(self.detection * looks, 0.9), self.false_plots * looks
        return replace(self, look_seconds=self.timing.interval, detection=detection, false_plots=false_plots)

    def fields(self, metre: float = 1.0, second: float = 1.0) -> dict[str, Any]:
        """The keys of a scenario, in which a `metre` and a `second` have these lengths.

        Its beam goes round in the time of a look.
        """
        km, models = metre / 1e3, self.models()
        errors = math.hypot(self.range_error, self.azimuth_error * self.reach)
        angles = {"azimuth_error": self.azimuth_error, "elevation_error": self.elevation_error}
        return {
            "default_model": next(iter(models)),
            "step_seconds": second * self.look_seconds * BEAMWIDTH / 360,
            "sensor": {
                "beamwidth": BEAMWIDTH,
                "elevation_beamwidth": _ELEVATIONS,
                "range_error": km * self.range_error,
                **{
                    key: math.degrees(angle_errors(angle, self.range_error, self.reach / 3).item())
                    for key, angle in angles.items()
                    if angle is not None
                },
                **({"range_rate_error": km / second * self.rate_error} if self.rate_error else {}),
                "detection": self.detection,
                "ranges": [0, km * self.reach],
            },
            "search": {
                "false_plots": self.false_plots * BEAMWIDTH / 360,
                "new_targets": self.new_targets / second,
                "lifetime": self.lifetime * second,
                "cutoff": km * (_CUTOFF_WAITS * self.speed * self.long_wait + 3 * errors),
                "speed": self.speed * metre / second,
            },
            "models": {name: to_fields(_in_units(one, metre, second)) for name, one in models.items()},
            "targets": [],
        }
