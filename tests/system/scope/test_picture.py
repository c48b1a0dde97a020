"""What the plan shows of tracks, of search and of where things are."""

import cmath
import math
import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import find_colour, scope
from tests.support.kinematic import Straight, pencil_tables, polar
from tests.support.processes import until
from tests.support.search import search_tables
from tests.support.site import over_control

CRUISING, PLOT = "56b4e9", "a9b8c4"
# The mean colour of the 5 by 5 pixels around a point.
_COLOUR_AT = """([x, y]) => {
  const { data } = document.getElementById("view").getContext("2d").getImageData(x - 2, y - 2, 5, 5);
  const mean = (channel) => data.filter((_, at) => at % 4 === channel).reduce((sum, one) => sum + one) / 25;
  return [0, 1, 2].map(mean);
}"""


def pointed_at(page, x, y):
    """The range and the bearing that the page gives for a point of the view."""
    box, readout = page.locator("#view").bounding_box(), page.locator("#readout")
    before = readout.inner_text()
    page.mouse.move(box["x"] + x, box["y"] + y)
    expect(readout).not_to_have_text(before)
    return tuple(map(float, re.findall(r"[\d.]+", readout.inner_text())))


def pixel_of(page):
    """From km and degrees to a point of the view, by what two points read."""

    def place(km, degrees):
        return cmath.rect(km, math.radians(degrees - 90))

    first, second = (place(*pointed_at(page, x, 100)) for x in (100, 600))

    def pixel(km, degrees):
        point = 100 + 100j + (place(km, degrees) - first) * 500 / (second - first)
        return point.real, point.imag

    return pixel


def test_a_lost_track_looks_lost_and_neither_seems_fresh_nor_moves_the_fit(daemon, page):
    running = daemon("--picture-seconds", 0.1, tables=pencil_tables())
    send, live = over_control(running), Straight(name="live")
    cues = {
        "live": polar(*live.start) | {"velocity": live.velocity},
        "gone": {"range": 900, "azimuth": 200, "velocity": [0, 200]},
    }
    decision = send("reinit", {"time": 0, "targets": cues})
    while not running.targets()["gone"]["lost"]:
        (look,) = decision["looks"]
        answer = polar(*live.at(look["time"])) if look["target"] == "live" else {"missed": True}
        decision = send("measurement", {"target": look["target"], "time": look["time"], **answer})
    with scope("--state-dir", running.state) as url:
        page.goto(url)
        expect(page.locator("#legend")).to_contain_text(re.compile("confirmed 1.*coasting 0.*lost 1"))
        cells = page.locator("#ranking-rows tr[data-target=gone] td").all_inner_texts()
        assert (cells[-1], float(cells[-2].split()[0])) == (
            "lost",
            pytest.approx(running.targets()["gone"]["time"], abs=0.6),
        )
        assert pointed_at(page, 430, 30)[0] < 100
        page.click("#legend [data-layer=confirmed]")
        until(lambda: not find_colour(page, CRUISING))


def test_finding_an_id_centres_it_and_tells_where_it_is_and_goes(daemon, page):
    running = daemon("--picture-seconds", 0.1, tables=pencil_tables())
    climber = {"range": 80, "azimuth": 240, "elevation": 5, "velocity": [-120, 160]}
    running.client().reinit({"KLM12": climber, "KLM7": {"range": 30, "azimuth": 10}}, time=0)
    with scope("--state-dir", running.state) as url:
        page.goto(url)
        expect(page.locator("#summary")).to_contain_text("2 targets")
        page.fill("#find", "klm1")
        for fact in ("240.0°", "200.0 m/s, 323.1°", "height over the radar6,972 m"):
            expect(page.locator("#facts")).to_contain_text(fact)
        expect(page.locator("#readout")).to_have_text("centre: 79.7 km, 240.0°")
        box = page.locator("#view").bounding_box()
        assert pointed_at(page, box["width"] / 2, box["height"] / 2) == pytest.approx((79.7, 240), abs=0.5)
        page.mouse.wheel(0, -2000)
        until(lambda: (found := find_colour(page, "ffffff")) and math.hypot(found["right"], found["up"]) < 30)
        until(lambda: pointed_at(page, 5, 5) and pointed_at(page, 50, 50) == pytest.approx((80, 240), abs=4))


@pytest.mark.parametrize("is_live", [True, False])
def test_search_shows_its_plots_its_maps_its_coverage_and_its_shares(daemon, page, is_live):
    sensor = {"sector": [0, 60], "blanked": [[10, 20]], "ranges": [5, 100]}
    running = daemon("--picture-seconds", 0.1, tables=search_tables(sensor))
    send = over_control(running)
    with scope("--state-dir", running.state) as url:
        page.goto(url)
        expect(page.locator("#summary")).to_contain_text("0 targets")
        send("tick", {"time": 0})
        for step in range(1, 200):
            rain = [
                {"range": 70 + (step * 7 + at * 3) % 11 * 0.4, "azimuth": 44.1 + (step * 5 + at) % 9 * 0.2}
                for at in range(3)
            ]
            send("detections", {"time": step / 2, "beam": {"azimuth": 45}, "plots": rain})
        decision = send("tick", {"time": 100})
        if is_live:
            check_search(page, decision)
    if not is_live:
        running.stop()
        with scope(running.state) as url:
            page.goto(url)
            check_search(page, decision)


def check_search(page, decision):
    expect(page.locator("#summary")).to_contain_text(f"cycle {decision['cycle']}")
    expect(page.locator("#shares")).to_contain_text(re.compile("search.*confirmation.*tracking"))
    for layer in ("beam", "confirmed", "coasting", "tentative"):
        page.click(f"#legend [data-layer={layer}]")
    at, box = pixel_of(page), page.locator("#view").bounding_box()
    # The view is fitted to the sector, so the radar is in a corner.
    assert at(0, 0)[1] == pytest.approx(box["height"] - 28, abs=5)

    def plots_are_in_the_rain():
        found = find_colour(page, PLOT)
        place = found and (box["width"] / 2 + found["right"], box["height"] / 2 - found["up"])
        return place == pytest.approx(at(72, 45), abs=15)

    until(plots_are_in_the_rain)
    page.click("#legend [data-layer=plots]")

    def colour(km, degrees):
        return page.evaluate(_COLOUR_AT, at(km, degrees))

    until(lambda: colour(72, 45)[0] > colour(72, 45)[2] + 40)
    unseen, emptied, blanked, outside = (colour(*place) for place in ((33, 35), (33, 45), (63, 15), (63, 75)))
    assert unseen[2] > emptied[2] + 15
    assert blanked[0] > blanked[2]
    assert outside == [0, 0, 0]
