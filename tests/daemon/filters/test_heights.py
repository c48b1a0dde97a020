"""Targets with heights: hard pulls, passes overhead, and places on the earth."""

import math

import msgspec
import numpy as np
import pymap3d
import pytest

from beamsched_daemon import Scheduler
from beamsched_daemon.filters.gaussian import Gaussian, merged
from beamsched_daemon.filters.imm import Filter
from beamsched_offline.recordings.flights import Flight
from beamsched_offline.studies.steering.radar import InProcess, Radar
from beamsched_protocol import Measurement, Reinit, Reset
from tests.support.kinematic import Straight, pencil_tables, polar

TIMES = np.arange(0, 120, 0.05)


def pulling_up(g, north):
    """At 250 m/s, from level flight into a vertical climb, and after a while level again."""
    rate = 9.81 * g / 250
    pitch = np.clip(rate * (TIMES - 30), 0, math.pi / 2) - np.clip(rate * (TIMES - 70), 0, math.pi / 2)
    east, up = (np.cumsum(250 * part(pitch)) * 0.05 for part in (np.cos, np.sin))
    return Flight("a", TIMES, np.column_stack([east - 8e3, np.full(len(TIMES), north)]), 2000 + up)


def overhead(aside, height):
    places = np.column_stack([250 * (TIMES - 60), np.full(len(TIMES), aside)])
    return Flight("a", TIMES, places, np.full(len(TIMES), height))


def flown(flights, seed=0):
    tables = pencil_tables(sensor={"detection": 1})
    return Radar(flights, tables.scenario, InProcess(tables), seed).run()


@pytest.mark.parametrize("north", [8e3, 20e3, 80e3])
@pytest.mark.parametrize("g", [2, 5])
def test_the_beam_follows_a_vertical_climb(g, north):
    score = flown([pulling_up(g, north)])
    assert score.lost == 0
    assert score.hits > 0.97 * score.offered


@pytest.mark.parametrize("aside", [0.0, 30.0, 500.0])
@pytest.mark.parametrize("height", [1500.0, 10_000.0])
def test_an_aircraft_that_passes_overhead_keeps_its_track(aside, height):
    score = flown([overhead(aside, height)])
    assert score.lost == 0
    assert score.hits > 0.95 * score.offered
    assert max(score.errors) < 100


def test_a_target_that_has_begun_to_pull_gets_the_beam_first():
    scheduler, flights = (
        Scheduler(pencil_tables()),
        [Straight(0, side * 20e3, name=f"t{side}") for side in (1, -1)],
    )
    for time in range(12):
        for flight, up in zip(flights, (3000, 3000 + 10 * max(time - 8, 0) ** 2), strict=True):
            scheduler.handle(Measurement(flight.name, **polar(*flight.at(time), up), time=time))
    scheduler.handle(Reinit({}, 16.0))
    steady, pulling = (scheduler.view.terms(flight.name)["chance_outside"] for flight in flights)
    assert pulling > 10 * steady


def test_the_variance_of_height_is_that_of_sampled_paths():
    """The paths switch at the filter's rates."""
    rng, count, step = np.random.default_rng(0), 200_000, 0.1
    pulling, climb, metres = (
        rng.random(count) < (1 / 300) / (1 / 300 + 1 / 6),
        np.zeros(count),
        np.zeros(count),
    )
    for _ in range(50):
        pulling ^= rng.random(count) < step * np.where(pulling, 1 / 6, 1 / 300)
        change = rng.normal(size=count) * np.sqrt(step * np.where(pulling, 400, 1))
        metres, climb = metres + step * (climb + change / 2), climb + change
    motion = Filter(pencil_tables().scenario.models["aircraft"]).climbing
    known = [Gaussian.of((weight, *[0] * 14)) for weight in motion.long_run()]
    assert merged(motion.advance(known, 5)).xx == pytest.approx(metres.var(), rel=0.1)


def test_a_height_that_an_older_release_stored_still_loads():
    """It had one mode, and the plane had the moments of each of its own."""
    moments = np.outer([0.2] * 5, [1, 0, 0, 0, 0, 900, 0, 0, 0, 900, 0, 0, 1, 0, 1]).tobytes()
    fix, plot = [0.0, 0.0, 20e3, moments, [900.0, 1.0, 4.0, 0.0, 1.0]], [0.0, 20e3, 0.0, 0.045, False]
    (scheduler := Scheduler(pencil_tables())).handle(Straight().plot(0.0))
    snapshot = scheduler.snapshot()
    snapshot.targets[0].state = msgspec.msgpack.encode([[0.2] * 5, [fix, [], [], plot]])
    (estimate,) = Scheduler(scheduler.tables, snapshot=snapshot).estimates()
    assert [estimate.north, estimate.height, estimate.climb] == pytest.approx([20, 0.9, 1])
    assert estimate.error == pytest.approx(math.sqrt(1800) / 1e3)


@pytest.mark.parametrize("altitude", [11_000.0, None])
def test_with_a_site_rows_have_a_latitude_and_a_longitude(altitude):
    site = {"latitude": 64.1, "longitude": -21.9, "height": 800.0}
    azimuth, elevation, slant = pymap3d.geodetic2aer(65.5, -18.2, altitude or 0, *site.values())
    scheduler = Scheduler(pencil_tables(site=site))
    scheduler.handle(
        Reinit({"a": Reset(range=slant / 1e3, azimuth=azimuth, elevation=altitude and elevation)}, 0)
    )
    (row,) = scheduler.view.rows(["a"], 0)
    assert (row.latitude, row.longitude) == pytest.approx((65.5, -18.2), abs=1e-5)
    assert row.altitude == pytest.approx(altitude, abs=0.1)
