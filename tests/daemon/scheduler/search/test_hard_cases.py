"""Search under inputs that are legal and unusual."""

import math

from tests.support.kinematic import Straight, polar
from tests.support.search import Loop, answers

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


def test_an_overtaken_answer_with_a_wild_time_is_dated_by_its_look():
    loop = Loop({"sector": [30, 45]}).run(10, [A])
    while not (late := next(answers(loop.scheduler.decision, [A])))["plots"]:
        loop.run(0.1, [A])
    loop.send("tick", time=late["time"])
    loop.run(0.3, [A]).send("detections", **late | {"time": -1e100})
    assert is_finite(loop)
    assert loop.scheduler.view.counters["bad_times"] == 1
    assert len(loop.run(3, [A]).shown()) == 1
    assert loop.error(A) < 20


def test_an_airliner_overhead_is_inside_the_coverage_by_its_slant_range():
    loop, airliner = Loop({}), Straight(-12e3, 2e3, (200, 0))
    for time in range(1, 120):
        plot = polar(*airliner.at(time), 10e3)
        loop.send("detections", time=time, beam={"azimuth": plot["azimuth"], "width": 10}, plots=[plot])
        assert len(loop.shown()) == 1 or time < 4
    assert [one.event for one in loop.events] == ["confirmed"]
