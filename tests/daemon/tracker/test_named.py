import math

import numpy as np
import pytest

from beamsched_daemon import Scheduler
from beamsched_protocol import BeamschedError, Measurement, Refused, Reinit, Reset, Tick, Track
from beamsched_protocol.messages import parse
from tests.support.kinematic import Straight, cued, pencil_tables, polar
from tests.support.models import range_tables


def follow(scheduler, flight, times, rng=None):
    for time in times:
        scheduler.handle(flight.plot(float(time), *(rng.normal(size=2) * 25 if rng else (0, 0))))


def only(scheduler):
    (estimate,) = scheduler.estimates()
    return estimate


def off_aim(look, place):
    return math.remainder(polar(*place)["azimuth"] - look.azimuth, 360)


def test_a_decision_aims_one_step_ahead_with_rates():
    flight = Straight()
    (look,) = cued(flight).decision.looks
    here, later = polar(*flight.at(0.5)), polar(*flight.at(0.51))
    assert (look.target, look.time) == ("a", 0.5)
    assert [look.range, look.azimuth] == pytest.approx([here["range"], here["azimuth"]], abs=1e-4)
    rates = [(later[key] - here[key]) / 0.01 for key in ("range", "azimuth")]
    assert [look.range_rate, look.azimuth_rate] == pytest.approx(rates, rel=1e-3)
    assert 0.3 < look.range_window < 1
    assert look.elevation is None


@pytest.mark.parametrize(
    "start", [(-3e3, 50e3), (-3e3, 0.0), (-3e3, 20.0)], ids=["north", "overhead", "beside"]
)
def test_a_track_stays_sound_across_north_and_past_the_radar(start):
    flight = Straight(*start)
    scheduler = cued(flight)
    for time in np.arange(0.5, 30, 0.5):
        (look,) = scheduler.decision.looks
        assert 0 <= look.azimuth < 360
        assert abs(off_aim(look, flight.at(time))) < 0.1 or math.hypot(*flight.at(time)) < 100
        follow(scheduler, flight, [time])
        assert flight.error(scheduler) < 2
    assert scheduler.view.counters["outlier_plots"] == 0


@pytest.mark.parametrize("gap", [3600, 500_000])
def test_a_track_comes_back_after_a_long_time_with_no_look(gap):
    flight = Straight(velocity=(200 * 3600 / gap, 0))
    scheduler = cued(flight)
    scheduler.handle(Tick(time=float(gap)))
    assert 10 < only(scheduler).error < math.inf
    follow(scheduler, flight, gap + np.arange(1, 40), np.random.default_rng(0))
    assert flight.error(scheduler) < 3e3 * only(scheduler).error < 3000
    assert scheduler.view.counters["outlier_plots"] == 0


@pytest.mark.parametrize("late", [9, 12, 14])
def test_a_late_plot_gives_what_it_would_have_given_in_order(late):
    flight, noises = Straight(), np.random.default_rng(0).normal(size=(16, 2)) * 30
    plots = [flight.plot(2.0 * (at + 1), *noise) for at, noise in enumerate(noises)]
    in_order, shuffled = cued(flight), cued(flight)
    for plot in plots:
        in_order.handle(plot)
    for plot in [*plots[:late], *plots[late + 1 :]]:
        shuffled.handle(plot)
    assert only(shuffled) != only(in_order)
    shuffled.handle(plots[late])
    assert only(shuffled) == only(in_order)


def test_a_plot_that_is_repeated_or_older_than_the_history_is_counted_and_left_out():
    flight = Straight()
    follow(scheduler := cued(flight), flight, range(1, 30))
    before = only(scheduler)
    follow(scheduler, flight, [2.5, 29, 28])
    assert only(scheduler) == before
    assert scheduler.view.counters["stale_plots"] == 3


def test_an_spi_plot_is_fused_at_its_own_age_and_with_its_own_error():
    flight, errors = Straight(), []
    for spi in ({"range_error": 0.03, "azimuth_error": 0.06}, {"range_error": 0.5, "azimuth_error": 1}):
        scheduler = cued(flight, tables=pencil_tables(spi=spi))
        follow(scheduler, flight, [1, 2])
        scheduler.handle(Tick(time=20.0))
        before = only(scheduler).error
        scheduler.handle(Reinit({"a": Reset(**polar(*flight.at(12)), time=12.0)}))
        assert only(scheduler).time == 20
        assert flight.error(scheduler) < 30
        errors.append(only(scheduler).error / before)
    assert errors[0] < 0.7 < errors[1] < 1


def test_a_wild_plot_is_counted_and_changes_nothing():
    flight = Straight()
    spared, hit = cued(flight), cued(flight)
    follow(spared, flight, range(1, 10))
    for time in range(1, 10):
        hit.handle(flight.plot(time - 0.5, 20e3, -9e3))
        hit.handle(flight.plot(float(time)))
    assert only(hit) == only(spared)
    assert hit.view.counters["outlier_plots"] == 9


def test_three_outliers_that_agree_start_the_track_afresh():
    follow(scheduler := cued(Straight()), moved := Straight(45e3, 40e3, (0, -250)), range(1, 12))
    assert moved.error(scheduler) < 10
    assert [scheduler.view.counters[name] for name in ("outlier_plots", "track_restarts")] == [2, 1]


@pytest.mark.parametrize("cue_has_elevation", [True, False])
def test_with_elevation_range_is_slant_and_the_aim_has_an_elevation(cue_has_elevation):
    flight, rng, scheduler = Straight(-15e3, 12e3), np.random.default_rng(1), Scheduler(pencil_tables())
    cue = polar(*flight.at(0), 9e3) | ({} if cue_has_elevation else {"elevation": None})
    scheduler.handle(Reinit({"a": Reset(**cue, velocity=flight.velocity)}, 0.0))
    heights = []
    for time in np.arange(1.0, 150):
        plot = polar(*flight.at(time), 9e3 - 10 * time)
        plot = {key: value + rng.normal() * (0.03 if key == "range" else 0.06) for key, value in plot.items()}
        # A plot with no elevation is still a slant range.
        scheduler.handle(Measurement("a", **plot | ({"elevation": None} if time % 5 == 0 else {}), time=time))
        heights.append(only(scheduler).height * 1e3 - (9e3 - 10 * time))
    (look,), truth = scheduler.decision.looks, polar(*flight.at(149.5), 9e3 - 1495)
    assert flight.error(scheduler) < 40
    assert np.std(heights[20:]) < 15
    assert [look.range, look.azimuth, look.elevation] == pytest.approx(list(truth.values()), abs=0.1)
    assert look.elevation_rate == pytest.approx(
        polar(*flight.at(150.5), 9e3 - 1505)["elevation"] - truth["elevation"], abs=0.03
    )
    assert scheduler.view.counters["outlier_plots"] == 0


def search(scheduler, inside):
    """The number of looks until one has the target in its beam."""
    for looks in range(1, 40):
        (look,) = scheduler.decision.looks
        if inside(look):
            return looks
        scheduler.handle(Measurement("a", missed=True, cycle=scheduler.decision.cycle, time=look.time))
    return math.inf


@pytest.mark.parametrize("beams_off", [1, -1, 2])
def test_after_a_miss_the_beam_searches_to_the_sides(beams_off):
    flight = Straight(0, 20e3, (0, 0.0))
    (scheduler := cued(flight)).handle(Tick(time=30.0))
    assert (
        1
        < search(scheduler, lambda look: abs(math.remainder(look.azimuth - 2 * beams_off, 360)) < 1)
        <= 3 + 2 * abs(beams_off)
    )


def test_old_misses_fade_so_that_the_search_comes_back_to_the_prediction():
    flight = Straight(0, 60e3, (0, 50.0))
    (scheduler := cued(flight)).handle(Tick(time=10.0))
    for _ in range(9):
        scheduler.handle(Measurement("a", missed=True, time=scheduler.decision.looks[0].time))
    assert abs(off_aim(scheduler.decision.looks[0], flight.at(15))) > 1
    scheduler.handle(Tick(time=70.0))
    assert abs(off_aim(scheduler.decision.looks[0], flight.at(70))) < 1


def test_the_search_goes_up_and_down_too():
    scheduler = Scheduler(pencil_tables())
    scheduler.handle(Reinit({"a": Reset(**polar(0, 20e3, 3e3), velocity=[0, 0])}, 0.0))
    scheduler.handle(Tick(time=20.0))
    above = polar(0, 20e3, 3e3)["elevation"] + 2
    assert (
        1
        < search(scheduler, lambda look: abs(look.elevation - above) < 1 and abs(off_aim(look, (0, 1))) < 1)
        < 8
    )


def test_a_sharp_track_that_went_undetected_is_looked_for_in_the_same_place():
    flight = Straight(0, 100e3)
    follow(scheduler := cued(flight), flight, range(1, 9))
    for time in (8.5, 9.0):
        scheduler.handle(Measurement("a", missed=True, time=time))
        assert abs(off_aim(scheduler.decision.looks[0], flight.at(time + 0.5))) < 0.01


def test_a_miss_makes_a_manoeuvre_likelier_and_the_error_larger():
    missed, waited = cued(Straight(0, 15e3)), cued(Straight(0, 15e3))
    for scheduler, event in ((missed, Measurement("a", missed=True, time=20.5)), (waited, Tick(time=20.5))):
        scheduler.handle(Tick(time=20.0))
        scheduler.handle(event)
    assert sum(only(missed).belief[2:]) > 1.5 * sum(only(waited).belief[2:])
    assert only(missed).error > only(waited).error


def test_a_target_that_has_gone_does_not_keep_the_beam():
    flights = {name: Straight(20e3 * at, 40e3, (0, 50), name) for at, name in enumerate("abc")}
    scheduler, looks = cued(*flights.values()), []
    for _ in range(2000):
        (look,) = scheduler.decision.looks
        looks.append(look.target)
        missed = Measurement("a", missed=True, time=look.time)
        scheduler.handle(missed if look.target == "a" else flights[look.target].plot(look.time))
    assert 3 <= looks.count("a") < 12
    assert "a" in looks[200:]


def test_a_target_with_no_plot_waits_for_one():
    scheduler = Scheduler(pencil_tables({"max_revisit": 2}))
    assert scheduler.handle(Track("a", "add")).looks == []
    assert only(scheduler).east is None
    for time in range(5):
        assert scheduler.handle(Tick(time=float(time))).reason == "rest"
    assert scheduler.view.overdue == 0
    assert scheduler.handle(Straight().plot(5.0)).targets == ["a"]


@pytest.mark.parametrize(
    ("topic", "fields", "words"),
    [
        ("measurement", {"symbol": 1}, "symbol is for Markov models"),
        ("measurement", {"likelihood": [1, 1]}, "likelihood is for Markov models"),
        ("measurement", {"range": 5}, "needs both range and azimuth"),
        ("measurement", {"range": -5, "azimuth": 0}, "range must be from 0"),
        ("measurement", {"range": 5, "azimuth": "north"}, "azimuth must be a finite number"),
        ("measurement", {"range": 5, "azimuth": 1, "elevation": 91}, "elevation must be"),
        ("reinit", {"state": 0}, "state is for Markov models"),
        ("reinit", {"velocity": [1, 2]}, "needs both range and azimuth"),
        ("reinit", {"range": 5, "azimuth": 1, "velocity": 200}, "velocity must be two numbers"),
        ("reinit", {"range": 5, "azimuth": 1, "velocity": [1, math.nan]}, "velocity must be two numbers"),
        ("reinit", {"range": 5, "azimuth": 1, "time": "noon"}, "time must be a finite number"),
        ("track", {"action": "add", "belief": [1]}, "has 5 modes"),
    ],
)
def test_a_message_that_does_not_fit_is_refused_and_changes_nothing(topic, fields, words):
    scheduler = cued(Straight())
    before, fields = (
        scheduler.snapshot(),
        {"targets": {"a": fields}} if topic == "reinit" else {"target": "b"} | fields,
    )
    with pytest.raises(Refused, match=words):
        scheduler.handle(parse(topic.encode(), fields | {"time": 9}))
    assert scheduler.snapshot() == before


def test_markov_targets_ignore_the_kinematic_fields_whatever_they_hold():
    plain, given = Scheduler(range_tables(2)), Scheduler(range_tables(2))
    extra = {"azimuth": "NE", "elevation": math.nan, "velocity": 3}
    for scheduler, more in ((plain, {}), (given, extra)):
        scheduler.handle(parse(b"reinit", {"targets": {"t1": {"range": 10} | more}}))
        scheduler.handle(parse(b"measurement", {"target": "t0", "range": 40} | more))
    assert plain.decision == given.decision
    assert plain.decision.looks is None


def test_tables_of_the_other_kind_are_refused():
    one_mode = {"modes": [{"name": "only", "noise": 1}], "switching": [[0]]}
    markov = Scheduler(range_tables(1))
    kinematic = pencil_tables()
    renamed = pencil_tables(models={"m": {"kind": "kinematic", **one_mode}}, default_model="m")
    with pytest.raises(BeamschedError, match="kinematic in the tables, but the state is not"):
        markov.under(renamed)
    stored = Scheduler(renamed)
    stored.handle(Straight().plot(0))
    with pytest.raises(BeamschedError, match="Markov in the tables, but the state is not"):
        Scheduler(range_tables(0), snapshot=stored.snapshot())
    assert Scheduler(range_tables(0)).under(kinematic).decision.looks == []
