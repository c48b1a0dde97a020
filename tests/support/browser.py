"""The scope in a process of its own, and a headless Chromium to look at it."""

import contextlib
import re
import shutil

from playwright.sync_api import sync_playwright

from tests.support.processes import free_port, in_background, until

# How many pixels of the view are near a colour, and where their middle is.
_FIND_COLOUR = """([red, green, blue]) => {
  const view = document.getElementById("view"), { width, height } = view;
  const { data } = view.getContext("2d").getImageData(0, 0, width, height);
  let count = 0, x = 0, y = 0;
  for (let at = 0; at < data.length; at += 4) {
    if (data[at + 3] > 60 && Math.hypot(data[at] - red, data[at + 1] - green, data[at + 2] - blue) < 12) {
      count++;
      x += at / 4 % width - width / 2;
      y += height / 2 - Math.floor(at / 4 / width);
    }
  }
  return count ? { count, right: x / count, up: y / count } : null;
}"""


def find_colour(page, colour):
    return page.evaluate(_FIND_COLOUR, list(bytes.fromhex(colour)))


@contextlib.contextmanager
def scope(*arguments, command="scope", port=None):
    """Gives its URL."""
    address = f"127.0.0.1:{port or free_port()}"
    with in_background(command, "--http", address, *arguments) as log:
        yield until(lambda: re.search(rf"http://{address}/\S*(?=\s)", log.read_text()))[0]


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        with playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags) as browser:
            yield browser
