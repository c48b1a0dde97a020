"""An operator's clicks, and who else may not make them."""

import http.client
import json
from urllib.parse import urlsplit

from playwright.sync_api import expect

from beamsched_offline.replay.export import entries
from tests.support.browser import scope
from tests.support.kinematic import pencil_tables
from tests.support.processes import beamsched, until

CUES = {
    name: {"range": 50, "azimuth": azimuth, "velocity": [0, 0]} for name, azimuth in (("a", 10), ("b", 200))
}


def post(url, body, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(url).port)
    connection.request(
        "POST", "/action", body, {name.replace("_", "-"): one for name, one in headers.items()}
    )
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def test_an_operator_raises_lowers_and_drops_a_track_through_the_journal(daemon, page):
    running = daemon("--picture-seconds", 0.1, tables=pencil_tables())
    running.client().reinit(CUES, time=0)
    with scope("--state-dir", running.state, "--operate") as url:
        page.goto(url)
        page.click("#ranking-rows tr[data-target=b]")
        for button, weight in (("Raise", 4), ("Raise", 16), ("Normal", None), ("Lower", 0.25)):
            page.get_by_role("button", name=button, exact=True).click()
            until(lambda weight=weight: running.targets()["b"].get("weight") == weight)
        expect(page.locator("#facts")).to_contain_text("weight0.25")
        page.click("#drop")
        expect(page.locator("#drop")).to_have_text("Drop it?")
        assert "b" in running.targets()
        page.click("#drop")
        expect(page.locator("#why-text")).to_have_text("This target has gone.")
    running.stop()
    topics = [topic for _, topic, _ in entries(running.state) if topic != "decision"]
    assert topics == ["reinit"] * 5 + ["track"]
    assert "verified" in beamsched("replay", running.state, "--verify").stdout


def test_raising_a_markov_target_lowers_its_index(daemon):
    before = (running := daemon()).targets()["t1"]
    with scope("--state-dir", running.state, "--operate") as url:
        order = json.dumps({"target": "t1", "action": "raise"})
        assert post(url, order, Scope_Key=urlsplit(url).fragment)[0] == 200
    assert running.targets()["t1"]["index"] < before["index"]


def test_only_the_page_with_the_key_may_act(daemon, page):
    running, drop = daemon("--picture-seconds", 0.1), json.dumps({"target": "t1", "action": "drop"})
    with (
        scope("--state-dir", running.state, "--operate") as url,
        scope("--state-dir", running.state) as other,
    ):
        key, bare = urlsplit(url).fragment, url.partition("#")[0]
        for headers in (
            {},
            {"Scope_Key": "guess"},
            {"Scope_Key": key, "Origin": other[:-1]},
            {"Scope_Key": key, "Host": "elsewhere.invalid"},
        ):
            assert post(url, drop, **headers)[0] == 403
        assert post(url, "{", Scope_Key=key)[0] == 400
        assert post(url, json.dumps({"target": "x", "action": "raise"}), Scope_Key=key) == (
            409,
            "there is no target 'x'",
        )
        assert "--operate" in post(other, drop, Scope_Key=key)[1]
        for address in (bare, f"{other}#{key}"):
            page.goto(address)
            page.click("#ranking-rows tr")
            expect(page.locator("#why")).to_be_visible()
            expect(page.locator("#actions")).to_be_hidden()
        # A page of another origin, with no policy of its own, which has even learned the key.
        page.route(f"{other}foreign", lambda route: route.fulfill(body="<p>", content_type="text/html"))
        page.goto(f"{other}foreign")
        for mode in ("cors", "no-cors"):
            options = {"method": "POST", "mode": mode, "headers": {"Scope-Key": key}, "body": drop}
            page.evaluate(
                "([url, options]) => fetch(url, options).then(() => 1, () => 0)", [f"{bare}action", options]
            )
    assert sorted(running.targets()) == ["t0", "t1", "t2"]


def test_it_is_refused_for_a_journal_and_beyond_loopback(tmp_path):
    assert "live daemon" in beamsched("scope", tmp_path, "--operate", code=1).stderr
    assert "SSH" in beamsched("scope", "--operate", "--insecure", "--http", "*:9551", code=1).stderr
