"""Outages, clocks that disagree, and reports that come too late."""

import time

import numpy as np
import pytest

from beamsched_offline.replay.export import entries
from beamsched_offline.replay.journals import verify
from tests.support.kinematic import Straight, pencil_tables, polar
from tests.support.models import RANGE_MODEL, range_tables
from tests.support.processes import let_pass, until

MOVES = np.array(RANGE_MODEL["transition"])


def test_on_a_period_an_outage_ages_beliefs(daemon):
    period, tables = 0.05, range_tables(3, "whittle", step_seconds=0.05)
    running = daemon("--period", period, tables=tables)
    until(lambda: running.status()["cycle"] > 2)
    running.stop(9)
    let_pass(1)
    running.start().stop()
    ticks = [(at, fields["periods"]) for at, topic, fields in entries(running.state) if topic == "tick"]
    assert max(periods for _, periods in ticks) >= 20
    assert sum(periods for _, periods in ticks[1:]) == pytest.approx(
        (ticks[-1][0] - ticks[0][0]) / period, abs=3
    )
    running.flags[-1] = "1000"
    aged = tables.scenario.targets[1].belief @ np.linalg.matrix_power(MOVES, sum(n for _, n in ticks))
    assert running.start().targets()["t1"]["belief"] == pytest.approx(aged)


@pytest.mark.parametrize("skew", [300, -300])
@pytest.mark.parametrize("spi_first", [False, True], ids=["the radar first", "the SPI first"])
def test_an_spi_whose_clock_is_off_ages_no_belief_and_is_reported(daemon, skew, spi_first):
    running = daemon(tables=range_tables(3, "whittle", step_seconds=10))
    radar, spi, before = running.client(source="radar"), running.client(source="spi"), running.targets()["t1"]
    for turn in range(spi_first, 8):
        if turn % 2:
            spi.reinit({"t2": {"state": 0}}, time=time.time() + skew)
            spi.flush()
        else:
            radar.measure("t0", symbol=0, time=time.time())
            radar.flush()
    assert running.targets()["t1"]["belief"] == pytest.approx(before["belief"], abs=0.1)
    assert f"the clock of spi is 300 s {'ahead of' if skew > 0 else 'behind'}" in running.faults()
    assert running.status()["clocks"]["spi"]["from_radar_seconds"] == pytest.approx(skew, abs=2)
    assert running.counter("skewed_messages") >= 3
    assert verify(running.state).rounded == 0


def test_a_skewed_spi_still_serves_a_kinematic_track(daemon):
    running, flight = daemon(tables=pencil_tables()), Straight()
    radar, spi, start = running.client(source="radar"), running.client(source="spi"), time.time()
    for turn in range(6):
        now = time.time()
        plot = polar(*flight.at(now - start))
        if turn % 2:
            spi.reinit({"a": plot | {"velocity": flight.velocity}}, time=now + 300)
            spi.flush()
        else:
            radar.measure("a", **plot, time=now)
            radar.flush()
    row = running.targets()["a"]
    assert row["time"] == pytest.approx(now, abs=2)
    assert row["error"] < 1
    assert "the clock of spi is 300 s ahead" in running.faults()


def test_measurements_with_no_time_bring_a_warning_where_time_matters(daemon):
    with (running := daemon(tables=range_tables(3, "whittle", step_seconds=10))).client() as client:
        client.measure("t0", symbol=0)
    assert any("no time" in line["event"] and "10 s" in line["event"] for line in running.logs())


def test_a_plot_from_before_the_last_look_does_not_set_a_belief_back(daemon):
    running, now = daemon(tables=range_tables(3, "whittle", step_seconds=10)), time.time()
    with running.client(source="radar") as radar:
        radar.measure("t0", symbol=2, time=now)
    seen = running.targets()["t0"]["belief"]
    with running.client(source="spi") as spi:
        spi.reinit({name: {"range": 1, "time": now - 5, "offset": 2} for name in ("t0", "t1")}, time=now)
    rows = running.targets()
    assert (rows["t0"]["belief"], rows["t0"]["offset"], rows["t1"]["belief"]) == (seen, 2, [1, 0, 0])
    assert running.counter("outdated_plots") == 1
    assert running.restart().targets()["t0"]["belief"] == seen


def test_a_clock_that_steps_back_is_followed_and_reported(daemon):
    running, flight = daemon(tables=pencil_tables()), Straight()
    with running.client() as radar:
        for second in [*range(40), *range(40)]:
            radar.measure("a", **polar(*flight.at(second)), time=second)
    assert running.targets()["a"]["velocity"] == pytest.approx(flight.velocity, abs=2)
    assert "the radar's clock has stepped" in running.faults()
    assert verify(running.state).rounded == 0
