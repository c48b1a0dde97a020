import math

import numpy as np
import pytest

from beamsched_daemon import Scheduler
from beamsched_protocol import Refused
from beamsched_protocol.messages import parse
from tests.support.kinematic import Straight, pencil_tables, polar
from tests.support.search import QUARTER, Loop, answers, off, search_tables

A, B = Straight(), Straight(90e3, 20e3, (-150, 100), "b")


def told(loop):
    return [(one.event, one.reason) for one in loop.events]


def test_targets_are_found_confirmed_and_ended_under_names_that_never_recur():
    loop = Loop().run(15, [A, B])
    assert told(loop) == [("confirmed", "plots")] * 2
    assert max(loop.error(A), loop.error(B)) < 100
    assert {look.purpose for look in loop.looks} == {"search", "confirm", "track"}
    assert all((look.target is None) == (look.purpose == "search") for look in loop.looks)
    assert len(loop.run(12, [B]).shown()) == 1
    assert told(loop)[2:] == [("ended", "missed")]
    assert len(loop.run(15, [A, B]).shown()) == 2
    assert len({one.target for one in loop.events}) == 3


def test_a_stray_plot_is_never_shown_or_announced():
    loop = Loop()
    loop.sight({"range": 80, "azimuth": 45})
    (stray,) = loop.scheduler.estimates()
    assert 0 < stray.existence < 0.8
    assert not stray.confirmed
    assert not loop.run(20).scheduler.estimates()
    assert not loop.events


def test_a_target_that_leaves_the_coverage_is_hidden_at_once_and_then_ends():
    leaving = Straight(60e3, 2.5e3, (0, -250))
    loop = Loop().run(9, [leaving])
    assert loop.shown()
    assert not loop.run(2, [leaving]).shown()
    assert told(loop.run(30, [leaving]))[1] == ("ended", "left the coverage")


@pytest.mark.parametrize("has_velocity", [True, False])
def test_a_cue_joins_its_track_and_its_name_then_serves_for_that(has_velocity):
    loop = Loop().run(12, [A, B])
    cue = polar(*A.at(loop.time)) | ({"velocity": A.velocity} if has_velocity else {})
    loop.send(
        "reinit", time=loop.time, targets={"spi": cue | {"offset": -2}, "new": {"range": 150, "azimuth": 9}}
    )
    rows = {row.alias or row.target: row for row in loop.scheduler.view.rows(loop.scheduler.view.ids, 0)}
    assert len(rows) == 3
    assert (rows["spi"].offset, rows["spi"].target[:5], rows["new"].confirmed) == (-2, "auto-", True)
    loop.send("reinit", time=loop.time, targets={"spi": {"offset": 1}})
    assert len(loop.scheduler.view.ids) == 3
    loop.send("track", target="spi", action="drop")
    assert rows["spi"].target not in loop.scheduler.view.ids
    assert told(loop)[-1] == ("ended", "dropped")


def test_plots_join_a_track_that_the_spi_began():
    loop = Loop()
    loop.send("reinit", time=0, targets={"a": polar(*A.at(0)) | {"velocity": A.velocity}})
    assert [one.target for one in loop.run(20, [A]).scheduler.estimates()] == ["a"]
    assert loop.error(A) < 50


def test_an_offset_buys_a_track_more_looks():
    counts = []
    for offset in (0, -20):
        loop = Loop()
        loop.send(
            "reinit", time=0, targets={"a": polar(*A.at(0)) | {"velocity": A.velocity, "offset": offset}}
        )
        counts.append(sum(look.target == "a" for look in loop.run(10, [A]).looks))
    assert counts[1] > 3 * counts[0]


def patch(rng, centre=(40e3, 40e3)):
    def extra(look):
        plots = [polar(*place) for place in centre + rng.normal(size=(rng.poisson(12), 2)) * 2e3]
        return [plot for plot in plots if off(plot["azimuth"], look.azimuth) < 1]

    return extra


def test_a_patch_of_clutter_is_learned_and_an_aircraft_that_crosses_it_keeps_its_track():
    loop, extra = Loop({"sector": [20, 70]}), patch(np.random.default_rng(0))
    crossing = Straight(23e3, 40e3, (250, 0))
    loop.run(30, [crossing], extra)
    name, before = min(loop.shown(), key=lambda one: one.east).target, len(loop.events)
    loop.run(70, [crossing], extra)
    assert [one.target for one in loop.shown()] == [name]
    assert loop.error(crossing) < 150
    assert sum(one.event == "confirmed" for one in loop.events[before:]) <= 1
    assert loop.scheduler.view.search()["false_plots"] < 0.1


def test_the_even_level_of_false_plots_is_learned():
    rng = np.random.default_rng(0)
    loop = Loop().run(
        30,
        extra=lambda look: [
            {"range": km, "azimuth": look.azimuth + rng.uniform(-1, 1)}
            for km in rng.uniform(5, 250, rng.poisson(2))
        ],
    )
    assert loop.scheduler.view.search()["false_plots"] == pytest.approx(2, rel=0.2)
    assert len(loop.shown()) <= 1


def test_search_turns_to_where_targets_have_appeared():
    loop = Loop()
    for number in range(5):
        speed = 200 * math.cos(number), 200 * math.sin(number)
        loop.run(15, [Straight(100e3 - speed[0] * loop.time, 30e3 - speed[1] * loop.time, speed)])
    looks = loop.run(35).looks[-250:]
    there, elsewhere = (sum(off(look.azimuth, aim) < 8 for look in looks) for aim in (73, 20))
    assert there > 1.3 * elsewhere


def test_doppler_gives_a_new_track_its_speed_and_tells_two_plots_apart():
    loop = Loop(QUARTER | {"range_rate_error": 0.001})
    loop.sight({"range": 80, "azimuth": 45, "range_rate": 0.2})
    (first,) = loop.scheduler.estimates()
    assert first.velocity == pytest.approx([141.4, 141.4], abs=1)
    loop.sight(
        {"range": 80.02, "azimuth": 45, "range_rate": 0.0}, {"range": 80.05, "azimuth": 45, "range_rate": 0.2}
    )
    (shown,) = loop.shown()
    assert (shown.target, shown.position) == (first.target, pytest.approx(80.035, abs=0.003))


def test_a_plot_counts_by_its_own_errors_and_at_its_own_time():
    moved = []
    for more in ({}, {"range_error": 0.3}):
        loop = Loop().run(10, [A])
        before = polar(*A.at(loop.time + 0.1))
        loop.sight(before | {"range": before["range"] + 0.06} | more, azimuth=before["azimuth"])
        moved.append(loop.error(A))
    assert moved[0] > 5 * moved[1]
    earlier = polar(*A.at(loop.time - 2))
    loop.sight(earlier | {"time": loop.time - 2}, azimuth=earlier["azimuth"])
    assert len(loop.scheduler.estimates()) == 1
    assert loop.error(A) < 10


def test_identity_outweighs_a_nearer_plot_but_is_no_proof():
    def named(flight, time):
        return polar(*flight.at(time)) | {"identity": "4b1803"}

    loop = Loop().run(10, [A], plot=named)
    ((name, identity),) = [
        (row.target, row.identity) for row in loop.scheduler.view.rows(loop.scheduler.view.ids, 0)
    ]
    true = named(A, loop.time + 0.1)
    loop.sight(true | {"identity": "other"}, true | {"range": true["range"] + 0.09}, azimuth=true["azimuth"])
    assert identity == "4b1803"
    assert loop.scheduler.estimates([name])[0].position > true["range"] + 0.02
    loop.run(10, [A], plot=lambda flight, time: named(flight, time) | {"identity": "changed"})
    assert [(row.target, row.identity) for row in loop.scheduler.view.rows([name], 0)] == [(name, "changed")]


def test_jamming_keeps_the_confirmed_tracks_bounds_the_others_and_leaves_no_blindness():
    rng, loop = np.random.default_rng(0), Loop({"sector": [25, 55]}).run(10, [A])
    (before,) = loop.shown()

    def jam(look):
        return [
            {"range": km, "azimuth": look.azimuth + x}
            for km, x in rng.uniform((5, -1), (250, 1), (1023, 2)).tolist()
        ]

    loop.run(6, [A], jam)
    assert [one.target for one in loop.shown()] == [before.target]
    assert len(loop.scheduler.view.ids) <= 1000
    assert loop.scheduler.view.counters["jammed_looks"] == 60
    assert len(loop.run(10, [A, Straight(60e3, 70e3)]).shown()) == 2


def test_tentative_tracks_are_bounded_however_many_plots_seem_new():
    rng, loop = np.random.default_rng(0), Loop({}, {"new_targets": 3})
    for at in range(40):
        loop.sight(
            *({"range": km, "azimuth": 9 * at} for km in rng.uniform(5, 250, 60).tolist()), azimuth=9 * at
        )
    assert 800 < loop.scheduler.view.search()["tentative"] <= 1000
    assert loop.scheduler.view.counters["crowded_out_tracks"]


def test_one_wild_time_ends_no_track():
    loop = Loop().run(10, [A])
    loop.send("detections", time=loop.time + 5000, beam={"azimuth": 40}, plots=[])
    loop.sight()
    assert len(loop.shown()) == 1
    assert told(loop) == [("confirmed", "plots")]


def test_tracks_pass_between_tables_with_search_and_without():
    loop = Loop().run(10, [A])
    loop.sight({"range": 200, "azimuth": 45})
    modes = {
        key: loop.scheduler.tables.scenario.models["aircraft"].__dict__[key] for key in ("modes", "switching")
    }
    tables = pencil_tables(
        {"modes": [vars(mode) for mode in modes["modes"]], "switching": modes["switching"].tolist()}
    )
    named = loop.scheduler.under(tables)
    (name,) = named.view.ids
    assert (
        named.handle(parse(b"measurement", {"target": name, "time": 11, **polar(*A.at(11))})).target == name
    )
    with pytest.raises(Refused, match=r"need a scenario that has a \[search\] table"):
        named.handle(parse(b"detections", {"plots": []}))
    assert [one.confirmed for one in named.under(search_tables()).estimates()] == [True]


@pytest.mark.parametrize("sensor", [{"sector": [20, 70]}, {"sector": [30, 60], "elevations": [0, 6]}])
def test_a_restart_at_any_point_changes_no_decision(sensor):
    loop, extra = Loop(sensor, {"max_revisit": 20}, beams=2), patch(np.random.default_rng(0))
    plain, restarted, waiting = loop.scheduler, loop.scheduler.under(loop.scheduler.tables), []
    for cycle in range(150):
        found = answers(plain.decision, [A], lambda flight, time: polar(*flight.at(time), 2e3))
        waiting += [
            one | {"plots": one["plots"] + extra(look)}
            for look, one in zip(plain.decision.looks, found, strict=True)
        ]
        events = [parse(b"tick", {"time": plain.decision.looks[0].time})]
        events += [parse(b"detections", waiting.pop(cycle % 3 - 1)) for _ in range(len(waiting) - 4)]
        for event in events:
            assert plain.handle(event) == restarted.handle(event)
        if cycle % 7 == 0:
            restarted = Scheduler(plain.tables, plain.options, restarted.snapshot())
    assert any(one.confirmed for one in plain.estimates())
