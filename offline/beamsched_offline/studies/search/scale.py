"""The sizes of a simulation, which differ between airliners at 250 km and birds at 2."""

from typing import NamedTuple

import numpy as np

from beamsched_protocol import Scenario
from beamsched_protocol.scenario.coverage import Coverage
from beamsched_protocol.scenario.kinematic import KinematicModel, shares_of

# The usual sizes suit targets of this speed in m/s, and a reach and a range error of so many metres.
_USUAL_SPEED, _USUAL_REACH, _USUAL_ERROR = 200.0, 250e3, 30.0
_FINEST_INTERVAL = 0.1
# The sky begins full and the picture empty, so this many looks are not scored, or this share of a lifetime.
_WARM_UP_STEPS, _WARM_UP_LIFETIMES = 600, 0.5
# The picture is scored after every so many looks, or so many times while a target covers the cutoff.
_SCORE_EVERY, _SCORES_A_CUTOFF = 10, 40
# Clutter drifts at no more than this share of the targets' speed.
_DRIFT = 0.25


class Scale(NamedTuple):
    """In metres and seconds.

    The truth is kept at each `interval`, and a flight with no heights flies at `height`. False plots' range
    rates have the standard deviation `false_rate`. A patch of clutter offers `patch_plots` at each look, and
    fewer where it spans fewer range cells. The picture is scored after each `score_every` steps of the lead
    sensor, from `warm_up` on.
    """

    interval: float = 0.5
    height: float = 6000.0
    false_rate: float = 5.0
    patch_plots: float = 8.0
    score_every: int = _SCORE_EVERY
    warm_up: float = 0.0


def scale_of(scenario: Scenario, step: float) -> Scale:
    """The lead sensor looks each `step`. The usual sizes hold unless a key of classes or echoes is set."""
    assert scenario.search is not None
    search, lead, models = scenario.search, scenario.radar().sensor, scenario.models_of(KinematicModel)
    usual = Scale(warm_up=_WARM_UP_STEPS * step)
    sensors = [one.sensor for one in scenario.sensors.values()] if scenario.sensors else [lead]
    if not (
        scenario.has_classes
        or any(model.speed or model.rcs or model.heights for model in models.values())
        or any(one.snr is not None or one.blind_speed for one in sensors)
    ):
        return usual
    speed = float(np.dot(shares_of(models), [model.speed or search.speed for model in models.values()]))
    size = Coverage(lead, True).farthest / _USUAL_REACH
    return Scale(
        max(usual.interval * min(speed / _USUAL_SPEED, 1), _FINEST_INTERVAL),
        usual.height * min(size, 1),
        min(usual.false_rate, _DRIFT * speed),
        usual.patch_plots * min(size * _USUAL_ERROR / (1e3 * lead.range_error), 1),
        max(round(1e3 * search.cutoff / speed / _SCORES_A_CUTOFF / step), 1),
        max(usual.warm_up, _WARM_UP_LIFETIMES * search.lifetime),
    )
