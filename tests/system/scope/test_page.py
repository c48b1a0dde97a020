import http.client
import math
import re
import socket
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import find_colour, scope
from tests.support.kinematic import pencil_tables, polar, ring
from tests.support.models import range_tables
from tests.support.processes import PATIENCE, beamsched, drive, free_port, until

BEAM, CRUISING, MISS = "f0e442", "56b4e9", "ff6a3d"
MARKUP = "<img src=x onerror=alert(1)>\u202e"


def test_the_plan_shows_a_track_the_beam_a_miss_and_the_reason_for_its_rank(daemon, page):
    client = (running := daemon("--picture-seconds", 0.1, tables=pencil_tables())).client()
    client.reinit({MARKUP: {"range": 80, "azimuth": 60, "velocity": [0, 0], "offset": -2}}, time=0)
    with scope("--state-dir", running.state) as url:
        page.goto(url)
        expect(page.locator("#ranking-rows td").first).to_have_text("<img src=x onerror=alert(1)>\\u{202e}")
        expect(page.locator("#ranking-rows td").nth(2)).to_have_text("80.0")
        expect(page.locator("#legend")).to_contain_text("turning left")
        assert page.locator("img").count() == 0
        track, beam = (until(lambda colour=colour: find_colour(page, colour)) for colour in (CRUISING, BEAM))
        for found in (track, beam):
            assert math.degrees(math.atan2(found["right"], found["up"])) == pytest.approx(60, abs=2)
        assert not find_colour(page, MISS)
        client.measure(MARKUP, missed=True, time=0.5)
        assert until(lambda: find_colour(page, MISS))["right"] == pytest.approx(track["right"], abs=12)
        box = page.locator("#view").bounding_box()
        page.mouse.click(box["width"] / 2 + track["right"], box["y"] + box["height"] / 2 - track["up"])
        expect(page.locator("#why-title")).to_contain_text("is number 1 of 1")
        expect(page.locator("#why-terms")).to_contain_text("from its offset of -2")
        expect(page.locator("#facts")).to_contain_text("misses in a row1")
        expect(page.locator("#shares")).to_contain_text("100%")
        expect(page.locator("#latency")).to_contain_text(" ms, ")


def test_it_says_when_the_daemon_or_its_own_server_goes_and_recovers(daemon, page):
    running, port = daemon("--picture-seconds", 0.1), free_port()
    with scope("--state-dir", running.state, port=port) as url:
        page.goto(url)
        expect(page.locator("#summary")).to_contain_text("3 targets")
        running.stop(9)
        expect(page.locator("#trouble")).to_contain_text("The daemon is gone")
        expect(page).to_have_title("⚠ no data · beamsched scope")
        running.flags += ["--silence-seconds", "0.1"]
        running.start().client().add_track("new")
        expect(page.locator("#summary")).to_contain_text("4 targets")
        expect(page.locator("#trouble")).to_be_hidden()
        expect(page.locator("#faults")).to_contain_text("no input is arriving")
        expect(page.locator("#health")).to_have_text("DEGRADED")
        expect(page).to_have_title("⚠ 1 fault · beamsched scope")
        expect(page.locator("#history")).to_contain_text("the daemon is gone")
    expect(page.locator("#trouble")).to_contain_text("server does not answer")
    with scope("--state-dir", running.state, port=port):
        expect(page.locator("#trouble")).to_be_hidden()


def test_a_fault_that_ended_before_the_scope_began_is_in_the_history(daemon, page):
    running = daemon("--silence-seconds", 0.1)
    until(running.faults)
    client = running.client()
    until(lambda: drive(client, 1) and not running.faults())
    first = running.status()["fault_history"][0]
    assert first["began"] < first["ended"]
    with scope("--state-dir", running.state) as url:
        page.goto(url)
        expect(page.locator("#history")).to_contain_text("no input is arriving")


def test_a_journal_of_range_cells_has_strips_and_a_slider(daemon, page):
    drive(client := (running := daemon(tables=range_tables(1))).client(), 30)
    client.reinit({"t0": {"state": "far"}})
    client.flush()
    running.stop()
    with scope(running.state) as url:
        page.goto(url)
        expect(page.locator("#summary")).to_contain_text("cycle 30")
        expect(page.locator("#ranking-rows td").last).to_have_text("far")
        assert until(lambda: find_colour(page, CRUISING))["right"] > 150
        page.locator("#slider").fill("0")
        expect(page.locator("#summary")).to_contain_text("cycle 0")
        page.click("#ranking-rows tr")
        expect(page.locator("#why-text")).to_contain_text("index (gittins)")
        page.click("#play")
        expect(page.locator("#summary")).to_contain_text("cycle 30")


def test_a_thousand_targets_show_while_another_browser_is_stalled(daemon, page):
    running = daemon("--picture-seconds", 0.5, tables=pencil_tables())
    client, cues = (
        running.client(),
        {one.name: polar(*one.start) | {"velocity": [0, 0]} for one in ring(1000)},
    )
    client.reinit(cues, time=0)
    with scope("--state-dir", running.state) as url, socket.socket() as stalled:
        page.goto(url)
        expect(page.locator("#summary")).to_contain_text("1,000 targets")
        stalled.connect(("127.0.0.1", urlsplit(url).port))
        stalled.sendall(b"GET /frame HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200)
        for _ in range(200):
            (look,) = (decision := client.next_decision(PATIENCE)).looks or [None]
            if look:
                client.measure(
                    look.target, range=look.range, azimuth=look.azimuth, time=look.time, cycle=decision.cycle
                )
        expect(page.locator("#summary")).to_contain_text(f"cycle {decision.cycle + 1}")
        assert find_colour(page, CRUISING)["count"] > 5000
        page.fill("#find", "t999")
        expect(page.locator("#ranking-rows tr")).to_have_count(1)
        assert running.status()["healthy"]


def test_one_command_runs_the_demo_with_the_scope(page):
    with scope("--scope", command="demo") as url:
        page.goto(url)
        expect(page.locator("#summary")).to_contain_text(re.compile(r"^[1-9]\d* targets"))


def test_it_is_read_only_and_private(daemon):
    running = daemon()
    assert "--insecure" in beamsched("scope", "--state-dir", running.state, "--http", "*:9551", code=1).stderr
    with scope("--state-dir", running.state) as url:
        for method, path, host, code in (
            ("GET", "/frame", "localhost", 200),
            ("GET", "/frame", "elsewhere.invalid", 403),
            ("GET", "/frame?time=nan", "localhost", 400),
            ("GET", "/../server.py", "localhost", 404),
            ("POST", "/frame", "localhost", 404),
            ("POST", "/action", "localhost", 403),
        ):
            connection = http.client.HTTPConnection("127.0.0.1", urlsplit(url).port)
            connection.request(method, path, headers={"Host": host})
            assert connection.getresponse().status == code
            connection.close()
