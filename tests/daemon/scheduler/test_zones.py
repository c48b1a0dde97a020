"""Zones against Shapely, and the alerts that targets raise."""

import math

import numpy as np
import pytest
import shapely

from beamsched_daemon.scheduler.zones.areas import Area
from beamsched_protocol import Refused
from beamsched_protocol.scenario.zones import parse_zones
from tests.support.garden import YARD, Flier, Garden, circling, garden_fields, garden_tables, legs, straight

SQUARE = {"polygon": [[-0.1, 0.5], [0.1, 0.5], [0.1, 0.7], [-0.1, 0.7]], "warning": 15}


def area_of(keys):
    return Area("z", parse_zones({"z": keys}, [])["z"])


def star(rng, least, most):
    angles = (np.arange(12) + rng.random(12)) * math.tau / 12
    return rng.uniform(least, most, (12, 1)) * np.c_[np.cos(angles), np.sin(angles)]


@pytest.mark.parametrize("seed", range(6))
def test_distances_and_entries_agree_with_shapely(seed):
    rng = np.random.default_rng(seed)
    outline, hole = star(rng, 0.5, 2), star(rng, 0.1, 0.3)[::-1]
    area, shape = (
        area_of({"polygon": [outline.tolist(), hole.tolist()]}),
        shapely.Polygon(1e3 * outline, [1e3 * hole]),
    )
    if seed == 0:
        area, shape = area_of({"centre": [0.2, 0], "radius": 1}), shapely.Point(200, 0).buffer(1e3, 4096)
    for place, velocity in zip(rng.normal(0, 1200, (150, 2)), rng.normal(0, 20, (150, 2)), strict=True):
        point = shapely.Point(place)
        distance = shape.boundary.distance(point) * (-1 if shape.contains(point) else 1)
        assert area.outside(*place) == pytest.approx(distance, abs=1e-3)
        within = shapely.LineString([place, place + 60 * velocity]).intersection(shape)
        seconds = math.inf if within.is_empty else within.distance(point) / math.hypot(*velocity)
        assert area.entry(*place, *velocity, 60) == pytest.approx(seconds, abs=1e-3)


def test_a_polygon_is_refused_just_when_shapely_says_that_it_crosses_itself():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(600):
        corners = np.array(
            np.unravel_index(rng.choice(25, rng.integers(3, 7), replace=False), (5, 5))
        ).T.tolist()
        try:
            is_taken = bool(area_of({"polygon": corners}))
        except Refused:
            is_taken = False
        assert is_taken == shapely.Polygon(corners).is_valid, corners
        verdicts.add(is_taken)
    assert verdicts == {True, False}


def alerts(flier, seconds, zone=YARD, seed=0):
    garden = Garden(garden_fields(zones={"yard": zone}), [flier], seed=seed).run(seconds)
    return garden.sink.scheduler.view.alerts_after(0)


@pytest.mark.parametrize("zone", [YARD, SQUARE, YARD | {"classes": ["drone"]}])
def test_a_target_that_heads_for_a_zone_approaches_enters_and_clears_once(zone):
    """It enters at 37.5 s, and leaves at 62.5 s."""
    approaching, entered, cleared = alerts(Flier(straight(0, 1000, 0, -8)), 80, zone)
    assert [one.event for one in (approaching, entered, cleared)] == ["approaching", "entered", "cleared"]
    assert approaching.time == pytest.approx(37.5 - 15, abs=1.5)
    assert approaching.time + approaching.seconds == pytest.approx(entered.time, abs=1)
    assert entered.time == pytest.approx(37.5, abs=1)
    assert cleared.time == pytest.approx(62.5 + 8, abs=1.5)
    assert (entered.zone, entered.model, entered.number) == ("yard", "drone", 2)


@pytest.mark.parametrize("seed", range(3))
def test_one_that_passes_by_gives_no_alert(seed):
    assert not alerts(Flier(straight(130, 1000, 0, -8)), 60, seed=seed)


def test_a_class_that_the_zone_does_not_name_gives_none():
    bird = Flier(circling(0, 600), "bird")
    assert not alerts(bird, 40, YARD | {"classes": ["drone"]})
    assert [one.event for one in alerts(bird, 40)] == ["entered"]


@pytest.mark.parametrize(
    "path", [circling(0, 700, 25, 5), circling(0, 715, 20, 3), legs((0, 0, 900), (25, 0, 702), (27, 0, 700))]
)
def test_one_that_loiters_on_the_edge_does_not_chatter(path):
    events = [one.event for one in alerts(Flier(path), 85)]
    assert events in (["entered"], ["approaching"], ["approaching", "entered"])


def test_an_alert_clears_when_its_track_ends_or_its_zone_is_taken_away():
    assert [one.event for one in alerts(Flier(straight(0, 750, 0, -8), leaves=15), 40)][-2:] == [
        "entered",
        "cleared",
    ]
    garden = Garden(garden_fields(zones={"yard": YARD}), [Flier(straight(0, 690, 0, -5))]).run(10)
    garden.sink.scheduler = garden.sink.scheduler.under(garden_tables(garden_fields()))
    assert [one.event for one in garden.run(1).sink.scheduler.view.alerts_after(0)] == ["entered", "cleared"]


def test_a_zone_multiplies_the_threat_of_a_target_that_is_bound_for_it():
    def threats(zones):
        garden = Garden(garden_fields(zones=zones, bird=None), fliers).run(10)
        return [garden.sink.scheduler.view.terms(garden.row_of(one)["target"])["threat"] for one in fliers]

    fliers = [Flier(straight(0, 850, 0, -8)), Flier(straight(200, 850, 0, -8))]
    ratios = np.divide(threats({"yard": YARD | {"threat": 4}}), threats(None))
    assert ratios == pytest.approx([4, 1], rel=0.01)
