import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from beamsched_protocol import BeamschedError, Tick
from tests.support.kinematic import Straight, cued, pencil_tables, polar, ring
from tests.support.search import Loop, off

SECTORS = st.tuples(st.floats(0, 360), st.floats(0.01, 150)).map(
    lambda one: [one[0], (one[0] + one[1]) % 360]
)
SENSORS = st.fixed_dictionaries(
    {"blanked": st.lists(SECTORS, min_size=1, max_size=3), "beamwidth": st.floats(1, 25)},
    optional={"boresight": st.floats(0, 360)},
)


def touches(sensor, azimuth):
    width = sensor["beamwidth"] / math.cos(math.radians(azimuth - sensor.get("boresight", azimuth)))
    edges = azimuth + np.linspace(-0.5, 0.5, 4001) * width
    return any(((edges - start) % 360 <= (end - start) % 360).any() for start, end in sensor["blanked"])


def is_in_the_clear(sensor, flight):
    """Whether it starts well within the array's reach, and well away from every blanked sector."""
    azimuth = polar(*flight.at(0))["azimuth"]
    is_reached = off(azimuth, sensor.get("boresight", azimuth)) < 50
    return is_reached and not any(touches(sensor, azimuth + shift) for shift in np.arange(-4, 5))


def unless_all_blanked(make):
    try:
        return make()
    except BeamschedError as error:
        assume("no room" not in str(error))
        raise


@settings(max_examples=25)
@given(SENSORS, st.booleans())
def test_no_search_ever_touches_a_blanked_sector(sensor, has_deadlines):
    loop = unless_all_blanked(lambda: Loop(sensor, {"max_revisit": 2} if has_deadlines else {}, beams=3))
    edges = [edge + shift for sector in sensor["blanked"] for edge in sector for shift in (-0.3, 0.3)]
    cues = {f"t{at}": {"range": 30, "azimuth": edge, "offset": -50} for at, edge in enumerate(edges)}
    loop.send("track", target="t0", action="add", max_revisit=2)
    loop.send("reinit", time=0, targets=cues)
    looks = loop.run(3).looks
    assert len({look.time for look in looks}) == 30
    assert not any(touches(sensor, look.azimuth) for look in looks)


@settings(max_examples=25)
@given(SENSORS)
def test_no_look_at_a_named_target_touches_one_even_if_the_radar_follows_its_rate(sensor):
    tables = unless_all_blanked(lambda: pencil_tables({"max_revisit": 9}, sensor))
    edges = [
        math.radians(edge + shift) for sector in sensor["blanked"] for edge in sector for shift in (-3, 0, 3)
    ]
    flights = [
        Straight(9e3 * math.sin(one), 9e3 * math.cos(one), name=f"e{at}") for at, one in enumerate(edges)
    ]
    flights += ring(8)
    scheduler = cued(*flights, tables=tables, beams=2)
    looks = [look for cycle in range(1, 25) for look in scheduler.handle(Tick(time=cycle / 2)).looks]
    assert not any(
        touches(sensor, look.azimuth + lag * look.azimuth_rate) for look in looks for lag in (0, 1)
    )
    # The sectors can hide every flight, and then no look is right.
    assert looks or not any(is_in_the_clear(sensor, flight) for flight in flights)


def test_a_named_target_outside_the_coverage_gets_no_look_until_it_comes_in():
    coming, inside = Straight(-3e3, 50e3, name="coming"), Straight()
    scheduler = cued(coming, inside, tables=pencil_tables(sensor={"sector": [0, 90], "ranges": [5, 100]}))
    flights, times = {one.name: one for one in (coming, inside)}, []
    for _ in range(60):
        (look,) = scheduler.decision.looks
        times += [look.time] * (look.target == "coming")
        scheduler.handle(flights[look.target].plot(look.time))
    assert 10 < times[0] < 17


def test_a_sector_across_north_is_searched_whole_and_nothing_else():
    aims = np.array([look.azimuth for look in Loop({"sector": [340, 30]}).run(4).looks])
    signed = np.sort((aims + 180) % 360 - 180)
    assert -20 <= signed[0] < -18.9
    assert 28.9 < signed[-1] <= 30
    assert np.diff(signed).max() <= 2


def test_off_boresight_the_wider_beam_needs_fewer_looks():
    aims = np.array([look.azimuth for look in Loop({"boresight": 90}).run(30).looks])
    assert aims.min() >= 30
    assert aims.max() <= 150
    assert (abs(aims - 90) > 50).sum() < 0.9 * (abs(aims - 90) < 10).sum()


def test_a_search_over_both_angles_finds_targets_above_each_other():
    heights = {"low": 1e3, "high": 6e3}
    flights = [Straight(name=name) for name in heights]
    loop = Loop({"sector": [30, 50], "elevations": [0, 10]})
    loop.run(25, flights, plot=lambda flight, time: polar(*flight.at(time), heights[flight.name]))
    assert sorted(one.height for one in loop.shown()) == pytest.approx([1, 6], abs=0.05)
    assert loop.error(flights[0]) < 50
    assert len(loop.looks) == 250
    assert all(0 < look.elevation < 10 for look in loop.looks)


def test_several_beams_share_the_work():
    loop = Loop({}, beams=6).run(3)
    aims = np.sort([look.azimuth for look in loop.looks])
    assert len(aims) == 180
    assert np.mean(np.diff(aims) >= 1.5) > 0.9


@pytest.mark.parametrize(("search", "is_kept"), [({"max_revisit": 8}, True), ({}, False)])
def test_max_revisit_reaches_every_direction_however_busy_the_tracks_are(search, is_kept):
    loop, flight = Loop(search=search), Straight()
    loop.send(
        "reinit", time=0, targets={"a": polar(*flight.at(0)) | {"velocity": flight.velocity, "offset": -1e7}}
    )
    looks = loop.run(30, [flight]).looks
    gaps = [
        np.diff([0.1, *(look.time for look in looks if off(aim, look.azimuth) <= 1), 30]).max()
        for aim in np.arange(0.1, 90, 0.7)
    ]
    assert (max(gaps) <= 8 + 1e-6) == is_kept
    assert sum(look.target == "a" for look in looks) > 100
    assert not loop.scheduler.view.search()["overdue"]


def test_a_look_over_some_ranges_says_nothing_of_a_track_beyond_them():
    flight = Straight()
    loop = Loop().run(10, [flight])
    beam = {"azimuth": polar(*flight.at(10))["azimuth"], "width": 20}
    for at in range(1, 6):
        loop.send("detections", time=10 + at, beam=beam | {"range": 150, "range_window": 50}, plots=[])
    assert loop.shown()
    for at in range(6, 10):
        loop.send("detections", time=10 + at, beam=beam, plots=[])
    assert not loop.shown()


@pytest.mark.parametrize("sensor", [{"sector": [0, 90], "blanked": [[40, 85]]}, {"sector": [310, 40]}])
def test_tracks_that_fly_where_the_beam_may_not_go_do_not_hold_it_at_the_edge(sensor):
    flights = [Straight(km * 500, km * 866, (260, -150), f"at {km}") for km in (15, 20, 25)]
    loop, indices = Loop(sensor).run(10, flights), []
    for _ in range(60):
        indices += [one.index for one in loop.run(1, flights).scheduler.estimates()]
    assert sum(event.event == "confirmed" for event in loop.events) >= len(flights)
    assert min(indices) > -1e4
    assert len(loop.looks) == 700
    assert sum(off(look.azimuth, 39) < 2 for look in loop.looks[-400:]) < 0.2 * 400
