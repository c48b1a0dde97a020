"""Search under inputs that are legal and unusual."""

import math

from tests.support.kinematic import Straight
from tests.support.search import Loop

A = Straight()


def is_finite(loop):
    return all(
        math.isfinite(one.east + one.north + one.error + one.index) for one in loop.scheduler.estimates()
    )


def test_a_plot_at_the_radar_itself_does_no_harm():
    loop = Loop({"elevations": [0, 30], "ranges": None}, {"new_targets": 100})
    for _ in range(3):
        (look,) = loop.scheduler.decision.looks
        loop.send("detections", time=look.time, plots=[{"range": 0, "azimuth": look.azimuth}])
    assert loop.scheduler.estimates()
    assert is_finite(loop)
