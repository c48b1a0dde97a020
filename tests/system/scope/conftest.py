from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.processes import PATIENCE, require_program

expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="session")
def window():
    """Chromium takes a second to make a window, so a blank tab keeps one open for all the tests."""
    require_program("chromium")
    with chromium() as browser, browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        context.new_page()
        yield context


@pytest.fixture
def page(window):
    """It may ask for nothing but its own server's files, and no script may fail."""
    with window.new_page() as opened:
        errors, hosts = [], set()
        opened.on("pageerror", lambda error: errors.append(error))
        opened.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield opened
    assert (errors, hosts) == ([], {"127.0.0.1"})
