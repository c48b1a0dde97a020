"""The daemon names a sender's mistake, learns its offsets, and says nothing of a sound one."""

import json
import math
import urllib.error
import urllib.request

import numpy as np
import pytest

from beamsched_offline.replay.journals import verify
from beamsched_protocol import load_scenario
from tests.support.kinematic import pencil_tables
from tests.support.processes import DAEMON, beamsched, free_port, run, until
from tests.support.site import Sender, Site, over_control

TABLES = pencil_tables()
METRES, RADIANS, MILLISECONDS = {"range": 1e3}, {"azimuth": math.pi / 180}, {"time": 1e3}


@pytest.mark.parametrize(
    ("site", "seconds", "words"),
    [
        ({"radar": Sender(units=METRES)}, 20, ["ranges of the radar (radar) seem to be in metres"]),
        (
            {"radar": Sender(units=METRES), "spi": Sender(units=METRES)},
            20,
            ["the SPI (spi) seem to be in metres", "metres"],
        ),
        ({"radar": Sender(units=RADIANS)}, 20, ["azimuths of the radar (radar) seem to be in radians"]),
        (
            {"radar": Sender(units=RADIANS), "spi": Sender(units=RADIANS)},
            20,
            ["the SPI (spi) seem to be in radians"],
        ),
        (
            {"radar": Sender(units=MILLISECONDS)},
            20,
            ["times of the radar (radar) seem to be in milliseconds"],
        ),
        ({"spi": Sender(units=MILLISECONDS)}, 20, ["times of the SPI (spi) seem to be in milliseconds"]),
        ({"step": 2.0}, 60, ["set delay = 2.5 under [sensor], and run with --period 0.5"]),
        ({"detection": 0.5}, 150, ["is expected: check detection"]),
        ({"radar": Sender(noise=3)}, 150, ["range_error of the radar", "azimuth_error of the radar"]),
    ],
    ids=lambda value: value[0][:40] if isinstance(value, list) else "",
)
def test_a_mistake_is_named_and_nothing_else_is_blamed(daemon, site, seconds, words):
    running = daemon(tables=TABLES)
    Site(over_control(running), **site).run(seconds)
    faults = running.status()["faults"]
    assert len(faults) == len(words), faults
    assert all(any(word in fault for fault in faults) for word in words), faults


def fetch(port, path):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://127.0.0.1:{port}{path}"
        ) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def test_a_fault_shows_in_the_log_and_at_health_as_it_begins_and_ends(daemon):
    running = daemon("--metrics", f"127.0.0.1:{(port := free_port())}", tables=TABLES)
    site = Site(over_control(running)).run(100)
    found = running.status()["quality"]["radar"]
    assert found["hit_share"] == pytest.approx(found["expected_hit_share"], abs=0.07)
    assert (found["range_error"], found["azimuth_error"]) == pytest.approx((0.03, 0.06), rel=0.35)
    assert (found["outlier_share"], found["innovation"]) == (0, pytest.approx(2, abs=0.7))
    assert "detection 0." in beamsched("status", "--state-dir", running.state).stdout
    assert fetch(port, "/health")[0] == 200
    site.radar.units = METRES
    site.run(25)
    until(lambda: fetch(port, "/health")[0] == 503)
    assert "metres" in json.loads(fetch(port, "/health")[1])["faults"][0]
    site.radar.units = {}
    site.run(300)
    until(lambda: fetch(port, "/health")[0] == 200)
    assert [line["event"] for line in running.logs() if "metres" in line.get("fault", "")] == [
        "fault",
        "fault over",
    ]
    for time in range(3):
        with running.client() as client:
            client.reinit({"t0": {"offset": 0}}, time=site.radar.stamp(site.time + time / 10))
    until(lambda: 'beamsched_skew_seconds{sender="unnamed"}' in fetch(port, "/metrics")[1])
    metrics = fetch(port, "/metrics")[1]
    assert "session" not in metrics
    assert 'beamsched_source_hit_share{source="radar"}' in metrics
    assert "beamsched_hits_total" in metrics


@pytest.mark.parametrize(
    "offsets",
    [{"azimuth": 0.7}, {"range": 0.4}, {"time": 1.5}, {"time": -2}, {"azimuth": 3, "range": -0.3, "time": 1}],
    ids=str,
)
def test_an_offset_is_found_in_two_minutes_and_the_beam_hits_as_before(daemon, offsets):
    running = daemon(tables=TABLES)
    site = Site(over_control(running), spi=Sender(**offsets)).run(120)
    found = running.status()["biases"]["spi"]
    assert {key: found[key] for key in offsets} == pytest.approx(offsets, rel=0.1)
    running.restart()
    site.send = over_control(running)
    assert np.mean(site.run(50).hits) > 0.8
    assert running.counter("outlier_plots") == 0
    assert running.status()["healthy"]
    running.stop()
    assert verify(running.state).rounded == 0


@pytest.mark.parametrize(
    ("flags", "hits"), [(["--bias", "spi:azimuth=1.6"], (0.8, 1)), (["--no-learn-biases"], (0, 0.7))]
)
def test_an_operator_can_state_an_offset_or_switch_the_learning_off(daemon, flags, hits):
    running = daemon(*flags, tables=TABLES)
    site = Site(over_control(running), spi=Sender(azimuth=1.6)).run(50)
    assert hits[0] < np.mean(site.hits) <= hits[1]
    assert ("that it points where it is told" in running.faults()) == ("--bias" not in flags)
    assert [bias["stated"] for bias in running.status()["biases"].values()] == [True] * ("--bias" in flags)


def test_a_bad_bias_is_explained(tmp_path):
    assert (
        "as in spi:azimuth=0.5" in run(DAEMON, "--tables", tmp_path, "--bias", "spi:north=1", code=78).stderr
    )


def test_fit_writes_the_scenario_that_a_journal_shows(daemon, tmp_path):
    running = daemon(tables=pencil_tables(sensor={"blanked": [[100, 100.001]]}))
    Site(over_control(running), radar=Sender(noise=2), sweep=None, detection=0.7).run(400)
    running.stop()
    assert (
        "where 0.03 km and 0.06 were stated"
        in beamsched("fit", running.state, "--modes", 2, "-o", tmp_path / "s.toml").stdout
    )
    sensor = load_scenario(tmp_path / "s.toml").sensor
    assert (sensor.range_error, sensor.azimuth_error) == pytest.approx((0.06, 0.12), rel=0.2)
    assert (sensor.detection, sensor.blanked) == (pytest.approx(0.7, abs=0.06), [[100, 100.001]])


def test_send_refuses_a_slip_and_warns_of_a_new_id(daemon):
    running = daemon(tables=TABLES)

    def send(*fields, code=0):
        return beamsched(
            "send", "reinit", "target=a", *fields, "--state-dir", running.state, code=code
        ).stderr

    assert "did you mean 'weight'" in send("wieght=2", code=1)
    assert "from -360 to 720" in send("range=5", "azimuth=4000", code=1)
    assert "had no target 'a'" in send("range=5", "azimuth=40")
    assert not send("weight=2")
