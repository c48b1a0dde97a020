"""Search under inputs that are legal and unusual."""

import math

import numpy as np
import pytest

from beamsched_daemon.sensors.clutter import Clutter
from beamsched_daemon.sensors.plot import Plot
from beamsched_daemon.sensors.sensor import Beam
from beamsched_protocol.messages import parse
from tests.support.gaussians import sensor
from tests.support.kinematic import Straight, polar, ring
from tests.support.search import Loop, answers, off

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


@pytest.mark.parametrize("share", [1, 0.5])
def test_a_look_teaches_the_level_of_false_plots_by_the_share_of_the_ranges_that_it_covers(share):
    loop, rng = Loop({"ranges": [2.6, 98.2]}), np.random.default_rng(0)
    for _ in range(400):
        (look,) = loop.scheduler.decision.looks
        beam = {"azimuth": look.azimuth, "range": look.range, "range_window": share * look.range_window}
        places = rng.uniform(-0.5, 0.5, (rng.poisson(2 * share), 2)) * (beam["range_window"], 2)
        plots = [{"range": look.range + km, "azimuth": look.azimuth + x} for km, x in places.tolist()]
        loop.send("detections", time=look.time, beam=beam, plots=plots)
    assert loop.scheduler.view.search()["false_plots"] == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_whole_scans_of_many_targets_show_them_all_by_the_fourth(seed):
    rng, loop = np.random.default_rng(seed), Loop({})
    places = rng.uniform(15e3, 240e3, 150) * np.exp(1j * rng.uniform(0, math.tau, 150))
    ways = rng.uniform(100, 250, 150) * np.exp(1j * rng.uniform(0, math.tau, 150))
    for scan in range(1, 9):
        plots = [polar(one.real, one.imag) for one in (places + ways * 4 * scan).tolist()]
        loop.send("detections", time=4 * scan, beam={"azimuth": 0, "width": 360}, plots=plots)
        assert len(loop.shown()) == 150 or scan < 4
    assert len(loop.events) == 150


def rain(rng, count=40):
    def plots(look):
        places = rng.uniform((60, -1), (100, 1), (count * (off(look.azimuth, 0) < 30), 2))
        return [{"range": km, "azimuth": look.azimuth + x} for km, x in places.tolist()]

    return plots


def found_where_it_rained(loop, rng):
    """Of ten targets that appear there now, how many are shown 90 s later."""
    places = rng.uniform(70e3, 90e3, 10) * np.exp(1j * np.radians(np.linspace(-22, 22, 10)))
    ways = 100 * np.exp(1j * rng.uniform(0, math.tau, 10))
    starts = places - ways * loop.time
    flights = [Straight(z.imag, z.real, (w.imag, w.real)) for z, w in zip(starts, ways, strict=True)]
    loop.run(90, flights)
    return sum(loop.error(flight) < 500 for flight in flights) if loop.shown() else 0


@pytest.mark.parametrize("seed", range(2))
def test_a_shower_is_counted_takes_few_looks_and_leaves_no_blindness(seed):
    rng, loop = np.random.default_rng(seed), Loop({}).run(30)
    looks = loop.run(60, extra=rain(rng)).looks[-600:]
    assert np.mean([off(look.azimuth, 0) < 30 for look in looks]) < 0.3
    assert loop.scheduler.view.counters["jammed_looks"] > 30
    assert not loop.run(60).shown()
    assert found_where_it_rained(loop, rng) >= 9


def paced(loop, flights, seconds, ahead=0.0, speed=1.0):
    """The radar's clock is `ahead` of the true time, which passes `speed` times as fast as the host's."""
    for _ in range(round(10 * seconds)):
        loop.time += 0.1
        (look,) = (decision := loop.scheduler.decision).looks
        plots = [one for f in flights if off((one := polar(*f.at(loop.time)))["azimuth"], look.azimuth) < 1]
        event = parse(b"detections", {"time": loop.time + ahead, "cycle": decision.cycle, "plots": plots})
        loop.scheduler.handle(event, 1.8e9 + loop.time / speed)
    return {one.target for one in loop.shown()}


def test_a_clock_that_kept_pace_with_the_hosts_and_then_leaps_has_stepped():
    loop, flights = Loop({}), ring(30)
    names = paced(loop, flights, 90)
    assert len(names) == 30
    assert paced(loop, flights, 0.5, ahead=18) == paced(loop, flights, 20, ahead=18) == names
    assert loop.scheduler.view.counters["clock_steps"] == 1
    assert loop.scheduler.decision.looks[0].time == pytest.approx(loop.time + 18.1)


def test_answers_by_the_clock_before_its_step_and_one_wrong_time_do_no_harm():
    loop, flights = Loop({"sector": [30, 45]}), [A]
    names = paced(loop, flights, 8)
    for ahead in (18, 0, 18, 0, 0, 0):
        assert paced(loop, flights, 0.1, ahead) == names
    assert loop.scheduler.decision.looks[0].time == pytest.approx(loop.time + 0.1)
    assert loop.scheduler.view.counters["clock_steps"] == 1


@pytest.mark.parametrize("speed", [1.5, 40])
def test_a_simulation_that_outruns_the_host_may_leap(speed):
    loop = Loop({"sector": [30, 45]})
    paced(loop, [A], 15, speed=speed)
    paced(loop, [], 0.1, ahead=18, speed=speed)
    assert loop.scheduler.view.now == pytest.approx(33.1)
    assert not loop.scheduler.view.counters["clock_steps"]


def test_a_drizzle_that_the_map_has_learned_is_forgotten_soon_after_it_stops():
    rng, loop = np.random.default_rng(0), Loop({"sector": [330, 30]})
    loop.run(120, extra=rain(rng, 8)).run(60)
    assert found_where_it_rained(loop, rng) >= 9


@pytest.mark.long
def test_a_flood_that_stays_is_learned_and_is_then_no_fault():
    loop, extra = Loop({"sector": [0, 8]}), rain(np.random.default_rng(0))
    counts = [
        loop.run(seconds, extra=extra).scheduler.view.counters["jammed_looks"] for seconds in (20, 360, 20)
    ]
    assert 190 < counts[0] < counts[1] == counts[2]


@pytest.mark.parametrize("age", [0.5, 8])
def test_a_late_plot_from_the_spi_is_fused_once_and_a_wild_one_is_not(age):
    loop, east = Loop({"sector": [30, 45]}).run(10, [A]), []
    (track,) = loop.shown()
    for metres in (0, 60, 60, 9e3):
        place = np.add(A.at(loop.time - age), (metres, 0))
        loop.send("reinit", time=loop.time, targets={track.target: polar(*place) | {"time": loop.time - age}})
        east.append(1e3 * (loop.shown()[0].east - track.east))
    assert abs(east[0]) < 1
    assert 0.05 < abs(east[1] - east[0]) < 30
    assert east[1] == east[2] == east[3]
    assert [loop.scheduler.view.counters[name] for name in ("stale_plots", "outlier_plots")] == [1, 1]


def test_a_late_named_plot_with_a_wild_time_starts_a_track_that_can_be_forecast():
    loop = Loop().run(1)
    loop.send("measurement", target="a", cycle=2, time=-1e99, **polar(*A.at(0)))
    assert is_finite(loop)
    assert not loop.run(1).scheduler.estimates()
    assert loop.events[-1].reason != "failed"


def test_under_jamming_the_density_of_false_plots_is_the_true_one_at_every_range():
    rng, radar = np.random.default_rng(0), sensor(ranges=[5, 250])
    places = rng.uniform((5e3, -0.017), (250e3, 0.017), (1000, 2)).tolist()
    echoes = Clutter(radar, 0.2).weigh([Plot(radar, 0, *place) for place in places], Beam(radar, 0, 0), [])
    each_metre = [echo.false * echo.plot.range * math.radians(2) for echo in echoes if echo.plot.range > 6e3]
    assert each_metre == pytest.approx([1000 / 245e3] * len(each_metre))
